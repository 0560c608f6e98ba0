"""How many subjects each metric of classes rests on, which bounds how narrow its interval can be.

The jackknife sees only the spread that the subjects show. Five cases who are all found show none,
and beside 500 controls they would seem to add no uncertainty to the balanced accuracy.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eeggraphs.evaluation.predictions import METRICS, Predictions, subject_metrics, weighted_metrics
from eeggraphs.evaluation.uncertainty import unseen_share


class Count(NamedTuple):
    """Some rows, such as those of one class.

    Attributes:
        subjects: How many subjects have any.
        observations: How many of them can be independent. A subject with one label gives one.
    """

    subjects: int
    observations: float


class Term(NamedTuple):
    """One of the shares that a metric is the weighted mean of: that of one class in one fold."""

    weight: float
    value: float
    rows: Count


def least_margins(terms: list[Term]) -> tuple[float, float]:
    """How far an interval must reach below and above the mean of these terms.

    A few subjects cannot rule out that a part of their class is all wrong, or all right. The
    terms' margins add as independent errors do.
    """
    below, above = 0.0, 0.0
    for weight, value, rows in terms:
        shows_spread = 0 < value < 1
        unseen = unseen_share(rows.observations if shows_spread else rows.subjects)
        below += (weight * unseen * value) ** 2
        above += (weight * unseen * (1 - value)) ** 2
    return float(below**0.5), float(above**0.5)


def terms_of(predictions: Predictions, positive: int | None) -> dict[str, list[Term]]:
    """Each metric as a weighted mean of shares. The accuracy has none: it weighs no class up."""
    terms: dict[str, list[Term]] = {name: [] for name in METRICS}
    everyone = np.ones((1, predictions.subject.max() + 1))
    present = np.unique(predictions.y)
    chosen = present if positive is None else [positive]
    for fold in [predictions] if predictions.within_subject else predictions.folds():
        weight = len(fold.y) / len(predictions.y)
        for label in present:
            values, counts = weighted_metrics(fold, everyone, label), _counts(fold, label)
            recall = Term(weight / len(present), values["sensitivity"][0], counts["sensitivity"])
            terms["balanced_accuracy"].append(recall)
            for name, count in counts.items():
                if label in chosen and np.isfinite(values[name][0]):
                    terms[name].append(Term(weight / len(chosen), values[name][0], count))
    return terms


def subjects_behind(predictions: Predictions, positive: int | None) -> dict[str, float]:
    """The subjects whom each metric rests on. Folds that are scored apart count by their weight."""
    if predictions.within_subject:
        by_subject = subject_metrics(predictions, positive)
        return {name: np.isfinite(values).sum() for name, values in by_subject.items()}
    folds = predictions.folds()
    counts = pd.DataFrame([_fewest_subjects(fold, positive) for fold in folds])
    weights = (counts > 0).mul([len(fold.y) for fold in folds], axis=0)
    return dict(weights.sum() ** 2 / (weights**2 / counts).sum())


def _fewest_subjects(predictions: Predictions, positive: int | None) -> dict[str, int]:
    """For each metric, the fewest subjects that it divides by."""
    by_class = {label: _counts(predictions, label) for label in np.unique(predictions.y)}
    chosen = list(by_class.values()) if positive is None else [_counts(predictions, positive)]
    rarest = min(counts["sensitivity"].subjects for counts in by_class.values())
    fewest = dict.fromkeys(METRICS, rarest)
    fewest["accuracy"] = len(np.unique(predictions.subject))
    for name in ("sensitivity", "specificity", "ppv", "npv"):
        fewest[name] = min(counts[name].subjects for counts in chosen)
    return fewest


def _counts(predictions: Predictions, label: int) -> dict[str, Count]:
    """The rows that each metric of one class against the rest divides by."""
    repeats = len(np.unique(predictions.repeat))
    has_one_label = predictions.subjects_with(predictions.y).sum(axis=1) == 1

    def count(rows: np.ndarray) -> Count:
        sizes = np.bincount(predictions.subject[rows], minlength=len(has_one_label))
        observations = np.where(has_one_label, sizes > 0, sizes / repeats)
        return Count(int((sizes > 0).sum()), float(observations.sum()))

    is_true = predictions.y == label
    is_called = predictions.probabilities.argmax(axis=1) == label
    cases, others = count(is_true), count(~is_true)
    return {
        "auc": min(cases, others),
        "sensitivity": cases,
        "specificity": others,
        "ppv": count(is_called),
        "npv": count(~is_called),
        "f1": count(is_true | is_called),
    }
