"""Paired comparisons of pipelines, with the subject as the unit."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from eeggraphs.errors import unknown
from eeggraphs.evaluation.estimates import ERRORS, Estimates
from eeggraphs.evaluation.metrics import Predictions
from eeggraphs.evaluation.uncertainty import NO_ERROR, combined, jackknife

HeldOut = Predictions | Estimates


def paired_differences(
    pipelines: Mapping[str, HeldOut],
    positive: int | None,
    metric: str = "auc",
    reference: str | None = None,
) -> pd.DataFrame:
    """Each pipeline's difference from the best, or from `reference`, on the same subjects.

    The standard error of a difference comes from leaving out one subject at a time, with all of
    that subject's recordings and repeats. Any pair could have ended up as best and runner-up, so
    Holm's correction runs over all pairs. For `Estimates`, give a `metric` such as `mae`.

    Returns:
        By pipeline, the best first: `difference`, its 95% interval `difference_low` and
        `difference_high`, `p_value` and `p_holm`. The best has no p-value, and nor has any
        pipeline unless each class has two subjects.
    """
    return pooled_differences([(pipelines, positive)], metric, reference)


def pooled_differences(
    cohorts: Sequence[tuple[Mapping[str, HeldOut], int | None]],
    metric: str = "auc",
    reference: str | None = None,
) -> pd.DataFrame:
    """`paired_differences` of the mean over cohorts, each of which counts alike.

    The interval is for new subjects of these cohorts. It does not say what another cohort gives.

    Args:
        cohorts: For each, the same pipelines' predictions and the index of the positive class.
        metric: What to compare.
        reference: The pipeline to compare with, if not the one with the best mean.
    """
    scores = [_Cohort(*cohort, metric) for cohort in cohorts]
    means = {name: np.mean([own.values[name][0] for own in scores]) for name in cohorts[0][0]}
    sign = 1 if metric in ERRORS else -1
    badness = {name: np.nan_to_num(sign * mean, nan=np.inf) for name, mean in means.items()}
    ranked = sorted(means, key=lambda name: (name != reference, badness[name]))
    rows = {pair: _test(scores, *pair) for pair in combinations(ranked, 2)}
    corrected = dict(zip(rows, holm(np.array([row[-1] for row in rows.values()])), strict=True))
    table = {ranked[0]: [0.0, 0.0, 0.0, np.nan, np.nan]}
    table |= {name: [*rows[ranked[0], name], corrected[ranked[0], name]] for name in ranked[1:]}
    columns = ["difference", "difference_low", "difference_high", "p_value", "p_holm"]
    return pd.DataFrame.from_dict(table, orient="index", columns=columns)


class _Cohort:
    """Each pipeline's metric on one cohort: on all subjects, and then without each in turn."""

    def __init__(self, pipelines: Mapping[str, HeldOut], positive: int | None, metric: str) -> None:
        self.strata = next(iter(pipelines.values())).strata()
        self.values, self.factors = {}, {}
        for name, own in pipelines.items():
            metrics = own.without_each_subject(positive)
            if metric not in metrics:
                raise unknown("metric", metric, metrics)
            self.values[name], self.factors[name] = metrics[metric], own.variance_factor(metrics)


def _test(cohorts: Sequence[_Cohort], better: str, worse: str) -> list[float]:
    """The mean difference over cohorts, its 95% interval and its p-value, by the jackknife."""
    difference, parts = 0.0, []
    for cohort in cohorts:
        own = (cohort.values[worse] - cohort.values[better]) / len(cohorts)
        factor = (cohort.factors[worse] + cohort.factors[better]) / 2
        difference += own[0]
        parts += jackknife(own[1:], cohort.strata, factor)
    spread, subjects = combined(parts), sum(len(cohort.strata) for cohort in cohorts)
    rounding = NO_ERROR * max(
        abs(cohort.values[k][0]) for cohort in cohorts for k in (better, worse)
    )
    if spread.error <= rounding:
        # If no subject moves the difference, the evidence is that of a sign test on all of them.
        p = 2.0 ** (1 - subjects) if abs(difference) > rounding else 1.0
        return [difference, np.nan, np.nan, p]
    p = 2 * stats.t.sf(abs(difference) / spread.error, spread.degrees)
    return [difference, difference - spread.margin, difference + spread.margin, p]


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)
