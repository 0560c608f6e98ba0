"""Paired comparisons of pipelines, with the subject as the unit."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from eeggraphs.evaluation.metrics import Predictions, weighted_metrics


def paired_differences(
    pipelines: Mapping[str, Predictions], positive: int | None, metric: str = "auc"
) -> pd.DataFrame:
    """Each pipeline's difference from the best, on the same subjects.

    The standard error of a difference comes from leaving out one subject at a time, with all of
    that subject's recordings and repeats. Any pair could have ended up as best and runner-up, so
    Holm's correction runs over all pairs.

    Returns:
        By pipeline, the best first: `difference`, its 95% interval `difference_low` and
        `difference_high`, `p_value` and `p_holm`. The best has no p-value.
    """
    count = len(np.unique(next(iter(pipelines.values())).subject))
    weights = np.vstack([np.ones(count), 1 - np.eye(count)])
    scores = {name: weighted_metrics(p, weights, positive)[metric] for name, p in pipelines.items()}
    ranked = sorted(scores, key=lambda name: -np.nan_to_num(scores[name][0], nan=-1))
    student, rows = stats.t(max(1, count - 2)), {}
    for better, worse in combinations(ranked, 2):
        difference, *without_one = scores[worse] - scores[better]
        error = np.sqrt((count - 1) * np.var(without_one))
        margin = student.ppf(0.975) * error
        # If no subject moves the difference, the evidence is that of a sign test on all of them.
        certain = 2.0 ** (1 - count) if abs(difference) > 1e-12 else 1.0
        p = certain if error < 1e-12 else 2 * student.sf(abs(difference) / error)
        rows[better, worse] = [difference, difference - margin, difference + margin, p]
    corrected = dict(zip(rows, holm(np.array([row[-1] for row in rows.values()])), strict=True))
    table = {ranked[0]: [0.0, 0.0, 0.0, np.nan, np.nan]}
    table |= {name: [*rows[ranked[0], name], corrected[ranked[0], name]] for name in ranked[1:]}
    columns = ["difference", "difference_low", "difference_high", "p_value", "p_holm"]
    return pd.DataFrame.from_dict(table, orient="index", columns=columns)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)
