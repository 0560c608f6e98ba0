"""Figures of how well models did."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.calibration import calibration_curve
from sklearn.metrics import roc_curve

from eeggraphs.evaluation import Predictions
from eeggraphs.report.style import COLOURS, GREY, canvas, short, styled
from eeggraphs.running import Run

MOST_CLASSES = 12
"""How many classes get a curve, a name on an axis or a figure of their own."""


def largest_classes(run: Run) -> list[str]:
    """The classes that a page shows one by one: the `MOST_CLASSES` with the most rows."""
    return list(run.predictions["label"].value_counts().index[:MOST_CLASSES])


@styled
def plot_forest(
    table: pd.DataFrame,
    label: str = "AUC",
    reference: float | None = 0.5,
    pooled: Sequence[str] = (),
) -> Figure:
    """A point for each row's `value`, and a line from its `low` to its `high` if it has them.

    The rows named in `pooled` sum up others, and get a diamond.
    """
    figure, axes = canvas(7.5, 0.9 + 0.27 * len(table))
    rows, table = np.arange(len(table)), table.astype(float)
    is_pooled = table.index.isin(pooled)
    if "low" in table:
        axes.hlines(rows, table["low"], table["high"], colors=[COLOURS[int(p)] for p in is_pooled])
    axes.plot(table["value"][~is_pooled], rows[~is_pooled], "o", color=COLOURS[0])
    if is_pooled.any():
        axes.plot(table["value"][is_pooled], rows[is_pooled], "D", color=COLOURS[1])
    if reference is not None:
        axes.axvline(reference, color=GREY, linestyle=":")
    axes.set(xlabel=label, ylim=(len(table) - 0.5, -0.5))
    axes.set_yticks(rows, short(table.index, 56))
    return figure


@styled
def plot_roc(runs: Mapping[str, Run]) -> Figure:
    """The ROC curve of each named run's held-out recordings, all repeats together.

    It is the mean of the subjects' or the folds' curves, where the AUC is the mean of theirs.
    """
    figure, axes = canvas()
    curves = _one_against_rest(runs)
    lines = [axes.plot(*_mean_roc(*curve))[0] for curve in curves.values()]
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity")
    axes.legend(lines, short(curves, 28), loc="lower right", fontsize=7)
    return figure


@styled
def plot_calibration(runs: Mapping[str, Run]) -> Figure:
    """How often the class was true, for each fifth of the predicted probabilities."""
    figure, axes = canvas()
    curves, lines = _one_against_rest(runs), []
    for truth, score, *_ in curves.values():
        observed, predicted = calibration_curve(truth, score.clip(0, 1), strategy="quantile")
        lines += axes.plot(predicted, observed, marker="o", markersize=4)
    axes.plot([0, 1], [0, 1], ":", color=GREY)
    axes.set(xlabel="Predicted probability", ylabel="Observed share")
    axes.legend(lines, short(curves, 28), loc="upper left", fontsize=7)
    return figure


@styled
def plot_confusion(run: Run) -> Figure:
    """The confusion matrix of the held-out recordings, summed over the repeats."""
    figure, axes = canvas()
    counts = np.array(run.metrics["recordings"]["confusion_matrix"])
    classes = run.metrics["classes"]
    axes.imshow(counts, cmap="Blues", vmin=0, interpolation="none")
    axes.set(xlabel="Predicted", ylabel="True")
    if len(classes) > MOST_CLASSES:
        return figure
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if count > 0.6 * counts.max() else "black"
        axes.text(column, row, str(count), ha="center", va="center", color=colour, fontsize=12)
    axes.set_xticks(range(len(classes)), short(classes, 16))
    axes.set_yticks(range(len(classes)), short(classes, 16), rotation=90, va="center")
    return figure


@styled
def plot_subjects(run: Run) -> Figure:
    """Each subject's held-out probability of the positive class, or else of their own."""
    figure, axes = canvas(4.2, 3.6)
    held_out, classes = run.held_out, run.metrics["classes"]
    column = held_out.y if run.positive is None else run.positive
    table = run.predictions.assign(p=held_out.probabilities[np.arange(len(held_out.y)), column])
    means = table.groupby(["label", "subject"])["p"].mean()
    for place, label in enumerate(classes):
        own = np.sort(means.get(label, []))
        axes.plot(place + np.linspace(-0.35, 0.35, len(own)), own, "o", markersize=3)
    axes.axhline(1 / len(classes), color=GREY, linestyle=":")
    if len(classes) <= MOST_CLASSES:
        axes.set_xticks(range(len(classes)), short(classes, 16))
    target = "own class" if run.positive is None else short([classes[run.positive]])[0]
    axes.set(
        ylabel=f"Probability of {target}", xlabel="Subjects, by true class", ylim=(-0.03, 1.03)
    )
    return figure


@styled
def plot_accuracies(run: Run) -> Figure:
    """Each subject's share of held-out trials that is right, for a run that has trials."""
    figure, axes = canvas(4.2, 3.6)
    own = pd.DataFrame(run.metrics["subjects"]).loc["accuracy"].sort_values()
    axes.plot(range(len(own)), own, "o", markersize=3, color=COLOURS[0])
    axes.axhline(1 / len(run.metrics["classes"]), color=GREY, linestyle=":")
    named = own.index if len(own) <= 40 else own.index[:0]
    axes.set_xticks(range(len(named)), short(named, 10), rotation=90, size=6)
    axes.set(xlabel="Subjects, from the lowest", ylabel="Accuracy", ylim=(-0.03, 1.03))
    return figure


@styled
def plot_learning_curves(run: Run) -> Figure:
    """The training and validation loss of each fold."""
    figure, axes = canvas()
    lines = {}
    for fold in run.metrics["folds"]:
        history = pd.DataFrame(fold["history"])
        for key, colour in (("train_loss", COLOURS[0]), ("val_loss", COLOURS[1])):
            if key in history:
                (lines[key],) = axes.plot(
                    history["epoch"], history[key], "-", color=colour, alpha=0.6
                )
    axes.legend(
        lines.values(), [{"train_loss": "training"}.get(key, "validation") for key in lines]
    )
    axes.set(xlabel="Epoch", ylabel="Loss", ylim=(0, None))
    axes.locator_params("x", integer=True)
    return figure


@styled
def plot_permutations(
    observed: float, shuffled: Sequence[float], label: str = "AUC", chance: float = 0.5
) -> Figure:
    """The scores under shuffled labels, and the one under the true labels."""
    figure, axes = canvas()
    bins = np.linspace(2 * chance - 1, 1, 51).tolist()
    axes.hist(shuffled, bins=bins, color=GREY, label="shuffled labels")
    axes.axvline(observed, color=COLOURS[1], label="true labels")
    axes.set(xlabel=label, ylabel="Permutations")
    axes.legend(loc="upper left")
    return figure


def _mean_roc(
    truth: np.ndarray, score: np.ndarray, group: np.ndarray, weight: np.ndarray
) -> Sequence[np.ndarray]:
    masks = [group == number for number in np.unique(group)]
    masks = [rows for rows in masks if truth[rows].std() > 0]
    curves = [roc_curve(truth[rows], score[rows])[:2] for rows in masks]
    if len(curves) < 2:
        return curves[0] if curves else (np.empty(0), np.empty(0))
    rates = np.linspace(0, 1, 201)
    hits = [np.interp(rates, *curve) for curve in curves]
    mean = np.average(hits, axis=0, weights=[weight[rows].sum() for rows in masks])
    return np.r_[0, rates], np.r_[0, mean]


def _groups(held_out: Predictions) -> tuple[np.ndarray, np.ndarray]:
    """A number that is the same for rows that are pooled, and each row's weight in the mean."""
    subject = held_out.subject
    fold = np.zeros_like(subject) if held_out.fold is None else held_out.fold
    if not held_out.within_subject:
        return fold, np.ones(len(fold))
    group = np.unique(np.column_stack([subject, fold]), axis=0, return_inverse=True)[1]
    return group.ravel(), 1 / np.bincount(subject)[subject]


def _one_against_rest(runs: Mapping[str, Run]) -> dict[str, tuple[np.ndarray, ...]]:
    """By name: the truth, the score, and the rows' `_groups`."""
    curves: dict[str, tuple[np.ndarray, ...]] = {}
    for name, run in runs.items():
        held_out, classes = run.held_out, run.metrics["classes"]
        groups = _groups(held_out)
        shown = sorted(map(classes.index, largest_classes(run)))
        for c in shown if run.positive is None else [run.positive]:
            if len(np.unique(truth := held_out.y == c)) == 2:
                label = name if run.positive is not None else f"{name}: {classes[c]}"
                curves[label] = truth, held_out.probabilities[:, c], *groups
    return curves
