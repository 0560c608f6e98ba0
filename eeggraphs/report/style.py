"""What all figures share."""

from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
GREY = "#999999"

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":", "-."]) * cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "eeggraphs",
    "text.parse_math": False,  # A label with two dollar signs is no formula.
}

styled = mpl.rc_context(_SETTINGS)
"""Decorates a function that draws or saves a figure."""


def canvas(width: float = 4.2, height: float = 3.6) -> tuple[Figure, Axes]:
    """A figure with one pair of axes. It does not touch pyplot's state."""
    figure = Figure((width, height), layout="tight")
    return figure, figure.add_subplot()


def short(names: Any, most: int = 40) -> list[str]:
    """Names that fit beside an axis."""
    return [
        n if len(n) <= most else f"{n[: most // 2]}…{n[1 - most // 2 :]}" for n in map(str, names)
    ]
