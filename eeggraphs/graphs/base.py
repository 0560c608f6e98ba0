"""What all graph transforms share."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import torch
from torch import Tensor
from torch_geometric.data import Data
from torch_geometric.transforms import BaseTransform

from eeggraphs.errors import InputError
from eeggraphs.graphs.refining import check_refinement, refine
from eeggraphs.graphs.tensors import Values, as_float
from eeggraphs.steps import Step

Source = Literal["signal", "features", "positions", "nodes"]


class Graph(Step, BaseTransform):
    """A named graph construction with its settings, and a PyG transform.

    A subclass defines `weights`, and sets `source` to what that takes: the `signal`, the node
    `features`, the `positions`, or anything at all if it only counts the `nodes`.

    As a transform it reads the signal from `data.signal` (or else `data.x`) and `data.sfreq`,
    the features from `data.x` and the positions from `data.pos`. It sets `edge_index` and
    `edge_weight`. A graph with bands puts each band's weights in `edge_attr`, and their mean in
    `edge_weight`.

    Args:
        threshold: Keep edges whose absolute weight is above this.
        top_k: Keep each node's strongest edges, this many.
        density: Keep this share of all pairs, the strongest.
        binary: Give every edge the weight 1.
        self_loops: Join each node to itself.
    """

    kind = "graph"
    registry: ClassVar[dict[str, type[Any]]] = {}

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

    def forward(self, data: Data) -> Data:
        choices = {"signal": ("signal", "x"), "features": ("x",), "positions": ("pos",)}
        keys = choices.get(self.source, ("x", "pos", "signal"))
        key = next((key for key in keys if key in data), None)
        if key is None:
            raise InputError(f"The graph '{self.name}' needs `data.{keys[0]}`. Set it first.")
        data.edge_attr = None
        return data.update(edges(self.adjacency(data[key], getattr(data, "sfreq", None))))


GraphLike = Graph | str | Mapping[str, Any]


def edges(adj: Tensor) -> dict[str, Tensor]:
    """PyG's sparse form of one graph, `[nodes, nodes]` or `[bands, nodes, nodes]`."""
    bands = adj.float().reshape(-1, *adj.shape[-2:])
    row, col = bands.any(dim=0).nonzero(as_tuple=True)
    weights = bands[:, row, col].T
    sparse = {"edge_index": torch.stack([row, col]), "edge_weight": weights.mean(dim=1)}
    return sparse | {"edge_attr": weights.contiguous()} if adj.ndim == 3 else sparse
