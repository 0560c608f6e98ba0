"""Held-out predictions of classes, and their metrics.

Every metric is a function of a weight for each subject, so leaving out each in turn costs a few
matrix products.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eeggraphs.evaluation.folds import folds_apart
from eeggraphs.evaluation.uncertainty import reuse_factor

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
        fold: Each row's fold, where those are scored apart; see `folds_apart`. A metric is then the
            mean of the folds' own, weighted by their rows.
    """

    probabilities: np.ndarray
    y: np.ndarray
    subject: np.ndarray
    repeat: np.ndarray
    within_subject: bool = False
    reused: bool = False
    fold: np.ndarray | None = None

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        classes: Sequence[str],
        within_subject: bool = False,
        by_fold: bool = False,
    ) -> "Predictions":
        """From a table like `predictions.csv`; `by_fold` if a covariate made its folds."""
        return cls(
            table[[f"p_{label}" for label in classes]].to_numpy(),
            pd.Index(classes).get_indexer(table["label"]),
            np.unique(table["subject"].to_numpy(), return_inverse=True)[1],
            table["repeat"].to_numpy(),
            within_subject,
            reused=not within_subject and "fold" in table and table["fold"].nunique() > 1,
            fold=folds_apart(table, within_subject) if by_fold else None,
        )

    def take(self, rows: np.ndarray) -> "Predictions":
        """A mask of its rows. The subjects keep their indices."""
        return replace(
            self,
            probabilities=self.probabilities[rows],
            y=self.y[rows],
            subject=self.subject[rows],
            repeat=self.repeat[rows],
            fold=None if self.fold is None else self.fold[rows],
        )

    def folds(self) -> list["Predictions"]:
        """The folds that are scored apart, or else all rows as one."""
        if self.fold is None:
            return [self]
        return [self.take(self.fold == fold) for fold in np.unique(self.fold)]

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
        return _over_folds(predictions, weights, positive)
    with np.errstate(invalid="ignore"):
        return {
            name: weights @ np.nan_to_num(own) / (weights @ np.isfinite(own))
            for name, own in subject_metrics(predictions, positive).items()
        }


def subject_metrics(predictions: Predictions, positive: int | None) -> dict[str, np.ndarray]:
    """Each metric of each subject alone; NaN where it is undefined for that subject."""
    subjects = []
    for subject in range(predictions.subject.max() + 1):
        alone = predictions.take(predictions.subject == subject)
        alone = replace(alone, subject=np.zeros_like(alone.subject))
        subjects.append(_over_folds(alone, np.ones((1, 1)), positive))
    return {name: np.concatenate([metrics[name] for metrics in subjects]) for name in METRICS}


@np.errstate(invalid="ignore")
def _over_folds(
    predictions: Predictions, weights: np.ndarray, positive: int | None
) -> dict[str, np.ndarray]:
    """Each metric's mean over the folds in which it is defined, weighted by their rows."""
    folds = predictions.folds()
    by_fold = [_pooled(fold, weights, positive) for fold in folds]
    if len(folds) == 1:
        return by_fold[0]
    subjects = weights.shape[1]
    rows = np.array([weights @ np.bincount(fold.subject, minlength=subjects) for fold in folds])
    means = {}
    for name in METRICS:
        values = np.array([metrics[name] for metrics in by_fold])
        means[name] = np.nansum(rows * values, axis=0) / (rows * np.isfinite(values)).sum(axis=0)
    return means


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
