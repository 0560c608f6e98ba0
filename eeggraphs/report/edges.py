"""The edges that go with the target, on the head and in a table."""

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from eeggraphs.electrodes import Montage
from eeggraphs.explaining.patterns import STRONGEST_SHARE
from eeggraphs.features.bands import band_edges
from eeggraphs.report.explanations import draw_head
from eeggraphs.report.style import COLOURS, styled

_HEADS_IN_A_ROW = 6
_MOST_EDGES = 40
_MOST_LABELS = 24

_WIDTH_AND_OPACITY = (
    "in an antisymmetric graph such as lagged, higher means that the electrode named first leads "
    "more. Width shows the pattern, on one scale for all graphs. Opacity shows stability: the "
    f"share of folds in which the edge is among the strongest {STRONGEST_SHARE:.0%} of its graph "
    "and band. Folds share most of their training subjects, so even noise is fairly stable: trust "
    "these edges no further than the held-out"
)
HOW_TO_READ: str = (
    "An edge's pattern is its correlation with the model's score for the class, on a fold's "
    "training windows (Haufe et al. 2014); unlike a weight, it says where the classes differ. "
    f"Orange edges are higher in that class and blue ones lower; {_WIDTH_AND_OPACITY} AUC."
)
HOW_TO_READ_FOR_A_NUMBER: str = (
    "An edge's pattern is its correlation with the model's prediction, on a fold's training "
    "windows (Haufe et al. 2014). Orange edges are higher where the number is, and blue ones "
    f"lower; {_WIDTH_AND_OPACITY} error."
)


@styled
def plot_edges(patterns: pd.DataFrame, montage: Montage, limit: float | None = None) -> Figure:
    """A head for each band, with its strongest edges.

    Args:
        patterns: The rows of `edge_patterns.csv` for one class and one graph.
        montage: Positions for at least their electrodes.
        limit: The pattern that is drawn widest. By default the largest here.
    """
    used = set(patterns["source"]) | set(patterns["target"])
    montage = montage.pick([name for name in montage.ch_names if name in used])
    limit = limit or max(patterns["pattern"].abs().max(), 1e-9)
    bands = sorted(patterns["band"].unique(), key=_frequency)
    columns = min(len(bands), _HEADS_IN_A_ROW)
    rows = -(-len(bands) // columns)
    size = 3.6 if columns == 1 else 9 / max(columns, 3)
    figure = Figure((size * columns, (size + 0.2) * rows))
    figure.subplots_adjust(0, 0, 1, 1 - 0.25 / figure.get_figheight(), 0, 0.15)
    for place, band in enumerate(bands, start=1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(band, fontsize=9, pad=2)
        points = draw_head(axes, montage)
        own = patterns[patterns["band"] == band]
        own = own.iloc[np.argsort(own["pattern"].abs().to_numpy())[-min(len(used), _MOST_EDGES) :]]
        ends = [points[montage.index(own[end].tolist())] for end in ("source", "target")]
        colours = to_rgba_array([COLOURS[int(value > 0)] for value in own["pattern"]])
        colours[:, 3] = 0.15 + 0.75 * own["stability"]
        widths = 0.2 + 3 * (own["pattern"] / limit) ** 2
        axes.add_collection(
            LineCollection(list(np.stack(ends, axis=1)), colors=colours, linewidths=list(widths))
        )
        axes.scatter(points[:, 0], points[:, 1], s=4, color="#222222", zorder=3)
        if len(used) <= _MOST_LABELS and len(bands) < _HEADS_IN_A_ROW:
            for name, (x, y) in zip(montage.ch_names, points, strict=True):
                axes.text(x, y + 0.04, name, ha="center", va="bottom", fontsize=5.5)
    return figure


def strongest_edges(patterns: pd.DataFrame, count: int = 10) -> pd.DataFrame:
    """The first rows of `edge_patterns.csv`, as text."""
    rows = [
        {
            "Edge": f"{row['source']} – {row['target']}",
            "Graph": row["graph"],
            "Band": row["band"],
            "Label": row["label"],
            "Pattern (SD over folds)": f"{row['pattern']:+.2f} ({row['sd']:.2f})",
            "Stable in": f"{row['stability'] * row['folds']:.0f} of {row['folds']} folds",
        }
        for row in patterns.head(count).to_dict("records")
    ]
    return pd.DataFrame(rows)


def _frequency(band: str) -> tuple[float, float]:
    """Where a band sorts. A user's own graph may name its columns otherwise."""
    try:
        return band_edges(band)
    except ValueError:
        return np.inf, np.inf
