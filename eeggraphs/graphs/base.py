"""What all graph transforms share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.transforms import BaseTransform

from eeggraphs.errors import InputError, listing
from eeggraphs.graphs.refining import check_refinement, refine
from eeggraphs.graphs.tensors import Values, as_float
from eeggraphs.registry import Step

Source = Literal["signal", "features", "positions", "nodes"]
Symmetry = Literal["symmetric", "antisymmetric", "directed"]

SEVERAL = "several graphs"
_EDGE_KEYS = ("edge_index", "edge_weight", "edge_attr", "edge_names", "learned_graph")


class _Default(str):
    """A name that can be told from the same name when a user gives it."""


DEFAULT_GRAPH: str = _Default("pearson")
"""The default of a `graph` argument. Unlike a choice, it gives way to the samples' own edges."""


class Graph(Step, BaseTransform):
    """A named graph construction with its settings, and a PyG transform.

    A subclass defines `weights`, and sets `source` to what that takes: the `signal`, the node
    `features`, the `positions`, or anything at all if it only counts the `nodes`. If it sets
    `symmetry`, its graphs are stored as triangles.

    As a transform it reads the signal from `data.signal` (or else `data.x`) and `data.sfreq`,
    the features from `data.x` and the positions from `data.pos`. It refuses to take `x` for the
    signal where `data.feature_names` says that it is none. It sets `edge_index` and
    `edge_weight`. A graph with bands puts each band's weights in `edge_attr`, and what `merge`
    makes of them in `edge_weight`. In a `Batch`, each sample gets its own graph.

    Args:
        threshold: Keep edges whose absolute weight is above this.
        top_k: Keep each node's strongest edges, this many.
        density: Keep this share of all pairs, the strongest.
        binary: Give every edge the weight 1.
        self_loops: Join each node to itself.

    Shapes:
        `adjacency`: `[..., nodes, values]` -> `[..., nodes, nodes]`, or with bands
        `[..., bands, nodes, nodes]`. As a transform it sets `edge_index [2, edges]`,
        `edge_weight [edges]` and, with bands, `edge_attr [edges, bands]`.

    Example:
        >>> import torch
        >>> class Product(Graph):
        ...     def weights(self, values, sfreq):
        ...         return values @ values.mT
        >>> Product(top_k=4).adjacency(torch.randn(8, 19, 512)).shape
        torch.Size([8, 19, 19])
    """

    kind = "graph"
    registry: ClassVar[dict[str, type[Any]]] = {}
    unlisted: ClassVar[dict[str, type[Any]]] = {}  # The graphs that are not offered alone.
    symmetry: ClassVar[Symmetry] = "directed"

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "symmetry" not in vars(cls):  # The parent's promise is not one for this class's weights.
            cls.symmetry = "directed"

    def __init__(
        self,
        threshold: float | None = None,
        top_k: int | None = None,
        density: float | None = None,
        binary: bool = False,
        self_loops: bool = False,
    ) -> None:
        check_refinement(threshold, top_k, density)
        self.threshold, self.top_k, self.density = threshold, top_k, density
        self.binary, self.self_loops = binary, self_loops

    @classmethod
    def lookup(cls, name: str) -> type["Graph"]:
        return cls.unlisted.get(name) or super().lookup(name)

    @classmethod
    def create(cls, source: "GraphLike") -> "Graph":
        """Build a graph from a name or a `spec`, or a `MultiGraph` from a list of them."""
        several = cls.unlisted[SEVERAL]
        if isinstance(source, Mapping) and "+" in source.get("name", "") and "graphs" in source:
            return several(source["graphs"], signed=source.get("signed"))
        if isinstance(source, str | Mapping) or not isinstance(source, Iterable):
            return super().create(source)
        graphs = [cls.create(item) for item in source]
        return graphs[0] if len(graphs) == 1 else several(graphs)

    @property
    def parts(self) -> list["Graph"]:
        """The graphs that this one consists of: itself, unless it is a `MultiGraph`."""
        return [self]

    @property
    def per_sample(self) -> bool:
        """Whether each sample has a graph of its own."""
        return self.source in ("signal", "features")

    @property
    def needs_electrodes(self) -> bool:
        """Whether it takes positions or frequency bands, which features as nodes do not have."""
        return self.source == "positions" or hasattr(self, "bands")

    @property
    def source(self) -> Source:
        """What the graph is computed from."""
        return "signal"

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        """`(..., nodes, values) -> (..., nodes, nodes)`, or `(..., bands, nodes, nodes)`."""
        raise NotImplementedError

    def refine(self, adj: Tensor) -> Tensor:
        """Apply this graph's sparsifying, binarising and self-loops."""
        return refine(adj, self.threshold, self.top_k, self.density, self.binary, self.self_loops)

    def adjacency(self, values: Values, sfreq: float | None = None) -> Tensor:
        """The finished dense graph, from the values that `source` names."""
        return self.refine(self.weights(as_float(values), sfreq))

    def merge(self, adj: Tensor) -> Tensor:
        """One graph to pass messages over, from `(..., bands, nodes, nodes)`: their mean."""
        return adj.mean(dim=-3)

    def column_names(self, counts: Sequence[int]) -> list[str]:
        """A name for each column, given how many bands each of `parts` gave; 0 for no such axis."""
        bands = getattr(self, "bands", range(counts[0])) if counts[0] else []
        return [str(band) for band in bands]

    def marks(self) -> dict[str, str]:
        """What a `Data` gets beside its edges, for a model to act on."""
        return {}

    def dense(self, data: Data) -> Tensor:
        """The `adjacency` of one sample, from whichever of its attributes `source` names."""
        choices = {"signal": ("signal", "x"), "features": ("x",), "positions": ("pos",)}
        keys = choices.get(self.source, ("x", "pos", "signal"))
        key = next((key for key in keys if key in data), None)
        if key is None:
            raise InputError(f"The graph '{self.name}' needs `data.{keys[0]}`. Set it first.")
        values = data[key]
        if self.source == "signal" and key == "x" and "feature_names" in data:
            values = values[..., self._signal_columns(data.feature_names)]
        return self.adjacency(values, getattr(data, "sfreq", None))

    def _signal_columns(self, feature_names: Sequence[str]) -> list[int]:
        names = list(map(str, feature_names))
        columns = [column for column, name in enumerate(names) if name.startswith("signal/")]
        if not columns:
            raise InputError(
                f"The graph '{self.name}' is made from the signal, and `data.x` holds features "
                f"({listing(names, 3)}). Give the graph to the converter, as in `from_array(..., "
                "graph=...)`, or keep the signal: with features='signal', or as `data.signal`."
            )
        return columns

    def forward(self, data: Data) -> Data:
        if _is_batch(data):
            return self._forward_batch(data)
        adj = self.dense(data)
        data.edge_attr = data.edge_names = data.learned_graph = None
        return data.update(edges(adj, self))

    def _forward_batch(self, batch: Data) -> Data:
        own = [edges(self.dense(sample), self) for sample in _sources(batch)]
        collated = isinstance(batch, Batch) and "ptr" in batch
        if collated:  # It is collated anew, so that it can be taken apart again.
            samples = batch.to_data_list()
        else:
            samples = [Data(num_nodes=size) for size in batch.batch.bincount().tolist()]
        for sample, graph in zip(samples, own, strict=True):
            sample.update(dict.fromkeys(_EDGE_KEYS) | graph)
        joined = Batch.from_data_list(samples)
        if collated:
            return joined.update({key: value for key, value in batch if key not in _EDGE_KEYS})
        return batch.update({key: getattr(joined, key, None) for key in _EDGE_KEYS})


def _is_batch(data: Data) -> bool:
    """Whether `data.batch` gives each node's sample, and is not something else of that name."""
    index = data.batch
    if not isinstance(index, Tensor) or index.ndim != 1 or index.is_floating_point():
        return False
    if len(index) < 2 or ("x" in data and len(index) != len(data.x)):
        return False
    if (index.diff() < 0).any():
        raise InputError("The samples' nodes are mixed up. Sort them by `data.batch`.")
    return True


def _sources(batch: Data) -> list[Data]:
    """What each sample's graph may be made from. It may have been set after collation."""
    sizes = batch.batch.bincount().tolist()
    samples = [Data() for _ in sizes]
    for key in (key for key in ("x", "pos", "signal", "sfreq") if key in batch):
        values = batch[key]
        if key == "sfreq":
            values = torch.as_tensor(values, dtype=torch.float64).expand(len(sizes)).tolist()
        elif not isinstance(values, list):  # PyG leaves arrays in a list.
            values = torch.as_tensor(values).split(sizes)
        for sample, value in zip(samples, values, strict=True):
            sample[key] = value
    if "feature_names" in batch:
        names = batch.feature_names
        each = [names] * len(samples) if isinstance(names[0], str) else names
        for sample, feature_names in zip(samples, each, strict=True):
            sample.feature_names = feature_names
    return samples


OneGraph = Graph | str | Mapping[str, Any]
GraphLike = OneGraph | Sequence[OneGraph]


def edges(adj: Tensor, graph: Graph | None = None) -> dict[str, Any]:
    """PyG's sparse form of `[nodes, nodes]` or `[columns, nodes, nodes]`, which `graph` made."""
    columns = adj.float().reshape(-1, *adj.shape[-2:])
    row, col = columns.any(dim=0).nonzero(as_tuple=True)
    merged = columns.mean(dim=0) if graph is None or adj.ndim == 2 else graph.merge(columns)
    sparse = {"edge_index": torch.stack([row, col]), "edge_weight": merged[row, col]}
    if adj.ndim == 3:
        sparse["edge_attr"] = columns[:, row, col].T.contiguous()
    return sparse if graph is None else sparse | graph.marks()
