"""A number as the target."""

from typing import Any

import numpy as np
import pandas as pd
import torch
from sklearn.linear_model import Ridge
from torch import Tensor

from eeggraphs.data import Samples
from eeggraphs.errors import require
from eeggraphs.evaluation import calibration
from eeggraphs.evaluation.adjustment import partial_correlation
from eeggraphs.evaluation.covariates import Design
from eeggraphs.evaluation.estimates import METRICS, Estimates
from eeggraphs.training.targets.target import Target


class Number(Target):
    """One output, trained by its squared error. The network works on the standardised number.

    Args:
        name: What the number is, such as its column's name.

    Attributes:
        mean: That of the training recordings, each of which counts once however long it is.
        std: Their standard deviation.
    """

    metrics, association = (*METRICS, "calibration_slope"), "pearson"
    output_name, record_key = "prediction", "predictions"
    mean: Tensor
    std: Tensor

    def __init__(self, name: str) -> None:
        super().__init__([name], ["predicted"])
        self.register_buffer("mean", torch.zeros(()))
        self.register_buffer("std", torch.ones(()))

    def fit(self, train: Samples) -> None:
        rows = pd.DataFrame({"recording": train.recording, "y": train.y}).drop_duplicates()
        y = rows["y"].to_numpy(float)
        require(np.isfinite(y).all(), "A training sample's target is no number. Correct it.")
        self.mean.fill_(y.mean())
        self.std.fill_(y.std() if np.ptp(y) > 0 else 1.0)

    def standardized(self, y: np.ndarray) -> np.ndarray:
        """The outputs that a network is to give for these numbers."""
        return (y.astype(float) - float(self.mean)) / float(self.std)

    def by_recording(
        self, x: np.ndarray, train: Samples
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each recording's mean of the samples' `x`, its standardised number, and its subject.

        A linear model is best fitted on those. On windows, their noise would shrink its weights.
        """
        means, first = train.means_of(lambda chunk: torch.from_numpy(x[chunk.position.numpy()]))
        return means, self.standardized(train.y[first]), train.independent[first]

    def forward(self, outputs: Tensor) -> Tensor:
        # Half precision has too few digits for a number whose mean is large.
        precise = outputs.to(torch.promote_types(outputs.dtype, torch.float32))
        return super().forward(precise) * self.std + self.mean

    def balancing_weights(self, y: np.ndarray) -> Tensor:
        return torch.ones(1)

    def loss(self, outputs: Tensor, y: Tensor, class_weight: Tensor) -> Tensor:
        return ((outputs - y.to(outputs).reshape(-1, 1)) / self.std).square().mean()

    def _scores(self, predictions: Tensor, y: Tensor) -> dict[str, Tensor]:
        error = predictions[:, 0] - y
        return {"mae": error.abs().mean(), "rmse": error.square().mean().sqrt()}

    def _misfit(self, predictions: Tensor, y: Tensor, balanced: bool) -> Tensor:
        error = (predictions[:, 0] - y) / self.std
        return len(y) / 2 * (error.square().mean() + 1e-12).log()

    def predictions(self, outputs: Tensor) -> Tensor:
        return outputs

    def ensemble(self, outputs: Tensor) -> Tensor:
        return outputs.mean(dim=0)

    def support(self, outputs: Tensor, y: Tensor) -> Tensor:
        """How far the prediction lies from the training mean, on the side of the truth."""
        return (outputs[:, 0] - float(self.mean)) * (y - float(self.mean)).sign()

    def contrasts(self, outputs: Tensor) -> Tensor:
        return (outputs - float(self.mean)) / float(self.std)

    def fitted_columns(self) -> dict[str, float]:
        return {"training_mean": float(self.mean)}

    def description(self) -> dict[str, Any]:
        return {"target": self.names[0]}

    def held_out(
        self, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> Estimates:
        return Estimates.from_table(table, within_subject, by_fold)

    def evaluate(
        self, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> dict[str, Any]:
        held_out = self.held_out(table, within_subject, by_fold)
        return held_out.summary() | calibration.of_numbers(held_out)

    def adjusted(self, table: pd.DataFrame, design: Design) -> dict[str, Any]:
        return partial_correlation(self.held_out(table), design)

    def linear_predictions(
        self, train: np.ndarray, labels: pd.Series, test: np.ndarray
    ) -> tuple[np.ndarray, dict[str, float]]:
        predictions = Ridge().fit(train, labels).predict(test)
        return predictions[:, None], {"training_mean": float(labels.mean())}

    def merit(self, table: pd.DataFrame) -> tuple[float, float]:
        """The negatives of the mean squared error, which it is trained on, and the absolute."""
        error = self.row_scores(table)
        return -float((error**2).mean()), -float(error.mean())

    def row_scores(self, table: pd.DataFrame) -> pd.Series:
        return (table["predicted"] - table["label"]).abs().rename("mae")
