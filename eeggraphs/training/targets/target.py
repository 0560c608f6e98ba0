"""All that differs between predicting classes and predicting a number."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from torch import Tensor, nn

from eeggraphs.data import Samples
from eeggraphs.evaluation.statistics import HeldOut
from eeggraphs.evaluation.tables import mean_rows, window_rows
from eeggraphs.io import Cohort


class Target(nn.Module, ABC):
    """The meaning of a network's outputs, with their loss, their tables and their metrics.

    Called, it turns a network's outputs into the model's: logits, or a number in its own unit.

    Attributes:
        names: The name of each output.
        columns: Those that its predictions have in a table.
        positive: The index of the class that sensitivity refers to, if there is one.
        metrics: The names of its metrics. Pipelines are ranked by the first.
        output_name: What an exported model calls its output.
        record_key: What a fold's file calls its predictions.
    """

    metrics: ClassVar[tuple[str, ...]]
    output_name: ClassVar[str]
    record_key: ClassVar[str]

    def __init__(self, names: list[str], columns: list[str], positive: int | None = None) -> None:
        super().__init__()
        self.names, self.columns, self.positive = names, columns, positive

    # Training

    def fit(self, train: Samples) -> None:
        """Measure the training samples' labels."""

    def forward(self, outputs: Tensor) -> Tensor:
        return outputs

    @abstractmethod
    def balancing_weights(self, y: np.ndarray) -> Tensor:
        """The class weights under which the classes of `y` count alike."""

    @abstractmethod
    def loss(self, outputs: Tensor, y: Tensor, class_weight: Tensor) -> Tensor:
        """The loss of the model's outputs."""

    def scores(self, outputs: Tensor, y: Tensor, recording: Tensor) -> dict[str, Tensor]:
        """The figures to log, for windows and, unless any is -1, for recordings."""
        predictions = self.predictions(outputs)
        scores = self._scores(predictions, y)
        if (recording >= 0).all():
            _, group, size = recording.unique(return_inverse=True, return_counts=True)
            sums = outputs.new_zeros(len(size), outputs.shape[1]).index_add_(0, group, predictions)
            own = self._scores(sums / size[:, None], y.new_zeros(len(size)).scatter_(0, group, y))
            scores |= {f"recording_{name}": value for name, value in own.items()}
        return scores

    @abstractmethod
    def _scores(self, predictions: Tensor, y: Tensor) -> dict[str, Tensor]: ...

    # Outputs

    @abstractmethod
    def predictions(self, outputs: Tensor) -> Tensor:
        """What is averaged over windows and models: probabilities, or the number."""

    @abstractmethod
    def ensemble(self, outputs: Tensor) -> Tensor:
        """The outputs that stand for the mean prediction of `[models, batch, outputs]`."""

    @abstractmethod
    def support(self, outputs: Tensor, y: Tensor) -> Tensor:
        """How far each sample's outputs lean towards the truth. Noise averages out of it."""

    @abstractmethod
    def contrasts(self, outputs: Tensor) -> Tensor:
        """The outputs, without any shift that leaves the predictions as they are."""

    # Tables

    def fitted_columns(self) -> dict[str, float]:
        """What the metrics need to know of the fit, beside each of its predictions."""
        return {}

    def window_table(
        self, cohort: Cohort, recording: np.ndarray, predictions: np.ndarray
    ) -> pd.DataFrame:
        """A row for each window, with its `fitted_columns`."""
        rows = window_rows(cohort, recording, predictions, self.columns)
        return rows.assign(**self.fitted_columns())

    def recording_table(self, windows: pd.DataFrame) -> pd.DataFrame:
        """A row for each recording or trial, with its windows' mean and the column `predicted`."""
        return mean_rows(windows, self.columns)

    def prediction_table(self, windows: pd.DataFrame) -> pd.DataFrame:
        """The `recording_table` that a user gets: without the `fitted_columns`."""
        return self.recording_table(windows.drop(columns=list(self.fitted_columns())))

    # Metrics

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """What `metrics.json` says of it."""

    @abstractmethod
    def held_out(self, table: pd.DataFrame, within_subject: bool = False) -> HeldOut:
        """A table of windows or recordings that has the column `repeat`, as arrays."""

    @abstractmethod
    def evaluate(self, table: pd.DataFrame, within_subject: bool = False) -> dict[str, Any]:
        """The `metrics` of such a table, each with its interval."""

    @abstractmethod
    def merit(self, table: pd.DataFrame) -> tuple[float, float]:
        """What tuning maximises, and what decides between equals."""

    @abstractmethod
    def row_scores(self, table: pd.DataFrame) -> pd.Series:
        """How well each row of a `recording_table` is predicted, under the name of its mean."""
