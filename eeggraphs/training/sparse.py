"""The base of models whose network is written for PyG's sparse batches."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from torch import Tensor, nn
from torch_geometric.nn import MessagePassing

from eeggraphs.data import Signature
from eeggraphs.nn import to_sparse
from eeggraphs.training.classifier import Classifier
from eeggraphs.training.inputs.graph_source import GraphSource


class SparseClassifier(Classifier):
    """A classifier whose network takes a `Batch`, with a column of `edge_attr` for each band.

    A pair whose weights are all 0 is no edge. Finding those makes a GPU wait once in each step.
    """

    def build_graph(self, signature: Signature) -> GraphSource:
        return GraphSource(signature, signature.shape, keep_bands=True)

    def call_network(self, *inputs: Tensor) -> Tensor:
        with _unmasked(self.network) if self.edge_mask.explain else nullcontext():
            x, adj, *padding = inputs
            return self.network(to_sparse(x, adj, None, *padding))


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
