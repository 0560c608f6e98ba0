"""How well predictions mean what they say: the Brier score and the calibration slope."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from eeggraphs.evaluation.estimates import Estimates
from eeggraphs.evaluation.metrics import Predictions, weighted_metrics
from eeggraphs.evaluation.uncertainty import NO_ERROR, combined, jackknife, with_and_without

_SUREST = 1e-6


class _Repeat(NamedTuple):
    """The rows of one repeat, with each one's subject, weight, and the fold whose offset it has."""

    rows: np.ndarray
    subject: np.ndarray
    weight: np.ndarray
    fold: np.ndarray
    num_subjects: int

    def by_subject(self, values: np.ndarray) -> np.ndarray:
        """The values' sum over all subjects, and then without each in turn."""
        return with_and_without(np.bincount(self.subject, values, self.num_subjects))


def of_classes(predictions: Predictions, positive: int | None) -> dict[str, Any]:
    """`brier` and `calibration_slope`, each with its `value`, `low` and `high`.

    The Brier score is scikit-learn's: the squared errors of all classes' probabilities, halved for
    two classes. The slope is that of a logistic regression of the truth on the predicted log-odds,
    with an offset for each fold that is scored apart. It is above 1 for a model that is too timid,
    and undefined if no row is ranked wrongly. Without a `positive` class it is the mean over the
    classes.
    """
    p, strata = predictions.probabilities, predictions.strata()
    truth = np.eye(p.shape[1])[predictions.y]
    errors = np.square(p - truth).sum(axis=1) / (2 if p.shape[1] == 2 else 1)
    briers, slopes = [], []
    for repeat in _repeats(predictions):
        rows, weight = repeat.rows, repeat.weight
        with np.errstate(invalid="ignore", divide="ignore"):
            briers.append(repeat.by_subject(weight * errors[rows]) / repeat.by_subject(weight))
        for label in np.unique(predictions.y) if positive is None else [positive]:
            slopes.append(_logistic_slope(log_odds(p[rows, label]), truth[rows, label], repeat))
    everyone = np.ones((1, len(strata)))
    factor = predictions.variance_factor(weighted_metrics(predictions, everyone, positive))
    return {
        "brier": _figure(np.mean(briers, axis=0), strata, factor, is_positive=True),
        "calibration_slope": _figure(np.mean(slopes, axis=0), strata, factor),
    }


def of_numbers(estimates: Estimates) -> dict[str, Any]:
    """`calibration_slope`: that of the true value on the predicted, which is best at 1."""
    slopes, strata = [], estimates.strata()
    for repeat in _repeats(estimates):
        # From each model's own training mean, which pooled folds would otherwise regress on.
        base = estimates.training_mean[repeat.rows]
        x, y = estimates.predicted[repeat.rows] - base, estimates.y[repeat.rows] - base
        if x.std() > 1e-6 * np.abs(estimates.predicted).max():
            slopes.append(_newton_steps(x, y, repeat.weight, repeat))
        else:
            slopes.append(np.full(1 + len(strata), np.nan))
    factor = estimates.variance_factor(estimates.without_each_subject())
    return {"calibration_slope": _figure(np.mean(slopes, axis=0), strata, factor)}


def log_odds(probabilities: np.ndarray) -> np.ndarray:
    """The logit, which stays finite for a model that is certain."""
    return logit(probabilities.clip(_SUREST, 1 - _SUREST))


def _repeats(held_out: Predictions | Estimates) -> list[_Repeat]:
    """Within subject, the weights let people count alike."""
    repeats = []
    fold = np.zeros_like(held_out.subject) if held_out.fold is None else held_out.fold
    for repeat in np.unique(held_out.repeat):
        rows = held_out.repeat == repeat
        subject = held_out.subject[rows]
        share = 1 / np.bincount(subject)[subject]
        weight = share if held_out.within_subject else np.ones(len(share))
        repeats.append(_Repeat(rows, subject, weight, fold[rows], held_out.subject.max() + 1))
    return repeats


def _logistic_slope(odds: np.ndarray, truth: np.ndarray, repeat: _Repeat) -> np.ndarray:
    """On all subjects, and then without each. It is NaN unless the classes overlap."""
    if not _overlap(odds, truth == 1, repeat.fold):
        return np.full(1 + repeat.num_subjects, np.nan)
    z = (odds - odds.mean()) / odds.std()
    columns = np.column_stack([z, repeat.fold[:, None] == np.unique(repeat.fold)[1:]])
    fit = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-8)
    # Where Newton's method stalls, scikit-learn says so and goes on with another.
    with warnings.catch_warnings(action="ignore"):
        fit.fit(columns, truth, sample_weight=repeat.weight)
    p = expit(fit.decision_function(columns))
    steps = _newton_steps(z, truth - p, repeat.weight * p * (1 - p), repeat)
    return (fit.coef_[0, 0] + steps) / odds.std()


def _overlap(odds: np.ndarray, is_case: np.ndarray, fold: np.ndarray) -> bool:
    """Whether within the folds some case ranks below another row, and some case above one."""
    below = above = False
    for number in np.unique(fold):
        cases, others = odds[is_case & (fold == number)], odds[~is_case & (fold == number)]
        if len(cases) and len(others):
            below |= cases.min() < others.max()
            above |= cases.max() > others.min()
    return below and above


@np.errstate(invalid="ignore", divide="ignore")
def _newton_steps(
    x: np.ndarray, residual: np.ndarray, curvature: np.ndarray, repeat: _Repeat
) -> np.ndarray:
    """The change in a line's slope from one Newton step, on all subjects and without each."""
    gradient = repeat.weight * residual
    terms = gradient, gradient * x, curvature, curvature * x, curvature * x**2
    covariance, variance = np.zeros((2, 1 + repeat.num_subjects))
    for number in np.unique(repeat.fold):
        r, rx, c, cx, cxx = (repeat.by_subject(term * (repeat.fold == number)) for term in terms)
        mean_x = np.where(c > NO_ERROR * c[0], cx / c, 0)
        covariance += rx - mean_x * r
        variance += cxx - mean_x * cx
    return np.where(variance > 1e-9 * curvature @ x**2, covariance / variance, np.nan)


@np.errstate(over="ignore")
def _figure(
    values: np.ndarray, strata: np.ndarray, factor: float, is_positive: bool = False
) -> dict[str, Any]:
    """Student's interval by the jackknife; for a positive figure, on its logarithm.

    A few confident mistakes decide both figures, so few subjects understate their spread. The
    margin is therefore n / (n - 2) times as wide, and at most twice, which fits simulations.
    """
    value, bounds = values[0], np.full(2, np.nan)
    if len(strata) > 1:
        spread = combined(jackknife(values[1:], strata, factor))
        if spread.error > NO_ERROR:
            degrees = max(spread.degrees, 3)
            margins = np.array([-1, 1]) * spread.margin * (degrees + 1) / (degrees - 1)
            bounds = value * np.exp(margins / value) if is_positive else value + margins
    if not np.isfinite(bounds).all():
        bounds[:] = np.nan
    figures = zip(("value", "low", "high"), (value, *bounds), strict=True)
    return {key: float(figure) if np.isfinite(figure) else None for key, figure in figures}
