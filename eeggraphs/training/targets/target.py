"""All that differs between predicting classes and predicting a number."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from eeggraphs.data import Samples
from eeggraphs.evaluation.covariates import Design
from eeggraphs.evaluation.statistics import HeldOut
from eeggraphs.evaluation.tables import mean_rows, window_rows
from eeggraphs.io import Cohort

_SUREST = 1e3  # An estimator may give a class the logit -inf.


class Target(nn.Module, ABC):
    """The meaning of a network's outputs, with their loss, their tables and their metrics.

    Called, it turns a network's outputs into the model's: logits, or a number in its own unit.

    Attributes:
        names: The name of each output.
        columns: Those that its predictions have in a table.
        positive: The index of the class that sensitivity refers to, if there is one.
        metrics: The names of its metrics. Pipelines are ranked by the first.
        association: The metric by which covariates and the model are set against each other.
        scale: If it is calibrated, what the network's outputs are multiplied by.
        offset: What is then added to them.
        output_name: What an exported model calls its output.
        record_key: What a fold's file calls its predictions.
    """

    metrics: ClassVar[tuple[str, ...]]
    association: ClassVar[str]
    output_name: ClassVar[str]
    record_key: ClassVar[str]
    scale: Tensor | None
    offset: Tensor | None
    _place: Tensor

    def __init__(self, names: list[str], columns: list[str], positive: int | None = None) -> None:
        super().__init__()
        self.names, self.columns, self.positive = names, columns, positive
        self.register_buffer("scale", None)
        self.register_buffer("offset", None)
        self.register_buffer("_place", torch.zeros(()), persistent=False)  # Follows `to`.

    # Training

    def fit(self, train: Samples) -> None:
        """Measure the training samples' labels."""

    def forward(self, outputs: Tensor) -> Tensor:
        if self.scale is None or self.offset is None:
            return outputs
        return outputs * self.scale + self.offset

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
            own = self._scores(*_by_recording(predictions, y, recording))
            scores |= {f"recording_{name}": value for name, value in own.items()}
        return scores

    @abstractmethod
    def _scores(self, predictions: Tensor, y: Tensor) -> dict[str, Tensor]: ...

    # Calibration

    def calibrate(self, contrasts: Tensor, y: Tensor, recording: Tensor, balanced: bool) -> None:
        """Fit `scale` and `offset`, so that the mean of a recording's windows is calibrated.

        A standard normal prior on the offset and on the scale's logarithm keeps them finite where
        the classes do not overlap, and never lets the scale reverse the ranking.

        Args:
            contrasts: The `contrasts` of held-out windows, from models without calibration.
            y: Their labels.
            recording: Their recordings' indices.
            balanced: Whether the classes are to count alike.
        """
        contrasts = contrasts.double().clamp(-_SUREST, _SUREST)
        values = torch.zeros(1 + contrasts.shape[1], dtype=torch.float64)
        values[0] = -contrasts.std().clamp(min=1).log()  # Saturated outputs have no gradient.
        optimizer = torch.optim.LBFGS([values], max_iter=200, line_search_fn="strong_wolfe")

        def objective() -> Any:
            optimizer.zero_grad()
            self.scale, self.offset = values[0].exp(), values[1:]
            means = _by_recording(self.predictions(self(contrasts)), y, recording)
            loss = self._misfit(*means, balanced) + values.square().sum() / 2
            loss.backward()
            return loss

        values.requires_grad_()
        optimizer.step(objective)
        fitted = values.detach().float()
        self.scale, self.offset = fitted[0].exp(), fitted[1:].clone()

    def forget_calibration(self) -> None:
        """Give the network's outputs as they are again."""
        self.scale = self.offset = None

    @abstractmethod
    def _misfit(self, predictions: Tensor, y: Tensor, balanced: bool) -> Tensor:
        """The negative log-likelihood of recordings' predictions."""

    def assumed_shares(self, train: Samples, balanced: bool) -> dict[str, float]:
        """How common the probabilities take each class to be; empty without classes."""
        return {}

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *rest: Any) -> None:
        for name in ("scale", "offset"):  # Only a calibrated model's weights have them.
            stored = state_dict.get(prefix + name)
            setattr(self, name, None if stored is None else stored.to(self._place).clone())
        super()._load_from_state_dict(state_dict, prefix, *rest)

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
    def held_out(
        self, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> HeldOut:
        """A table of windows or recordings that has the column `repeat`, as arrays.

        With `by_fold`, a covariate made its column `fold`; see `folds_apart`.
        """

    @abstractmethod
    def evaluate(
        self, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> dict[str, Any]:
        """The `metrics` of such a table, each with its interval."""

    @abstractmethod
    def adjusted(self, table: pd.DataFrame, design: Design) -> dict[str, Any]:
        """The `association` in such a table among rows that are alike in these covariates."""

    @abstractmethod
    def linear_predictions(
        self, train: np.ndarray, labels: pd.Series, test: np.ndarray
    ) -> tuple[np.ndarray, dict[str, float]]:
        """A penalised linear model's predictions for `test`, and its `fitted_columns`."""

    @abstractmethod
    def merit(self, table: pd.DataFrame) -> tuple[float, float]:
        """What tuning maximises, and what decides between equals."""

    @abstractmethod
    def row_scores(self, table: pd.DataFrame) -> pd.Series:
        """How well each row of a `recording_table` is predicted, under the name of its mean."""


def _by_recording(predictions: Tensor, y: Tensor, recording: Tensor) -> tuple[Tensor, Tensor]:
    """Each recording's mean prediction, and its label."""
    _, group, size = recording.unique(return_inverse=True, return_counts=True)
    sums = predictions.new_zeros(len(size), predictions.shape[1]).index_add(0, group, predictions)
    return sums / size[:, None], y.new_zeros(len(size)).scatter_(0, group, y)
