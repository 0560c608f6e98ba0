"""The base of models whose network is written for PyG's sparse batches."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from torch import Tensor, nn
from torch_geometric.nn import MessagePassing

from eeggraphs.data import Signature
from eeggraphs.nn import to_sparse
from eeggraphs.training.classifier import Classifier
from eeggraphs.training.graph_source import GraphSource
from eeggraphs.training.modes import on_any_batch
from eeggraphs.training.predicting import AnyBatch


class SparseClassifier(Classifier):
    """A classifier whose network takes a `Batch`, with a column of `edge_attr` for each band.

    A pair whose weights are all 0 is no edge. Finding those makes a GPU wait once in each step.
    """

    def build_graph(self, signature: Signature) -> GraphSource:
        return GraphSource(signature, signature.shape, keep_bands=True)

    def forward(self, batch: AnyBatch | Tensor, adj: Tensor | None = None) -> Tensor:
        data = to_sparse(*self.inputs(batch, adj))
        with _unmasked(self.network) if self.edge_mask.explain else nullcontext():
            return on_any_batch(self.network, lambda: self.network(data))


@contextmanager
def _unmasked(network: nn.Module) -> Iterator[None]:
    """An explainer's mask has scaled the weights already, and is for edges in another order."""
    layers = [layer for layer in network.modules() if isinstance(layer, MessagePassing)]
    for layer in layers:
        layer.explain = False
    try:
        yield
    finally:
        for layer in layers:
            layer.explain = True
