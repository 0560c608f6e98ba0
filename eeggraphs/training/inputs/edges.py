"""Which samples have edges to read, and what a network that reads them is given."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from torch import Tensor

from eeggraphs.data import Samples, Signature
from eeggraphs.errors import InputError, listing
from eeggraphs.graphs import Complete, Identity, Learned, Random
from eeggraphs.nn import EdgeReader

ALL_ALIKE = "all samples have the same graph"


def why_no_edges(signature: Signature) -> str | None:
    """Why these samples have no graph of their own; `None` if they have."""
    graph = signature.make_graph()
    if graph is None:  # Ready-made graphs bring theirs along.
        return None
    if signature.nodes_are_features:
        return "the nodes are features, and all samples share the graph between them"
    if isinstance(graph, Learned):
        return "the graph 'learned' is made inside the model"
    if not graph.per_sample:
        return f"all samples share the graph '{graph.name}'"
    return None


def is_control(signature: Signature) -> bool:
    """Whether the graph is one that is meant to hold nothing."""
    return isinstance(signature.make_graph(), Identity | Complete | Random)


def make_reader(signature: Signature) -> EdgeReader | None:
    """An unfitted reader for these samples, if they have edges to read."""
    if why_no_edges(signature) is not None:
        return None
    return EdgeReader(len(signature.nodes), len(signature.graph_columns))


def with_edge_rows(signature: Signature) -> Signature:
    """The signature of what an `EdgeReader` gives, with values such as `plv/alpha/Cz`."""
    rows = [
        "/".join(part for part in (graph, band, other) if part)
        for graph, band in signature.graph_columns
        for other in signature.nodes
    ]
    return replace(signature, feature_names=[*signature.feature_names, *rows])


def alignment_notes(signature: Signature) -> list[str]:
    """A note, if the samples are aligned and some of their graphs are not."""
    columns = enumerate(signature.graph_columns)
    sparse = dict.fromkeys(name for i, (name, _) in columns if i not in signature.centred_graphs)
    if not (signature.alignment and sparse):
        return []
    return [
        f"The edges of {listing(sparse)} are not aligned, since centring would fill a sparse graph."
    ]


def graphs_of(samples: Samples) -> Iterator[Tensor]:
    """The samples' graphs, a chunk at a time."""
    return (required(chunk.adj) for chunk in samples.chunks())


@contextmanager
def as_in_training() -> Iterator[None]:
    """Say what to do if a reader refuses a batch's graphs."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{error} Use the graphs that the model was trained on.") from error


def required(adj: Tensor | None) -> Tensor:
    """A batch's graph, for a model that cannot do without."""
    if adj is None:
        raise InputError(
            "This model needs a graph, and the samples have none. Give them one, or let it learn "
            "one with learn_graph=True."
        )
    return adj
