"""The nodes and graphs of ready-made features."""

from dataclasses import replace

import numpy as np
import torch

from eeggraphs.data.samples.graph_stack import GraphStack, PackedGraph, pack, pad_packed
from eeggraphs.data.samples.recipe import Recipe
from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, listing, require
from eeggraphs.graphs import Given, Graph, Learned
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.node_features import NodeFeatures

_CHUNK = 256


def chosen_features(cohort: Cohort, recipe: Recipe) -> tuple[NodeFeatures, list[int]]:
    """The cohort's samples in its order, on the recipe's nodes, and how many each row has."""
    features = cohort.node_features
    assert features is not None
    nodes = features.nodes
    if recipe.region is not None or recipe.electrodes is not None:
        if features.montage is None:
            raise InputError(
                f"{cohort.path}: not all nodes are known electrodes, so --data.region and "
                "--data.electrodes cannot choose among them. Give `ch_names`."
            )
        nodes = list(recipe.nodes(features.montage).ch_names)
    places = [features.places[name] for name in cohort.table["recording"]]
    chosen = features.take(np.concatenate(places), nodes)
    if chosen.pos is not None and chosen.mask is None and recipe.preprocessing.channels == "own":
        chosen = replace(chosen, mask=np.ones(chosen.x.shape[:2], bool))
    if chosen.mask is not None:
        require(
            recipe.layout == "electrodes",
            f"{cohort.path}: they differ in their nodes, so --data.layout must be electrodes.",
        )
        require(
            chosen.mask.any(axis=1).all(),
            f"{cohort.path}: some have none of the chosen electrodes. Widen --data.region or "
            "--data.electrodes.",
        )
    return chosen, [len(own) for own in places]


def with_nodes(cohort: Cohort, nodes: list[str]) -> Cohort:
    """The cohort with a model's nodes in the model's order, as far as names tell."""
    features = cohort.node_features
    if features is not None and features.mask is not None:
        lacking = [features.nodes[i] for i in np.flatnonzero(~features.mask.all(axis=0))]
        if _numbered(nodes) or set(lacking) & set(nodes):
            raise InputError(
                f"{cohort.path}: not all have the nodes {listing(lacking)}, and the model needs "
                "fixed nodes. Give each graph those of its training, or train a model that takes "
                "any with --data.preprocessing.channels own."
            )
        features = replace(features, mask=None, pos=None)
        cohort = replace(cohort, node_features=features)
    if features is None or features.nodes == nodes or _numbered(nodes) or _numbered(features.nodes):
        return cohort
    if lacking := [name for name in nodes if name not in features.nodes]:
        raise InputError(f"{cohort.path}: the model also needs {listing(lacking)}. Add them.")
    notes = list(cohort.notes)
    if unused := [name for name in features.nodes if name not in nodes]:
        notes.append(f"The model does not use the nodes {listing(unused)}.")
    chosen = replace(features.take(np.arange(len(features.x)), nodes), places=features.places)
    return replace(cohort, node_features=chosen, notes=notes)


def graphs_of_features(
    features: NodeFeatures, graph: Graph
) -> tuple[np.ndarray | GraphStack | None, list[str]]:
    """The samples' graphs, and the names of their columns. A learned graph has none yet."""
    if isinstance(graph, Learned):
        return None, []
    if isinstance(graph, Given) and features.adj is not None:
        refined = graph.spec() != Given().spec()
        adj = graph.refine(torch.from_numpy(features.adj)).numpy() if refined else features.adj
        return adj, list(features.edge_names)
    parts = [PackedGraph(_packed(features, part), part.symmetry) for part in graph.parts]
    columns = graph.column_names([part.num_bands for part in parts])
    return GraphStack(parts, len(features.nodes)), columns


def needs_signal(graph: Graph) -> bool:
    """Whether a graph is made in frequency bands, which node features do not have."""
    return any(hasattr(part, "bands") for part in graph.parts)


def has_signal(features: NodeFeatures) -> bool:
    """Whether the features are the signal itself."""
    is_signal = all(name.startswith("signal/") for name in features.feature_names)
    return is_signal and features.sfreq is not None


def _numbered(names: list[str]) -> bool:
    return all(name.isdigit() for name in names)


def _packed_each(features: NodeFeatures, graph: Graph) -> np.ndarray:
    """For samples with nodes of their own: each one's graph on those, padded."""
    assert features.mask is not None
    graphs = []
    for row, mask in enumerate(features.mask):
        own = features.take(np.array([row]), [features.nodes[i] for i in np.flatnonzero(mask)])
        montage = None if own.pos is None else Montage(tuple(own.nodes), own.pos[0].astype(float))
        packed = _packed(replace(own, montage=montage, mask=None), graph)
        graphs.append(pad_packed(packed, mask, graph))
    return np.concatenate(graphs)


def _packed(features: NodeFeatures, graph: Graph) -> np.ndarray:
    if features.mask is not None:
        return _packed_each(features, graph)
    if graph.source == "positions":
        if features.montage is None:
            raise InputError(
                f"The graph '{graph.name}' needs positions, and not all of the nodes "
                f"({listing(features.nodes, 6)}) are known electrodes. Give `ch_names` or `pos`, "
                "or make it from the features, as knn and gaussian do with space=features."
            )
        # In the canonical order, so that a tie between two neighbours falls as it does elsewhere.
        ordered = features.montage.ordered()
        rows = ordered.index(features.nodes)
        adj = graph.adjacency(ordered.pos).float()[..., rows, :][..., rows]
        return pack(adj, graph)[None]
    if not graph.per_sample:
        return pack(graph.adjacency(features.x[0]).float(), graph)[None]
    if needs_signal(graph) and not has_signal(features):
        raise InputError(
            f"The graph '{graph.name}' needs the signal, and these are ready-made features. Give "
            "their `adj`, or choose a graph of positions or features, such as knn or pearson."
        )
    if np.isnan(features.x).any():
        raise InputError(
            f"The graph '{graph.name}' cannot be made from features with missing values. Fill "
            "them in, or choose a graph of positions."
        )
    chunks = np.array_split(features.x, 1 + len(features.x) // _CHUNK)
    return np.concatenate([pack(graph.adjacency(x, features.sfreq).float(), graph) for x in chunks])
