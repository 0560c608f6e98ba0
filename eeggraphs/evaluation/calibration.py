"""How well predictions mean what they say: the Brier score and the calibration slope."""

from typing import Any

import numpy as np
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

from eeggraphs.evaluation.estimates import Estimates
from eeggraphs.evaluation.metrics import Predictions
from eeggraphs.evaluation.uncertainty import NO_ERROR, combined, jackknife, with_and_without

_SUREST = 1e-6


def of_classes(predictions: Predictions, positive: int | None) -> dict[str, Any]:
    """`brier` and `calibration_slope`, each with its `value`, `low` and `high`.

    The Brier score is scikit-learn's: the squared errors of all classes' probabilities, halved for
    two classes. The slope is that of a logistic regression of the truth on the predicted log-odds.
    It is above 1 for a model that is too timid, and undefined if no row is ranked wrongly. Without
    a `positive` class it is the mean over the classes.
    """
    p, strata = predictions.probabilities, predictions.strata()
    truth = np.eye(p.shape[1])[predictions.y]
    errors = np.square(p - truth).sum(axis=1) / (2 if p.shape[1] == 2 else 1)
    briers, slopes = [], []
    for rows, subject, weight in _repeats(predictions):
        sums = [np.bincount(subject, weight * own, len(strata)) for own in (errors[rows], 1)]
        with np.errstate(invalid="ignore", divide="ignore"):
            briers.append(with_and_without(sums[0]) / with_and_without(sums[1]))
        for label in np.unique(predictions.y) if positive is None else [positive]:
            odds = log_odds(p[rows, label])
            slopes.append(_logistic_slope(odds, truth[rows, label], subject, weight, len(strata)))
    return {
        "brier": _figure(np.mean(briers, axis=0), strata, is_positive=True),
        "calibration_slope": _figure(np.mean(slopes, axis=0), strata),
    }


def of_numbers(estimates: Estimates) -> dict[str, Any]:
    """`calibration_slope`: that of the true value on the predicted, which is best at 1."""
    slopes, strata = [], estimates.strata()
    for rows, subject, weight in _repeats(estimates):
        # From each model's own training mean, which pooled folds would otherwise regress on.
        base = estimates.training_mean[rows]
        x, y = estimates.predicted[rows] - base, estimates.y[rows] - base
        if x.std() > 1e-6 * np.abs(estimates.predicted).max():
            slopes.append(_newton_steps(x, y, weight, weight, subject, len(strata)))
        else:
            slopes.append(np.full(1 + len(strata), np.nan))
    return {"calibration_slope": _figure(np.mean(slopes, axis=0), strata)}


def log_odds(probabilities: np.ndarray) -> np.ndarray:
    """The logit, which stays finite for a model that is certain."""
    return logit(probabilities.clip(_SUREST, 1 - _SUREST))


def _repeats(held_out: Predictions | Estimates) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each repeat's rows, with their subjects and weights. Within subject, people count alike."""
    repeats = []
    for repeat in np.unique(held_out.repeat):
        rows = held_out.repeat == repeat
        subject = held_out.subject[rows]
        share = 1 / np.bincount(subject)[subject]
        repeats.append((rows, subject, share if held_out.within_subject else np.ones(len(share))))
    return repeats


def _logistic_slope(
    odds: np.ndarray, truth: np.ndarray, subject: np.ndarray, weight: np.ndarray, count: int
) -> np.ndarray:
    """On all subjects, and then without each. It is NaN unless the classes overlap."""
    cases, others = odds[truth == 1], odds[truth == 0]
    if not (
        len(cases) and len(others) and cases.min() < others.max() and others.min() < cases.max()
    ):
        return np.full(1 + count, np.nan)
    z = (odds - odds.mean()) / odds.std()
    fit = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-8)
    fit.fit(z[:, None], truth, sample_weight=weight)
    p = expit(fit.decision_function(z[:, None]))
    steps = _newton_steps(z, truth - p, weight, weight * p * (1 - p), subject, count)
    return (fit.coef_[0, 0] + steps) / odds.std()


@np.errstate(invalid="ignore", divide="ignore")
def _newton_steps(
    x: np.ndarray,
    residual: np.ndarray,
    weight: np.ndarray,
    curvature: np.ndarray,
    subject: np.ndarray,
    count: int,
) -> np.ndarray:
    """The change in a line's slope from one Newton step, on all subjects and without each."""
    terms = weight * residual, weight * residual * x, curvature, curvature * x, curvature * x**2
    sums = np.column_stack([np.bincount(subject, term, count) for term in terms])
    r, rx, c, cx, cxx = with_and_without(sums).T
    determinant = c * cxx - cx**2
    return np.where(determinant > 1e-9 * c[0] * cxx[0], (c * rx - cx * r) / determinant, np.nan)


@np.errstate(over="ignore")
def _figure(values: np.ndarray, strata: np.ndarray, is_positive: bool = False) -> dict[str, Any]:
    """Student's interval by the jackknife; for a positive figure, on its logarithm."""
    value, bounds = values[0], np.full(2, np.nan)
    if len(strata) > 1 and (spread := combined(jackknife(values[1:], strata))).error > NO_ERROR:
        margins = np.array([-1, 1]) * spread.margin
        bounds = value * np.exp(margins / value) if is_positive else value + margins
    if not np.isfinite(bounds).all():
        bounds[:] = np.nan
    figures = zip(("value", "low", "high"), (value, *bounds), strict=True)
    return {key: float(own) if np.isfinite(own) else None for key, own in figures}
