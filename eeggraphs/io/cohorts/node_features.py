"""Node features that were computed elsewhere, and any edges that come with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eeggraphs.electrodes import Montage, identify_channels
from eeggraphs.electrodes.names import CEREBELLAR
from eeggraphs.errors import InputError, require
from eeggraphs.io.values import as_numbers


@dataclass(frozen=True, eq=False, repr=False)
class NodeFeatures:
    """Ready-made samples. Every node is kept, in the order that it came in.

    Attributes:
        x: `[samples, nodes, features]`, float32. NaN is a missing value.
        nodes: The nodes' names: electrodes' in their standard spelling, or else numbers.
        feature_names: The name of each of a node's values.
        adj: `[samples, (columns,) nodes, nodes]`, with one row if all samples share it.
        edge_names: The name of each column of `adj`.
        montage: The nodes' positions, if all are known.
        sfreq: The rate of the signal that they came from, if it is known.
        learned: The `spec` of the graph that they ask a model to learn.
        places: In a cohort, the samples of each recording, by its name.
        mask: `[samples, nodes]`, if the samples have nodes of their own. The others hold zeros.
        pos: `[samples, nodes, axes]`, if the samples have positions of their own.
    """

    x: np.ndarray
    nodes: list[str]
    feature_names: list[str]
    adj: np.ndarray | None = None
    edge_names: tuple[str, ...] = ()
    montage: Montage | None = None
    sfreq: float | None = None
    learned: dict[str, Any] | None = None
    places: dict[str, np.ndarray] = field(default_factory=dict)
    mask: np.ndarray | None = None
    pos: np.ndarray | None = None

    @classmethod
    def of_arrays(
        cls,
        x: Any,
        ch_names: Sequence[str] | None = None,
        feature_names: Sequence[str] | None = None,
        adj: Any = None,
        pos: Any = None,
    ) -> "NodeFeatures":
        """Check and copy the arguments of `from_features`."""
        values = as_numbers(x, "x").astype(np.float32)
        require(values.ndim == 3, f"Give [samples, nodes, features], not an array {values.shape}.")
        require(not np.isinf(values).any(), "`x` has infinite values. Mark missing ones with NaN.")
        count, size, width = values.shape
        nodes, montage = place_nodes(_names(ch_names, size, "ch_names", "nodes"), pos)
        graphs = None if adj is None else _adjacency(adj, count, size)
        columns = graphs.shape[1] if graphs is not None and graphs.ndim == 4 else 0
        features = _names(feature_names, width, "feature_names", "features")
        return cls(values, nodes, features, graphs, tuple(map(str, range(columns))), montage)

    @property
    def has_graph(self) -> bool:
        """Whether the samples say for themselves which graph to use."""
        return self.adj is not None or self.learned is not None

    def take(self, samples: np.ndarray, nodes: Sequence[str]) -> "NodeFeatures":
        """The given samples, with the named nodes in that order."""
        rows, adj = [self.nodes.index(name) for name in nodes], self.adj
        if adj is not None:
            adj = (adj[samples] if len(adj) > 1 else adj).take(rows, axis=-2).take(rows, axis=-1)
        montage = None if self.montage is None else self.montage.pick(nodes)
        x = self.x[samples].take(rows, axis=1)
        mask, pos = (own if own is None else own[samples][:, rows] for own in (self.mask, self.pos))
        taken = replace(self, x=x, nodes=list(nodes), adj=adj, montage=montage, places={})
        return replace(taken, mask=mask, pos=pos)

    def followed_by(self, other: "NodeFeatures", any_nodes: bool = False) -> "NodeFeatures":
        """These samples and then the other's. With `any_nodes` or a mask, the nodes may differ."""
        is_masked = self.mask is not None or other.mask is not None
        same_nodes = sorted(self.nodes) == sorted(other.nodes)
        require(
            (self.feature_names, self.edge_names, self.adj is None)
            == (other.feature_names, other.edge_names, other.adj is None)
            and (same_nodes or any_nodes or is_masked),
            "The two cohorts differ in their nodes, features or edges. Make them alike. For other "
            "nodes, there is --data.preprocessing.channels own.",
        )
        later = {name: rows + len(self.x) for name, rows in other.places.items()}
        if is_masked or not same_nodes:
            return replace(padded_together([self, other]), places=self.places | later)
        both = self, other.take(np.arange(len(other.x)), self.nodes)
        graphs = [
            np.broadcast_to(own.adj, (len(own.x), *own.adj.shape[1:]))
            for own in both
            if own.adj is not None
        ]
        x, adj = np.concatenate([own.x for own in both]), np.concatenate(graphs) if graphs else None
        first, second = map(_positions, both)
        pos = None
        if first is not None and second is not None and first.shape[-1] == second.shape[-1]:
            each = [
                np.broadcast_to(p, (len(own.x), *p.shape[-2:]))
                for p, own in ((first, self), (second, other))
            ]
            pos = np.concatenate(each).astype(np.float32)
        is_shared = pos is None or (pos == pos[0]).all()
        return replace(
            self, x=x, adj=adj, places=self.places | later, pos=None if is_shared else pos
        )


def padded_together(parts: Sequence[NodeFeatures]) -> NodeFeatures:
    """The parts' samples on all of their nodes, which are matched by name, with a mask."""
    first, nodes = parts[0], list(dict.fromkeys(name for own in parts for name in own.nodes))
    size = sum(len(own.x) for own in parts), len(nodes)
    x, mask = np.zeros((*size, first.x.shape[-1]), np.float32), np.zeros(size, bool)
    adj, pos, places = None, None, [_positions(own) for own in parts]
    if first.adj is not None:
        adj = np.zeros((size[0], *first.adj.shape[1:-2], size[1], size[1]), np.float32)
    if len(axes := {0 if own is None else own.shape[-1] for own in places}) == 1 and 0 not in axes:
        pos = np.zeros((*size, *axes), np.float32)
    column, start = {name: place for place, name in enumerate(nodes)}, 0
    for own, points in zip(parts, places, strict=True):
        rows, start = slice(start, start + len(own.x)), start + len(own.x)
        at = np.array([column[name] for name in own.nodes])
        x[rows, at], mask[rows, at] = own.x, True if own.mask is None else own.mask
        if adj is not None:
            adj[rows][..., at[:, None], at] = own.adj
        if pos is not None:
            pos[rows, at] = points
    montage = None
    if pos is not None:
        montage = Montage(tuple(nodes), pos[mask.argmax(axis=0), range(size[1])].astype(float))
    return replace(first, x=x, nodes=nodes, adj=adj, montage=montage, mask=mask, pos=pos, places={})


def _positions(features: NodeFeatures) -> np.ndarray | None:
    return (
        features.pos if features.pos is not None or not features.montage else features.montage.pos
    )


def place_nodes(names: list[str], pos: Any) -> tuple[list[str], Montage | None]:
    """The nodes' names and positions: those given, or the electrodes' if every name is one."""
    if pos is not None:
        points = as_numbers(pos, "pos").astype(float)
        require(
            points.ndim == 2 and len(points) == len(names) and np.isfinite(points).all(),
            f"`pos` is {points.shape}. Give a finite position for each of the {len(names)} nodes.",
        )
        return names, Montage(tuple(names), points)
    try:
        found = identify_channels(names, map_to_10_10=False)
    except InputError:
        return names, None
    if found.left_out or all(name.isdigit() for name in names):
        return names, None
    sites = [found.montage.ch_names[found.labels.index(name)] for name in names]
    nodes = [name if site in CEREBELLAR else site for name, site in zip(names, sites, strict=True)]
    return nodes, replace(found.montage.pick(sites), ch_names=tuple(nodes))


def _names(given: Sequence[str] | None, count: int, argument: str, axis: str) -> list[str]:
    names = [str(name) for name in (range(count) if given is None else given)]
    if len(names) != count or len(set(names)) != count:
        raise InputError(
            f"`x` has {count} {axis}, and `{argument}` has {len(set(names))} different names. "
            "Give one for each, with `x` as [samples, nodes, features]."
        )
    return names


def _adjacency(adj: Any, samples: int, nodes: int) -> np.ndarray:
    graphs = as_numbers(adj, "adj").astype(np.float32)
    shape, graphs = graphs.shape, graphs[None] if graphs.ndim == 2 else graphs
    if graphs.ndim not in (3, 4) or shape[-2:] != (nodes, nodes) or len(graphs) not in (1, samples):
        raise InputError(
            f"`adj` is {shape}. Give one for all samples, ({nodes}, {nodes}), or one for each, "
            f"({samples}, {nodes}, {nodes}) or ({samples}, bands, {nodes}, {nodes})."
        )
    require(np.isfinite(graphs).all(), "`adj` has NaN or infinite weights. Use 0 for no edge.")
    return graphs
