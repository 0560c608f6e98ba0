"""The parts of a page: figures as embedded images, tables as text."""

import base64
import io
import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from eeggraphs.electrodes import Montage
from eeggraphs.report import bands, edges, explanations, scores
from eeggraphs.report.by_target import Presentation, presentation_of
from eeggraphs.report.style import styled
from eeggraphs.running import Run


@dataclass
class Section:
    """A heading and what stands under it. A `folded` one opens on a click."""

    title: str
    text: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    figures: list[dict[str, Any]] = field(default_factory=list)
    folded: bool = False

    @styled
    def add(self, caption: str, figure: Figure) -> "Section":
        """Append a figure."""
        svg = io.BytesIO()
        # The browser draws the text with its own fonts, so a glyph that matplotlib lacks is fine.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            figure.savefig(
                svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
            )
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
        self.figures.append(
            {"caption": caption, "source": source, "wide": figure.get_figwidth() > 6}
        )
        return self


def details(run: Run) -> Section:
    """A run's own figures: its errors, its training, its graphs and what it relies on."""
    shown = presentation_of(run)
    section = Section("In detail", list(shown.how_to_read))
    for caption, figure in shown.own(run).items():
        section.add(caption, figure)
    if any(fold["history"] for fold in run.metrics["folds"]):
        section.add("Learning curves, a line for each fold", scores.plot_learning_curves(run))
    montage = run.metrics["montage"] and Montage.from_spec(run.metrics["montage"])

    def placed(names: pd.Index) -> Montage | None:
        return montage if montage and set(names) <= set(montage.ch_names) else None

    graphs = _matrices(run.table("graphs"), "graph", "source")
    if (learned := run.table("bands")) is not None:
        caption = "The learned bands, a line for each fold. The initial ones are grey."
        section.add(caption, bands.plot_bands(learned))
        names = [f"band {band}" for band in learned["band"].unique()]
        if graphs.keys() >= set(names):
            of_bands = [graphs.pop(name) for name in names]
            figure = bands.plot_band_graphs(learned, of_bands, placed(of_bands[0].index))
            section.add("Each band's strongest edges. Orange ones are negative.", figure)
    for name, adj in graphs.items():
        if len(adj) <= 300:
            section.add(
                f"Graph '{name}': the strongest edges",
                explanations.plot_graph(adj, placed(adj.index)),
            )
        section.add(f"Graph '{name}': the adjacency, over all folds", explanations.plot_matrix(adj))
    for name, weights in _matrices(run.table("attention"), "kind", "name").items():
        section.add(f"Attention over {name}", explanations.plot_matrix(weights))
    table, held_out = run.table("importance"), "trials" if run.within_subject else "subjects"
    for kind, rows in table.groupby("kind", sort=False) if table is not None else ():
        falls = rows.set_index("name")["importance"]
        figure = explanations.plot_importance(falls, placed(falls.index), shown.importance)
        title = "What each graph contributes" if kind == "graphs" else f"Importance of {kind}"
        section.add(f"{title}, on held-out {held_out}", figure)
    if montage and (patterns := run.table("edge_patterns")) is not None:
        if patterns["label"].nunique() > scores.MOST_CLASSES:
            patterns = patterns[patterns["label"].isin(scores.largest_classes(run))]
        _add_patterns(section, patterns, montage, shown)
    return section


def _add_patterns(
    section: Section, patterns: pd.DataFrame, montage: Montage, shown: Presentation
) -> None:
    limit = patterns["pattern"].abs().max()
    for (label, graph), rows in patterns.groupby(["label", "graph"], sort=False):
        caption = shown.edge_caption.format(graph=graph, label=label)
        section.add(caption, edges.plot_edges(rows, montage, limit))
    section.table = edges.strongest_edges(patterns)
    section.text.append(shown.edge_text)


def _matrices(table: pd.DataFrame | None, key: str, row: str) -> dict[str, pd.DataFrame]:
    if table is None:
        return {}
    return {
        str(name): cells.pivot(index=row, columns="target", values="weight").loc[
            cells[row].unique(), cells["target"].unique()
        ]
        for name, cells in table.groupby(key, sort=False)
    }
