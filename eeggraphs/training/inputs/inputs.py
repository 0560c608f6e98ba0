"""From a batch in any form to a network's arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence
from torch_geometric.data import Data

from eeggraphs.data import DenseBatch, Samples, Signature
from eeggraphs.data.samples.batches import Padded, PaddedBatch, filled
from eeggraphs.data.samples.names import check_graph_names
from eeggraphs.errors import InputError
from eeggraphs.io.cohorts.node_features import place_nodes
from eeggraphs.nn import EdgeReader, to_dense, to_padded
from eeggraphs.training.inputs.edges import as_in_training, required
from eeggraphs.training.inputs.graph_source import GraphSource
from eeggraphs.training.inputs.scaler import Scaler

AnyBatch: TypeAlias = DenseBatch | PaddedBatch | Data


@dataclass(frozen=True)
class Inputs:
    """A model's layers before its network, and the three steps through them.

    The model registers the layers itself, since their names are the keys of stored weights.

    Attributes:
        prepare: The scaler, or whatever a model does to the node values in its place.
    """

    signature: Signature
    scaler: Scaler
    prepare: Callable[[Tensor], Tensor]
    edge_reader: EdgeReader | None = None
    graph: GraphSource | None = None

    def fit(self, train: Samples) -> None:
        """Fit the scaler, and any graph between the features."""
        self.scaler.fit(train)
        if self.graph is not None and self.graph.fitted is not None:
            self.graph.fit(self.prepare(train.batch().x))

    def dense(self, batch: AnyBatch | Tensor, adj: Tensor | None) -> tuple[Tensor, Tensor | None]:
        """The unscaled `x` and `adj`, once they are known to be what the signature describes."""
        if isinstance(batch, Data):
            check_graph_names(self.signature, batch)
            x, adj = to_dense(batch)
        else:
            x, adj = (batch, adj) if isinstance(batch, Tensor) else (batch.x, batch.adj)
        if getattr(batch, "mask", None) is not None and not isinstance(batch, Data):
            raise InputError("These graphs are padded, and the model needs fixed nodes.")
        if tuple(x.shape[1:]) != self.signature.shape:
            raise InputError(
                f"The model takes {self.signature.shape} nodes by values, and got "
                f"{tuple(x.shape[1:])}. Use the electrodes and features that it was trained on."
            )
        dtype = self.scaler.mean.dtype
        return x.to(dtype), None if adj is None else adj.to(dtype)

    def padded(self, batch: AnyBatch | Tensor, adj: Tensor | None) -> Padded:
        """The prepared `x`, the graph, `mask` and `pos`, for a model that takes any nodes.

        A dense batch that does not say which nodes it has, has those of the signature.
        """
        mask: Tensor | None
        if isinstance(batch, Data):
            check_graph_names(self.signature, batch)
            x, adj, mask, pos = to_padded(batch)
            pos = _named_positions(batch, mask) if pos is None else pos
        else:
            x, adj = (batch, adj) if isinstance(batch, Tensor) else (batch.x, batch.adj)
            mask, pos = getattr(batch, "mask", None), getattr(batch, "pos", None)
        if x.ndim != 3 or x.shape[-1] != self.signature.shape[1]:
            raise InputError(
                f"The model takes {self.signature.shape[1]} values of each node, and got "
                f"{tuple(x.shape[1:])} nodes by values. Use the features that it was trained on."
            )
        montage, dtype = self.signature.montage, self.scaler.mean.dtype
        is_bare = pos is None and not isinstance(batch, Data)
        if is_bare and montage is not None and x.shape[1] == len(montage):
            pos = torch.tensor(montage.pos, dtype=dtype).to(x.device)[None]
        if mask is None:
            mask = torch.ones_like(x[:1, :, 0], dtype=torch.bool)
        x = self.prepare(x.to(dtype))
        adj = None if self.graph is None else self.graph(x, required(adj).to(dtype))
        x, adj = filled(x, adj, mask, 0.0)
        if pos is not None:
            mask, pos = torch.broadcast_tensors(mask[..., None], pos.to(dtype))
            mask = mask[..., 0]
        return Padded(x, adj, mask, pos)

    def nodes(self, values: Tensor, adj: Tensor | None) -> Tensor:
        """The prepared values, and then any edges that are read."""
        x = self.prepare(values)
        if self.edge_reader is None:
            return x
        adj = required(adj)
        with as_in_training():
            return self.edge_reader(x, adj)

    def with_graph(
        self, x: Tensor, values: Tensor, adj: Tensor | None, shared_once: bool = False
    ) -> tuple[Tensor, ...]:
        """`x` and any graph. One that all samples share is repeated, unless `shared_once`."""
        if self.graph is None:
            return (x,)
        # A graph is learned from the nodes' own features, without the edges that they read.
        without_edges = self.edge_reader is not None and self.graph.learned is not None
        adj = self.graph(self.prepare(values) if without_edges else x, adj)
        if shared_once:
            return x, adj
        # A copy, since PyG's `dense_to_sparse` refuses a view that only repeats one graph.
        one = adj.shape if adj.ndim == 2 else adj.shape[1:]
        return x, adj.expand(x.shape[0], *one).contiguous()


def _named_positions(data: Data, mask: Tensor) -> Tensor | None:
    """`[batch, nodes, 3]`, if every graph's `ch_names` are electrodes."""
    names = list(getattr(data, "ch_names", ()))
    each = [names] if names and isinstance(names[0], str) else names
    known = {own: place_nodes(list(own), None)[1] for own in set(map(tuple, each))}
    places = [own.pos for own in (known[tuple(one)] for one in each) if own is not None]
    if list(map(len, places)) != mask.sum(dim=1).tolist():
        return None
    return (
        pad_sequence([torch.tensor(own) for own in places], batch_first=True)
        .float()
        .to(mask.device)
    )
