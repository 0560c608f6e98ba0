"""Stack PyG graphs, of our converters or anyone's, into arrays."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch, Data

from eeggraphs.data.samples.names import NAME_KEYS, check_graph_names, check_names
from eeggraphs.data.samples.signature import Signature
from eeggraphs.electrodes import canonical_name
from eeggraphs.errors import InputError, listing, require
from eeggraphs.io.cohorts.node_features import NodeFeatures, padded_together, place_nodes
from eeggraphs.io.values import as_numbers, without_one_hot
from eeggraphs.nn import to_dense

_CHUNK = 256
_TENSORS = ("x", "edge_index", "edge_weight", "edge_attr")
USED_KEYS = (*_TENSORS, *NAME_KEYS, "pos", "sfreq", "num_nodes", "y", "subject", "recording")


def stack_graphs(graphs: Sequence[Data]) -> NodeFeatures:
    """The graphs' features and edges in the dense form, padded if they differ in their nodes."""
    _check_alike(graphs)
    if not _differ_in_nodes(graphs):
        return replace(_stacked(graphs), pos=_own_positions(graphs))
    if lacking := [place for place, graph in enumerate(graphs) if graph.pos is None]:
        require(
            len(lacking) == len(graphs),
            f"The graphs {listing(lacking, 6)} have no `pos`. Give each one, or none.",
        )
    parts = [_stacked(list(run)) for _, run in groupby(graphs, _layout)]
    for own in parts:
        check_names(Signature.of_features(parts[0], []), (), own.feature_names, own.edge_names)
    return padded_together(parts)


def _differ_in_nodes(graphs: Sequence[Data]) -> bool:
    """In their number or their names. The same names in another order are more likely a mistake."""
    sizes = {len(graph.x) for graph in graphs}
    names = {tuple(map(str, graph.ch_names)) for graph in graphs if "ch_names" in graph}
    sites = {frozenset(canonical_name(name) or name for name in own) for own in names}
    return len(sizes) > 1 or len(sites) > 1


def _own_positions(graphs: Sequence[Data]) -> np.ndarray | None:
    """Each graph's, if they all have some and differ in them."""
    shapes = {None if graph.pos is None else tuple(graph.pos.shape) for graph in graphs}
    if len(shapes) > 1 or None in shapes:
        return None
    pos = np.stack([as_numbers(graph.pos, "pos") for graph in graphs]).astype(np.float32)
    return pos if (pos != pos[0]).any() else None


def _layout(graph: Data) -> tuple[list[str], bytes]:
    places = b"" if graph.pos is None else np.asarray(graph.pos).tobytes()
    return _names(graph, "ch_names", len(graph.x)), places


def _stacked(graphs: Sequence[Data]) -> NodeFeatures:
    first, xs, adjs = graphs[0], [], []
    learned = json.loads(first.learned_graph) if "learned_graph" in first else None
    for start in range(0, len(graphs), _CHUNK):
        chunk = [_tensors(graph) for graph in graphs[start : start + _CHUNK]]
        x, adj = to_dense(Batch.from_data_list(chunk))
        xs.append(x.numpy())
        if adj is not None and learned is None:
            adjs.append(adj.numpy())
    values, edges = np.concatenate(xs), np.concatenate(adjs) if adjs else None
    require(not np.isinf(values).any(), "A graph's `x` is infinite. Mark missing values with NaN.")
    require(edges is None or np.isfinite(edges).all(), "An edge's weight is not finite. Remove it.")

    nodes, montage = place_nodes(_names(first, "ch_names", values.shape[1]), first.pos)
    columns = edges.shape[1] if edges is not None and edges.ndim == 4 else 0
    features = NodeFeatures(
        x=values,
        nodes=nodes,
        feature_names=_names(first, "feature_names", values.shape[2]),
        adj=edges,
        edge_names=tuple(_names(first, "edge_names", columns)),
        montage=montage,
        sfreq=float(first.sfreq) if "sfreq" in first else None,
        learned=learned,
    )
    names = {key: [graph[key] for graph in graphs if key in graph] for key in NAME_KEYS}
    rates = [float(graph.sfreq) for graph in graphs if "sfreq" in graph]
    check_graph_names(Signature.of_features(features, []), Data(**names, sfreq=rates))
    return features


def values_of(graphs: Sequence[Data], key: str) -> list[Any] | None:
    """An attribute of each graph, as a plain value; `None` if no graph has it."""
    lacking = [place for place, graph in enumerate(graphs) if key not in graph]
    if len(lacking) == len(graphs):
        return None
    if lacking:
        raise InputError(f"The graphs {listing(lacking, 6)} have no `{key}`. Give each one.")
    values = [one_value(graph[key]) for graph in graphs]
    if key == "y" and None in values and all(isinstance(own.y, Tensor) for own in graphs):
        rows = [own.y.flatten().tolist() for own in graphs]
        values = [one_value(own) for own in without_one_hot(rows, len(rows))]
    if None in values:
        raise InputError(f"A graph's `{key}` must be one number or text, for the whole graph.")
    return values


def one_value(value: Any) -> str | float | None:
    """The one number or text in an attribute; `None` if it holds anything else."""
    if isinstance(value, Tensor | np.ndarray | np.generic):
        value = value.item() if math.prod(value.shape) == 1 else None
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    if isinstance(value, bool):
        return int(value)
    return value if isinstance(value, str | int | float) else None


def _check_alike(graphs: Sequence[Data]) -> None:
    wanted = _form(graphs[0])
    for place, graph in enumerate(graphs):
        if _form(graph) != wanted:
            raise InputError(
                f"Graph {place} has {_form(graph)}, and graph 0 has {wanted}. All graphs must have "
                "the same features and kind of edges."
            )
        if graph.edge_index is not None and not _edges_fit(graph):
            raise InputError(
                f"Graph {place}: its `edge_index` must be [2, edges], with indices of its "
                f"{len(graph.x)} nodes, and any weights must have a row for each edge. Correct it."
            )


def _form(graph: Data) -> str:
    if not isinstance(graph.x, Tensor):
        raise InputError("A graph has no node features. Set `data.x` to a tensor.")
    require(len(graph.x), "A graph has no nodes. Leave it out.")
    if "edge_index" not in graph and ("adj" in graph or "adj_t" in graph):
        raise InputError("A graph has its edges as a matrix. Give them as `edge_index`.")
    edges = "edges" if "edge_index" in graph else "no edges"
    for key in ("edge_weight", "edge_attr"):
        if key in graph:
            edges = f"{key} {['edges', *graph[key].shape[1:]]}"
    return f"x {['nodes', *graph.x.shape[1:]]} and {getattr(graph, 'learned_graph', edges)}"


def _edges_fit(graph: Data) -> bool:
    index = graph.edge_index
    if index.ndim != 2 or len(index) != 2 or index.is_floating_point():
        return False
    rows = {len(graph[key]) for key in ("edge_weight", "edge_attr") if key in graph}
    return rows <= {index.shape[1]} and bool(((index >= 0) & (index < len(graph.x))).all())


def _tensors(graph: Data) -> Data:
    own = {key: graph[key].detach().cpu() for key in _TENSORS if key in graph}
    kinds = {key: torch.long if key == "edge_index" else torch.float32 for key in own}
    return Data(**{key: tensor.to(kinds[key]) for key, tensor in own.items()})


def _names(graph: Data, key: str, count: int) -> list[str]:
    """A graph's names, or numbers if it has none that fit, as after a transform of its `x`."""
    names = [str(name) for name in getattr(graph, key, ())]
    return names if len(names) == count else [str(i) for i in range(count)]
