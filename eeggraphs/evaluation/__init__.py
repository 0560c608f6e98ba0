"""Numbers from predictions: metrics, their intervals, and paired statistics."""

from eeggraphs.evaluation.estimates import Estimates
from eeggraphs.evaluation.metrics import Predictions, evaluate
from eeggraphs.evaluation.statistics import holm, paired_differences, pooled_differences
from eeggraphs.moved import former_names

__getattr__ = former_names(__name__)
__all__ = [
    "Estimates",
    "Predictions",
    "Run",
    "edge_patterns",
    "evaluate",
    "fit_fold",
    "holm",
    "paired_differences",
    "pooled_differences",
    "read_run",
]
