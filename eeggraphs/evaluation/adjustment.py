"""A model's score among people who are alike in some covariates."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from eeggraphs.evaluation.calibration import log_odds
from eeggraphs.evaluation.estimates import Estimates, beyond_the_training_mean, bounded_interval
from eeggraphs.evaluation.metrics import Predictions
from eeggraphs.evaluation.uncertainty import combined, jackknife, reuse_factor, share_interval

UNDEFINED = dict.fromkeys(("value", "low", "high"))
_LEAST_OVERLAP = 0.75  # One case and one control who are alike give 0.5.
_ROUNDING = 1e-5


def adjusted_auc(
    predictions: Predictions, columns: np.ndarray, positive: int | None
) -> dict[str, Any]:
    """The covariate-adjusted AUC (Janes and Pepe 2009, doi:10.1093/biomet/asp002).

    The part of the log-odds that the covariates explain is removed. Each row is weighted by the
    probability that someone with its covariates has the other class (Li, Morgan and Zaslavsky 2018,
    doi:10.1080/01621459.2016.1260466), so people without any like them in that class do not count.
    A score that only reflects the covariates gets 0.5 if either of the two regressions is right.

    Args:
        predictions: The held-out predictions.
        columns: Their rows' `covariate_columns`.
        positive: The class to set against the rest; `None` for the mean over the classes.
    """
    labels = np.unique(predictions.y) if positive is None else [positive]
    scores, supports = log_odds(predictions.probabilities), list[float]()

    def auc(rows: np.ndarray) -> float:
        aucs = []
        for label in labels:
            is_case = predictions.y[rows] == label
            weight = _overlap_weights(columns[rows], is_case)
            if weight[is_case].sum() < _LEAST_OVERLAP:
                return np.nan
            rest = _unexplained(scores[rows, label], columns[rows], weight)
            aucs.append(roc_auc_score(is_case, rest, sample_weight=weight))
            sums = [np.bincount(predictions.subject[rows], weight * s) for s in (is_case, ~is_case)]
            supports.extend(own.sum() ** 2 / np.square(own).sum() for own in sums)
        return float(np.mean(aucs))

    value = _mean_over_repeats(auc, predictions)
    if np.isnan(value):
        return dict(UNDEFINED)
    subjects, strata = max(1, round(min(supports))), predictions.strata()
    without = [_mean_over_repeats(auc, predictions, own) for own in range(len(strata))]
    factor = reuse_factor(value) if predictions.reused else 1.0
    low, high = share_interval(
        value, combined(jackknife(np.array(without), strata, factor)), subjects
    )
    return {"value": value, "low": low, "high": high}


def partial_correlation(estimates: Estimates, columns: np.ndarray) -> dict[str, Any]:
    """Pearson's r of predicted and true, once the covariates' `columns` are removed from both."""

    def correlation(rows: np.ndarray) -> float:
        predicted = beyond_the_training_mean(
            estimates.predicted[rows], estimates.training_mean[rows]
        )
        weight = np.ones(rows.sum())
        p, y = (_unexplained(own, columns[rows], weight) for own in (predicted, estimates.y[rows]))
        if not y.any():
            return np.nan
        return float(p @ y / np.sqrt((p @ p) * (y @ y))) if p.any() else 0.0

    value, strata = _mean_over_repeats(correlation, estimates), estimates.strata()
    if np.isnan(value):
        return dict(UNDEFINED)
    without = [_mean_over_repeats(correlation, estimates, own) for own in range(len(strata))]
    factor = reuse_factor((1 + value) / 2) if estimates.reused else 1.0
    spread = combined(jackknife(np.array(without), strata, factor))
    low, high = bounded_interval("pearson", value, spread)
    if not high > low:
        return UNDEFINED | {"value": value}
    return {"value": value, "low": float(low), "high": float(high)}


def _mean_over_repeats(
    metric: Callable[[np.ndarray], float], held_out: Predictions | Estimates, without: int = -1
) -> float:
    kept = held_out.subject != without
    repeats = [kept & (held_out.repeat == own) for own in np.unique(held_out.repeat)]
    return float(np.mean([metric(rows) if rows.any() else np.nan for rows in repeats]))


def _overlap_weights(columns: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    if is_case.all() or not is_case.any():
        return np.zeros(len(is_case))
    # Next to no penalty, which balances each column's mean between the classes.
    fit = LogisticRegression(C=1e4, solver="newton-cholesky", tol=1e-7)
    with warnings.catch_warnings(action="ignore"):  # A value with one class only is no fault.
        fit.fit(columns, is_case)
    return np.abs(is_case - fit.predict_proba(columns)[:, 1])


def _unexplained(values: np.ndarray, columns: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The residuals of weighted least squares, rounded so that exact ties stay ties."""
    design, root = np.column_stack([np.ones(len(values)), columns]), np.sqrt(weight)
    slopes = np.linalg.lstsq(design * root[:, None], values * root, rcond=1e-8)[0]
    unit = _ROUNDING * values.std()
    return np.round((values - design @ slopes) / unit) if unit > 0 else np.zeros(len(values))
