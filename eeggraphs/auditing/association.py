"""How closely scores follow the labels: by the AUC for classes, and by rank for a number."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata, zscore

from eeggraphs.io import Cohort


class Association(NamedTuple):
    """A measure, which works along the last axis.

    Attributes:
        name: Its key in `audit.json`.
        labels: Each of the cohort's rows' class, or its standardised number.
        chance: What it gives on average if the scores tell nothing.
        targets: From labels to what a linear model is fitted to: one array for each class.
        between: Its value for some scores and one of those targets.
    """

    name: str
    labels: np.ndarray
    chance: float
    targets: Callable[[np.ndarray], list[np.ndarray]]
    between: Callable[[np.ndarray, np.ndarray], np.ndarray]


def association_for(cohort: Cohort) -> Association:
    """The measure that suits a cohort's labels."""
    if cohort.regression:
        y = zscore(cohort.y) if np.ptp(cohort.y) > 0 else np.zeros(len(cohort.y))
        return Association("spearman", y, 0.0, lambda y: [y], rank_correlation)
    return Association("auc", cohort.y, 0.5, _members, rank_auc)


def _members(y: np.ndarray) -> list[np.ndarray]:
    return [y == label for label in np.unique(y)]


def rank_auc(scores: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """The AUC along the last axis; one half where a side is empty."""
    cases = is_case.sum(axis=-1)
    wins = (rankdata(scores, axis=-1) * is_case).sum(axis=-1) - cases * (cases + 1) / 2
    pairs = cases * (is_case.shape[-1] - cases)
    return np.where(pairs > 0, wins / np.maximum(pairs, 1), 0.5)


def rank_correlation(scores: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Spearman's correlation along the last axis; 0 where either does not vary."""
    a, b = (rankdata(values, axis=-1) - (values.shape[-1] + 1) / 2 for values in (scores, y))
    spread = np.sqrt((a**2).sum(axis=-1) * (b**2).sum(axis=-1))
    return (a * b).sum(axis=-1) / np.where(spread > 0, spread, np.inf)
