"""One of several classes as the target."""

from typing import Any

import numpy as np
import pandas as pd
import torch
from sklearn.linear_model import LogisticRegression
from torch import Tensor, nn
from torchmetrics.functional.classification import multiclass_accuracy, multiclass_auroc

from eeggraphs.data import Samples
from eeggraphs.evaluation import calibration
from eeggraphs.evaluation.adjustment import adjusted_auc
from eeggraphs.evaluation.covariates import Design
from eeggraphs.evaluation.metrics import METRICS, Predictions, evaluate, weighted_metrics
from eeggraphs.evaluation.tables import recording_table
from eeggraphs.training.targets.target import Target


class Classes(Target):
    """A logit for each class, trained by cross-entropy.

    Args:
        names: The classes.
        positive: The one that sensitivity refers to; `None` for the mean over all.
    """

    metrics, association = (*METRICS, "brier", "calibration_slope"), "auc"
    output_name, record_key = "logits", "probabilities"

    def __init__(self, names: list[str], positive: str | None = None) -> None:
        index = None if positive is None else names.index(positive)
        super().__init__(names, [f"p_{label}" for label in names], index)

    def balancing_weights(self, y: np.ndarray) -> Tensor:
        counts = np.bincount(y, minlength=len(self.names)).clip(1)
        return torch.from_numpy(counts.mean() / counts)

    def loss(self, outputs: Tensor, y: Tensor, class_weight: Tensor) -> Tensor:
        return nn.functional.cross_entropy(outputs, y, class_weight)

    def _scores(self, predictions: Tensor, y: Tensor) -> dict[str, Tensor]:
        classes = len(self.names)
        recalls = multiclass_accuracy(predictions, y, classes, "none", validate_args=False)
        scores = {
            "accuracy": multiclass_accuracy(predictions, y, classes, "micro", validate_args=False),
            "balanced_accuracy": recalls[y.unique()].mean(),
        }
        if len(y.unique()) == classes:
            scores["auc"] = multiclass_auroc(predictions, y, classes, validate_args=False)
        return scores

    def _misfit(self, predictions: Tensor, y: Tensor, balanced: bool) -> Tensor:
        weight = self.balancing_weights(y.numpy()) if balanced else None
        return len(y) * nn.functional.nll_loss((predictions + 1e-12).log(), y, weight)

    def assumed_shares(self, train: Samples, balanced: bool) -> dict[str, float]:
        counts = np.ones(len(self.names))
        if not balanced:
            counts = np.bincount(train.y, minlength=len(self.names)).astype(float)
        return dict(zip(self.names, (counts / counts.sum()).tolist(), strict=True))

    def predictions(self, outputs: Tensor) -> Tensor:
        return outputs.softmax(dim=-1)

    def ensemble(self, outputs: Tensor) -> Tensor:
        return self.predictions(outputs).mean(dim=0).log()

    def support(self, outputs: Tensor, y: Tensor) -> Tensor:
        """The true class's probability."""
        return self.predictions(outputs).gather(1, y[:, None])[:, 0]

    def contrasts(self, outputs: Tensor) -> Tensor:
        return outputs - outputs.mean(dim=1, keepdim=True)

    def recording_table(self, windows: pd.DataFrame) -> pd.DataFrame:
        return recording_table(windows, self.names)

    def description(self) -> dict[str, Any]:
        positive = None if self.positive is None else self.names[self.positive]
        return {"classes": self.names, "positive_class": positive}

    def held_out(
        self, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> Predictions:
        return Predictions.from_table(table, self.names, within_subject, by_fold)

    def evaluate(
        self, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> dict[str, Any]:
        held_out = self.held_out(table, within_subject, by_fold)
        return evaluate(held_out, self.positive) | calibration.of_classes(held_out, self.positive)

    def adjusted(self, table: pd.DataFrame, design: Design) -> dict[str, Any]:
        return adjusted_auc(self.held_out(table), design, self.positive)

    def linear_predictions(
        self, train: np.ndarray, labels: pd.Series, test: np.ndarray
    ) -> tuple[np.ndarray, dict[str, float]]:
        fit = LogisticRegression(class_weight="balanced", solver="newton-cg").fit(train, labels)
        probabilities = pd.DataFrame(fit.predict_proba(test), columns=fit.classes_)
        return probabilities.reindex(columns=self.names, fill_value=0.0).to_numpy(), {}

    def merit(self, table: pd.DataFrame) -> tuple[float, float]:
        """The AUC, and the mean log-probability of the truth."""
        held_out = self.held_out(table)
        auc = weighted_metrics(held_out, np.ones((1, held_out.subject.max() + 1)), None)["auc"][0]
        truth = held_out.probabilities[np.arange(len(table)), held_out.y]
        return float(auc), float(np.log(truth + 1e-12).mean())

    def row_scores(self, table: pd.DataFrame) -> pd.Series:
        return (table["label"] == table["predicted"]).rename("accuracy")
