"""One of several classes as the target."""

import numpy as np
import torch
from torch import Tensor, nn
from torchmetrics.functional.classification import multiclass_accuracy, multiclass_auroc


class Classes(nn.Module):
    """A logit for each class, trained by cross-entropy."""

    def __init__(self, names: list[str]) -> None:
        super().__init__()
        self.names = names

    def balancing_weights(self, y: np.ndarray) -> Tensor:
        """The class weights under which the classes of `y` count alike."""
        counts = np.bincount(y, minlength=len(self.names)).clip(1)
        return torch.from_numpy(counts.mean() / counts)

    def loss(self, outputs: Tensor, y: Tensor, class_weight: Tensor) -> Tensor:
        """The loss of a batch."""
        return nn.functional.cross_entropy(outputs, y, class_weight)

    def predictions(self, outputs: Tensor) -> Tensor:
        """The probabilities."""
        return outputs.softmax(dim=-1)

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
