"""The metrics of classes, with intervals in which the subject is the unit."""

from typing import Any

import numpy as np

from eeggraphs.evaluation.predictions import (
    METRICS,
    RESAMPLES,
    Predictions,
    resample,
    subject_metrics,
    weighted_metrics,
)
from eeggraphs.evaluation.support import least_margins, subjects_behind, terms_of
from eeggraphs.evaluation.uncertainty import combined, jackknife, share_interval

__all__ = [
    "METRICS",
    "RESAMPLES",
    "Predictions",
    "evaluate",
    "resample",
    "subject_metrics",
    "weighted_metrics",
]


def evaluate(predictions: Predictions, positive: int | None) -> dict[str, Any]:
    """Each metric's `value` and 95% interval (`low`, `high`), and the confusion matrix.

    A metric pools the folds of a repeat, unless they are scored apart, and is averaged over the
    repeats. It is `None` where it is undefined, as PPV is when nothing was called positive. One
    subject gives no interval.

    Args:
        predictions: The held-out predictions.
        positive: The class that AUC, sensitivity, specificity, PPV, NPV and F1 set against the
            rest. With `None` they are means over the classes.
    """
    result: dict[str, Any] = {}
    strata = predictions.strata()
    metrics = predictions.without_each_subject(positive)
    factor = predictions.variance_factor(metrics)
    terms = terms_of(predictions, positive)
    subjects = subjects_behind(predictions, positive)
    for name, values in metrics.items():
        value = float(values[0])
        result[name] = dict.fromkeys(("value", "low", "high"))
        if not np.isfinite(value):
            continue
        result[name]["value"] = value
        if len(strata) > 1:
            spread = combined(jackknife(values[1:], strata, factor))
            low, high = share_interval(value, spread, subjects[name], factor)
            below, above = least_margins(terms[name])
            result[name]["low"] = max(0.0, min(low, value - below))
            result[name]["high"] = min(1.0, max(high, value + above))
    return result | {"confusion_matrix": predictions.confusion().tolist()}
