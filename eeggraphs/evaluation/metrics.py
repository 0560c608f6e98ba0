"""The metrics of classes, with intervals in which the subject is the unit.

Every metric is a function of a weight for each subject, so leaving out each in turn costs a few
matrix products.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eeggraphs.evaluation.uncertainty import combined, jackknife, reuse_factor, share_interval

METRICS = (
    *("auc", "accuracy", "balanced_accuracy", "sensitivity", "specificity"),
    *("ppv", "npv", "f1"),
)
RESAMPLES = 2000


@dataclass(frozen=True)
class Predictions:
    """Held-out predictions, for windows or for recordings.

    Attributes:
        probabilities: `[rows, classes]`.
        y: Each row's true class.
        subject: The index of its subject.
        repeat: The repeat of the cross-validation that it comes from.
        within_subject: Whether each subject has models of their own. A metric is then the mean of
            the subjects' own. Pooled, it would reward knowing how common a class is in each.
        reused: Whether the subjects of one fold trained the models of the others.
    """

    probabilities: np.ndarray
    y: np.ndarray
    subject: np.ndarray
    repeat: np.ndarray
    within_subject: bool = False
    reused: bool = False

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, classes: Sequence[str], within_subject: bool = False
    ) -> "Predictions":
        """From a table with the columns of `predictions.csv`."""
        return cls(
            table[[f"p_{label}" for label in classes]].to_numpy(),
            pd.Index(classes).get_indexer(table["label"]),
            np.unique(table["subject"].to_numpy(), return_inverse=True)[1],
            table["repeat"].to_numpy(),
            within_subject,
            reused=not within_subject and "fold" in table and table["fold"].nunique() > 1,
        )

    def subjects_with(self, labels: np.ndarray) -> np.ndarray:
        """`[subjects, classes]`: which of the rows' `labels` each subject has."""
        has = np.zeros((self.subject.max() + 1, self.probabilities.shape[1]), dtype=bool)
        has[self.subject, labels] = True
        return has

    def strata(self) -> np.ndarray:
        """A number for each subject, which is the same for those with the same labels."""
        return np.unique(self.subjects_with(self.y), axis=0, return_inverse=True)[1].ravel()

    def without_each_subject(self, positive: int | None) -> dict[str, np.ndarray]:
        """Each metric on all subjects, and then without each in turn."""
        count = self.subject.max() + 1
        return weighted_metrics(self, np.vstack([np.ones(count), 1 - np.eye(count)]), positive)

    def variance_factor(self, metrics: dict[str, np.ndarray]) -> float:
        """By how much the jackknife's variances are too small; see `reuse_factor`."""
        return reuse_factor(metrics["auc"][0]) if self.reused else 1.0

    def confusion(self) -> np.ndarray:
        """`[true, predicted]`, summed over the repeats."""
        counts = np.zeros((self.probabilities.shape[1],) * 2, dtype=int)
        np.add.at(counts, (self.y, self.probabilities.argmax(axis=1)), 1)
        return counts


def evaluate(predictions: Predictions, positive: int | None) -> dict[str, Any]:
    """Each metric's `value` and 95% interval (`low`, `high`), and the confusion matrix.

    A metric pools the folds of a repeat, and is averaged over the repeats. It is `None` where it
    is undefined, as PPV is when nothing was called positive. One subject gives no interval.

    Args:
        predictions: The held-out predictions.
        positive: The class that AUC, sensitivity, specificity, PPV, NPV and F1 set against the
            rest. With `None` they are means over the classes.
    """
    result: dict[str, Any] = {}
    strata, support = predictions.strata(), _support(predictions, positive)
    metrics = predictions.without_each_subject(positive)
    factor = predictions.variance_factor(metrics)
    for name, values in metrics.items():
        result[name] = own = dict.fromkeys(("value", "low", "high"))
        if np.isfinite(values[0]):
            own["value"] = float(values[0])
            if len(strata) > 1:
                spread = combined(jackknife(values[1:], strata, factor))
                own["low"], own["high"] = share_interval(values[0], spread, support[name])
    return result | {"confusion_matrix": predictions.confusion().tolist()}


def _support(predictions: Predictions, positive: int | None) -> dict[str, int]:
    """The subjects whom each metric rests on: of those that it divides by, the fewest."""
    if predictions.within_subject:
        by_subject = subject_metrics(predictions, positive)
        return {name: int(np.isfinite(own).sum()) for name, own in by_subject.items()}
    true = predictions.subjects_with(predictions.y)
    called = predictions.subjects_with(predictions.probabilities.argmax(axis=1))
    present = np.unique(predictions.y)
    chosen = present if positive is None else [positive]

    def with_class(has: np.ndarray) -> int:
        return min(has[:, c].sum() for c in chosen)

    def with_another(has: np.ndarray) -> int:
        return min(np.delete(has, c, axis=1).any(axis=1).sum() for c in chosen)

    return dict.fromkeys(METRICS, true[:, present].sum(axis=0).min()) | {
        "accuracy": len(true),
        "sensitivity": with_class(true),
        "specificity": with_another(true),
        "ppv": with_class(called),
        "npv": with_another(called),
    }


def resample(predictions: Predictions, count: int = RESAMPLES) -> np.ndarray:
    """`[1 + count, subjects]`: how often each subject is drawn. The first row is the sample itself.

    Subjects are drawn among those with the same labels, so no resample loses a class. With
    `weighted_metrics` it gives a bootstrap, whose intervals are too narrow on few subjects.
    """
    strata = predictions.strata()
    rng, weights = np.random.default_rng(0), np.ones((1 + count, len(strata)))
    for stratum in range(strata.max() + 1):
        size = (strata == stratum).sum()
        weights[1:, strata == stratum] = rng.multinomial(size, np.full(size, 1 / size), count)
    return weights


def weighted_metrics(
    predictions: Predictions, weights: np.ndarray, positive: int | None
) -> dict[str, np.ndarray]:
    """Each metric under each row of subjects' `weights`."""
    if not predictions.within_subject:
        return _pooled(predictions, weights, positive)
    with np.errstate(invalid="ignore"):
        return {
            name: weights @ np.nan_to_num(own) / (weights @ np.isfinite(own))
            for name, own in subject_metrics(predictions, positive).items()
        }


def subject_metrics(predictions: Predictions, positive: int | None) -> dict[str, np.ndarray]:
    """Each metric of each subject alone; NaN where it is undefined for that subject."""
    subjects = []
    for subject in range(predictions.subject.max() + 1):
        rows = predictions.subject == subject
        y, repeat = predictions.y[rows], predictions.repeat[rows]
        alone = Predictions(predictions.probabilities[rows], y, np.zeros_like(y), repeat)
        subjects.append(_pooled(alone, np.ones((1, 1)), positive))
    return {name: np.concatenate([own[name] for own in subjects]) for name in METRICS}


def _pooled(
    predictions: Predictions, weights: np.ndarray, positive: int | None
) -> dict[str, np.ndarray]:
    repeats = []
    for repeat in np.unique(predictions.repeat):
        own = predictions.repeat == repeat
        rows = (predictions.probabilities[own], predictions.y[own], predictions.subject[own])
        with np.errstate(invalid="ignore", divide="ignore"):
            repeats.append(_of_one_repeat(*rows, weights, positive))
    return {name: np.mean([repeat[name] for repeat in repeats], axis=0) for name in METRICS}


def _of_one_repeat(
    p: np.ndarray, y: np.ndarray, subject: np.ndarray, weights: np.ndarray, positive: int | None
) -> dict[str, np.ndarray]:
    classes, present = p.shape[1], np.unique(y)
    by_subject = np.zeros((weights.shape[1], classes, classes))
    np.add.at(by_subject, (subject, y, p.argmax(axis=1)), 1)
    confusion = np.tensordot(weights, by_subject, 1)
    hits, total = np.diagonal(confusion, axis1=1, axis2=2), confusion.sum(axis=(1, 2))[:, None]
    true, called = confusion.sum(axis=2), confusion.sum(axis=1)
    rejections = total - true - called + hits
    by_class = {
        "sensitivity": hits / true,
        "specificity": rejections / (total - true),
        "ppv": hits / called,
        "npv": rejections / (total - called),
        "f1": 2 * hits / (true + called),
    }
    chosen = present if positive is None else [positive]
    return {
        "auc": np.mean([_auc(p[:, c], y == c, subject, weights) for c in chosen], axis=0),
        "accuracy": hits.sum(axis=1) / total[:, 0],
        "balanced_accuracy": by_class["sensitivity"][:, present].mean(axis=1),
        **{name: values[:, chosen].mean(axis=1) for name, values in by_class.items()},
    }


def _auc(
    score: np.ndarray, is_case: np.ndarray, subject: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    count = weights.shape[1]
    cases, owners = score[is_case], subject[is_case]
    # wins[a, b]: the pairs in which a case of subject b outranks another row of subject a.
    wins = np.zeros((count, count))
    for other in np.unique(subject[~is_case]):
        ranked = np.sort(score[~is_case & (subject == other)])
        below = (
            np.searchsorted(ranked, cases, "left") + np.searchsorted(ranked, cases, "right")
        ) / 2
        wins[other] = np.bincount(owners, below, count)
    sizes = [weights @ np.bincount(subject[side], minlength=count) for side in (is_case, ~is_case)]
    return ((weights @ wins) * weights).sum(axis=1) / (sizes[0] * sizes[1])
