"""Figures of how well a number was predicted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeggraphs.report.style import COLOURS, GREY, canvas, short, styled
from eeggraphs.running import Run

_MOST_POINTS = 2000


@styled
def plot_predicted(run: Run) -> Figure:
    """Each held-out recording's prediction against its true value, as the mean over the repeats."""
    figure, axes = canvas()
    true, predicted = _means(run)
    _scatter(axes, true, predicted)
    ends = [true.min(), true.max()]
    axes.plot(ends, ends, ":", color=GREY)
    axes.set(xlabel=f"True {_name(run)}", ylabel=f"Predicted {_name(run)}")
    return figure


@styled
def plot_errors(run: Run) -> Figure:
    """Each prediction's error against the true value, and the line through them.

    That line falls for any model that is unsure, since it then stays near the mean.
    """
    figure, axes = canvas()
    true, predicted = _means(run)
    _scatter(axes, true, predicted - true)
    axes.axhline(0, color=GREY, linestyle=":")
    if np.ptp(true) > 0:
        line = np.polynomial.Polynomial.fit(true, predicted - true, 1)
        slope = line.deriv()(true[0])
        axes.plot(*line.linspace(2), "-", color=COLOURS[1], label=f"slope {slope:.2f}")
        axes.legend(loc="upper right")
    axes.set(xlabel=f"True {_name(run)}", ylabel="Predicted − true")
    return figure


def _means(run: Run) -> tuple[np.ndarray, np.ndarray]:
    keys = [key for key in ("subject", "recording", "trial") if key in run.predictions]
    means: pd.DataFrame = run.predictions.groupby(keys)[["label", "predicted"]].mean()
    return means["label"].to_numpy(float), means["predicted"].to_numpy(float)


def _scatter(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    many = len(x) > _MOST_POINTS
    axes.plot(x, y, "o", markersize=3, alpha=0.6, color=COLOURS[0], rasterized=many)


def _name(run: Run) -> str:
    return short(run.target.names, 30)[0]
