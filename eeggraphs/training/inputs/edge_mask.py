"""Let a dense model be called as PyG calls its own, so that `torch_geometric.explain` works."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch_geometric.data import Data
from torch_geometric.nn import MessagePassing

from eeggraphs.errors import InputError
from eeggraphs.nn import to_dense

GraphLayer = tuple[nn.Module, Tensor | None]
"""A layer that returns a graph, and which of the sample's nodes that joins; `None` for all."""


class EdgeMask(MessagePassing):
    """Receives an explainer's mask of the edges, which PyG gives only to message-passing layers."""

    def propagate(self, *args: Any, **kwargs: Any) -> Tensor:
        """It passes no messages. For a class without this, PyG leaves generated code in a file."""
        raise NotImplementedError

    def forward(self, data: Data) -> Tensor:
        """The mask as a factor for each pair, `[batch, nodes, nodes]`."""
        mask = self.explain_message(data.x.new_ones(data.num_edges, 1), data.num_nodes)[:, 0]
        lost = to_dense(Data(data.x, data.edge_index, edge_weight=1 - mask, ptr=data.ptr))[1]
        assert lost is not None
        return 1 - lost

    @contextmanager
    def applied(
        self, data: Data, layers: Iterable[GraphLayer]
    ) -> Iterator[tuple[Tensor, Tensor | None]]:
        """Yield the dense `x` and `adj`. Any mask acts on those, and on these layers' graphs."""
        x, adj = to_dense(data)
        with ExitStack() as hooks:
            if adj is not None and self.explain:
                factors = self(data)
                adj = adj * (factors if adj.ndim == 3 else factors[:, None])
                for layer, rows in layers:
                    own = factors if rows is None else factors[:, rows][:, :, rows]
                    hooks.enter_context(layer.register_forward_hook(partial(_multiply, own)))
            yield x, adj


def as_graph(
    nodes: int,
    x: Tensor,
    edge_index: Tensor | None = None,
    *more: Tensor | None,
    edge_weight: Tensor | None = None,
    edge_attr: Tensor | None = None,
    batch: Tensor | None = None,
) -> Data:
    """A batch of graphs with this many nodes each, from the arguments of a PyG model."""
    for tensor in (own for own in more if own is not None):
        if not tensor.is_floating_point():
            batch = tensor
        elif tensor.ndim == 1:
            edge_weight = tensor
        else:
            edge_attr = tensor
    if len(x) % nodes or (batch is not None and (batch.bincount() != nodes).any()):
        raise InputError(f"The model takes graphs of {nodes} nodes, and `x` has {len(x)} rows.")
    ptr = torch.arange(0, len(x) + 1, nodes)
    return Data(x, edge_index, edge_attr, edge_weight=edge_weight, ptr=ptr)


def _multiply(factors: Tensor, layer: nn.Module, inputs: Any, adj: Tensor) -> Tensor:
    return adj * factors
