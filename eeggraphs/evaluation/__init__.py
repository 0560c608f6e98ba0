"""Folds, metrics, paired statistics and the checks of an audit."""

from eeggraphs.evaluation.fold import fit_fold
from eeggraphs.evaluation.metrics import Predictions, evaluate
from eeggraphs.evaluation.results import Run, read_run
from eeggraphs.evaluation.statistics import holm, paired_differences

__all__ = ["Predictions", "Run", "evaluate", "fit_fold", "holm", "paired_differences", "read_run"]
