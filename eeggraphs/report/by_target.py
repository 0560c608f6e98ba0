"""Which figures and words a page has for classes, and which for a number."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from matplotlib.figure import Figure

from eeggraphs.evaluation import estimates, metrics, wording
from eeggraphs.report import edges, scores
from eeggraphs.report.estimates import plot_errors, plot_predicted
from eeggraphs.running import Run
from eeggraphs.training import Classes, Number

Figures = dict[str, Figure]


class Presentation(NamedTuple):
    """The parts of a page that depend on the target.

    Attributes:
        forest: The metrics that share an axis.
        curves_title: The heading of `curves`.
        curves: By caption, the figures that set named runs against each other.
        own: By caption, those of one run.
        how_to_read: What to know about the latter.
        importance: What the importance of an input measures.
        edge_caption: That of a graph's patterns, with fields for the graph and the label.
        edge_text: How to read those.
    """

    forest: tuple[str, ...]
    curves_title: str
    curves: Callable[[Mapping[str, Run]], Figures]
    own: Callable[[Run], Figures]
    how_to_read: list[str]
    importance: str
    edge_caption: str
    edge_text: str


def _class_curves(runs: Mapping[str, Run]) -> Figures:
    return {"ROC curves": scores.plot_roc(runs), "Calibration": scores.plot_calibration(runs)}


def _class_figures(run: Run) -> Figures:
    figures = {
        f"Confusion matrix of the {wording.unit(run.metrics)}": scores.plot_confusion(run),
        "Each subject's score": scores.plot_subjects(run),
    }
    if "subjects" in run.metrics:
        figures["Each subject's accuracy"] = scores.plot_accuracies(run)
    return figures


def _number_figures(run: Run) -> Figures:
    return {
        "Predicted against true": plot_predicted(run),
        "The error against the true value": plot_errors(run),
    }


_PRESENTATIONS = {
    Classes: Presentation(
        forest=metrics.METRICS,
        curves_title="Ranking and calibration",
        curves=_class_curves,
        own=_class_figures,
        how_to_read=[],
        importance="Fall in p(true class) when hidden",
        edge_caption="Which edges of '{graph}' tell '{label}' apart: orange higher, blue lower",
        edge_text=edges.HOW_TO_READ,
    ),
    Number: Presentation(
        forest=estimates.ERRORS,
        curves_title="",
        curves=lambda runs: {},
        own=_number_figures,
        how_to_read=[
            "A model that is unsure stays near the training mean, so it predicts low values too "
            "high and high ones too low. Its error, such as a brain-age gap, then goes with the "
            "true value. Take that value as a covariate before you compare errors between groups."
        ],
        importance="Shift away from the truth when hidden",
        edge_caption="Which edges of '{graph}' go with '{label}': orange rise, blue fall",
        edge_text=edges.HOW_TO_READ_FOR_A_NUMBER,
    ),
}


def presentation_of(run: Run) -> Presentation:
    """What suits a run's target."""
    return _PRESENTATIONS[type(run.target)]
