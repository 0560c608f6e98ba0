"""Figures, and the HTML page made of them. Each `plot_` function returns a matplotlib `Figure`."""

from eeggraphs.moved import former_names
from eeggraphs.report.edges import plot_edges
from eeggraphs.report.estimates import plot_errors, plot_predicted
from eeggraphs.report.explanations import plot_graph, plot_importance, plot_matrix
from eeggraphs.report.scores import (
    plot_accuracies,
    plot_calibration,
    plot_confusion,
    plot_forest,
    plot_learning_curves,
    plot_permutations,
    plot_roc,
    plot_subjects,
)

__getattr__ = former_names(__name__)
__all__ = [
    "plot_accuracies",
    "plot_calibration",
    "plot_confusion",
    "plot_edges",
    "plot_errors",
    "plot_forest",
    "plot_graph",
    "plot_importance",
    "plot_learning_curves",
    "plot_matrix",
    "plot_permutations",
    "plot_predicted",
    "plot_roc",
    "plot_subjects",
]
