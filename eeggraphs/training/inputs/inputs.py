"""From a batch in any form to a network's arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from torch import Tensor
from torch_geometric.data import Data

from eeggraphs.data import DenseBatch, Samples, Signature
from eeggraphs.data.samples.names import check_graph_names
from eeggraphs.errors import InputError
from eeggraphs.nn import EdgeReader, to_dense
from eeggraphs.training.inputs.edges import as_in_training, required
from eeggraphs.training.inputs.graph_source import GraphSource
from eeggraphs.training.inputs.scaler import Scaler

AnyBatch: TypeAlias = DenseBatch | Data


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
        if tuple(x.shape[1:]) != self.signature.shape:
            raise InputError(
                f"The model takes {self.signature.shape} nodes by values, and got "
                f"{tuple(x.shape[1:])}. Use the electrodes and features that it was trained on."
            )
        dtype = self.scaler.mean.dtype
        return x.to(dtype), None if adj is None else adj.to(dtype)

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
