"""A model's score among people who are alike in some covariates."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from eeggraphs.evaluation.calibration import log_odds
from eeggraphs.evaluation.covariates import Design
from eeggraphs.evaluation.estimates import Estimates, bounded_interval
from eeggraphs.evaluation.metrics import Predictions
from eeggraphs.evaluation.uncertainty import combined, jackknife, reuse_factor, share_interval

UNDEFINED = dict.fromkeys(("value", "low", "high"))
_LEAST_OVERLAP = 0.75  # One case and one control who are alike give 0.5.
_ROUNDING = 1e-5


def adjusted_auc(predictions: Predictions, design: Design, positive: int | None) -> dict[str, Any]:
    """The covariate-adjusted AUC (Janes and Pepe 2009, doi:10.1093/biomet/asp002).

    The log-odds are regressed on the covariates and the class, and the covariates' part is removed.
    Each row is weighted by the probability that someone with its covariates has the other class
    (Li, Morgan and Zaslavsky 2018, doi:10.1080/01621459.2016.1260466), so people without any like
    them in that class do not count.

    Args:
        predictions: The held-out predictions.
        design: Their rows' covariates.
        positive: The class to set against the rest; `None` for the mean over the classes.
    """
    labels = np.unique(predictions.y) if positive is None else [positive]
    scores, supports = log_odds(predictions.probabilities), list[float]()

    def auc(rows: np.ndarray) -> float:
        aucs = []
        for label in labels:
            is_case = predictions.y[rows] == label
            weight = _overlap_weights(design.shared[rows], is_case)
            if weight[is_case].sum() < _LEAST_OVERLAP:
                return np.nan
            fit = _LeastSquares(np.hstack(design)[rows], weight)
            contrast, rest = fit.residuals(is_case), fit.residuals(scores[rows, label])
            if weight @ contrast**2 < 0.01:  # No fold has a case and a control who are alike.
                return np.nan
            effect = weight @ (contrast * rest) / (weight @ contrast**2)
            # A fit with many columns shrinks its residuals, which would flatter the effect.
            noise = (rest - effect * contrast) / np.sqrt(fit.freedom.clip(_ROUNDING))
            unit = _ROUNDING * max(scores[rows, label].std(), _ROUNDING)
            adjusted = np.round((effect * is_case + noise) / unit)  # Ties stay ties.
            aucs.append(roc_auc_score(is_case, adjusted, sample_weight=weight * fit.freedom))
            for side in (is_case, ~is_case):
                each = np.bincount(predictions.subject[rows], weight * np.abs(contrast) * side)
                supports.append(each.sum() ** 2 / np.square(each).sum())
        return float(np.mean(aucs))

    value = _mean_over_repeats(auc, predictions)
    if np.isnan(value):
        return dict(UNDEFINED)
    subjects, strata = max(1, int(min(supports) / 2)), predictions.strata()
    without = [_mean_over_repeats(auc, predictions, own) for own in range(len(strata))]
    factor = _variance_factor(value, predictions, design)
    spread = combined(jackknife(np.array(without), strata, factor))
    low, high = share_interval(value, spread, subjects)
    return {"value": value, "low": low, "high": high}


def partial_correlation(estimates: Estimates, design: Design) -> dict[str, Any]:
    """Pearson's r of predicted and true, once the covariates are removed from both."""

    def correlation(rows: np.ndarray) -> float:
        fit = _LeastSquares(np.hstack(design)[rows], np.ones(rows.sum()))
        p, y = fit.residuals(estimates.predicted[rows]), fit.residuals(estimates.y[rows])
        if fit.freedom.sum() < 2.5 or y.std() <= _ROUNDING * estimates.y.std():
            return np.nan
        if p.std() <= 1e-6 * np.abs(estimates.predicted).max():
            return 0.0
        return float(p @ y / np.sqrt((p @ p) * (y @ y)))

    value, strata = _mean_over_repeats(correlation, estimates), estimates.strata()
    if np.isnan(value):
        return dict(UNDEFINED)
    without = [_mean_over_repeats(correlation, estimates, own) for own in range(len(strata))]
    factor = _variance_factor((1 + value) / 2, estimates, design)
    spread = combined(jackknife(np.array(without), strata, factor))
    low, high = bounded_interval("pearson", value, spread)
    if not high > low:
        return UNDEFINED | {"value": value}
    return {"value": value, "low": float(low), "high": float(high)}


def _variance_factor(auc: float, held_out: Predictions | Estimates, design: Design) -> float:
    """The `reuse_factor`, less what the jackknife overstates by refitting many columns."""
    rows = held_out.repeat == held_out.repeat[0]
    freedom = _LeastSquares(np.hstack(design)[rows], np.ones(rows.sum())).freedom
    # A row that is fitted exactly has no say. The others' residuals grow as they are left out.
    shrinkage = np.average(freedom, weights=freedom + _ROUNDING)
    return float(shrinkage) * (reuse_factor(auc) if held_out.reused else 1.0)


class _LeastSquares:
    """A weighted fit on columns that may depend on each other.

    Attributes:
        freedom: One less each row's leverage: 0 for a row that is fitted exactly.
    """

    def __init__(self, columns: np.ndarray, weight: np.ndarray) -> None:
        self.root = np.sqrt(weight + 1e-9)
        basis, sizes, _ = np.linalg.svd(columns * self.root[:, None], full_matrices=False)
        self.basis = basis[:, sizes > 1e-9 * sizes[0]]
        self.freedom = (1 - np.square(self.basis).sum(axis=1)).clip(0)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return values - self.basis @ (self.basis.T @ (values * self.root)) / self.root


def _mean_over_repeats(
    metric: Callable[[np.ndarray], float], held_out: Predictions | Estimates, without: int = -1
) -> float:
    """Over those in which it is defined, which depends on who shares a fold."""
    kept = held_out.subject != without
    repeats = [kept & (held_out.repeat == own) for own in np.unique(held_out.repeat)]
    values = [own for own in (metric(rows) for rows in repeats if rows.any()) if np.isfinite(own)]
    return float(np.mean(values)) if values else np.nan


def _overlap_weights(columns: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    if is_case.all() or not is_case.any():
        return np.zeros(len(is_case))
    # Next to no penalty, which balances each column's mean between the classes.
    fit = LogisticRegression(C=1e4, solver="newton-cholesky", tol=1e-7)
    with warnings.catch_warnings(action="ignore"):  # A value with one class only is no fault.
        fit.fit(columns, is_case)
    return np.abs(is_case - fit.predict_proba(columns)[:, 1])
