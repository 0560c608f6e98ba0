"""The base of models that take the graphs themselves as their input."""

from dataclasses import replace

import pandas as pd
from torch import Tensor

from eeggraphs.data import Signature
from eeggraphs.nn import EdgeReader
from eeggraphs.training.classifier import Classifier
from eeggraphs.training.inputs import edges
from eeggraphs.training.inputs.graph_source import GraphSource, labelled
from eeggraphs.training.inputs.inputs import AnyBatch


class ConnectomeClassifier(Classifier):
    """A classifier whose network gets `adj [batch, graphs and bands, nodes, nodes]`.

    It reads edges whatever `read_edges` says, and gets them in `adj` and not beside `x`. Each is
    standardised on the training samples. A graph from positions, or one that is learned, stays as
    it is.
    """

    def build_reader(self, signature: Signature) -> EdgeReader | None:
        return edges.make_reader(self.input_options.with_own_graph(signature))

    def build_graph(self, signature: Signature) -> GraphSource:
        as_they_come = replace(signature, centred_graphs=())  # They are read, so they stay centred.
        return GraphSource(as_they_come, signature.shape, keep_bands=True)

    @property
    def wants_edges(self) -> bool:
        return True

    def why_no_edges(self) -> str | None:
        return edges.why_no_edges(self.network_signature) or super().why_no_edges()

    @property
    def network_signature(self) -> Signature:
        return self.input_options.with_own_graph(self.signature)

    def node_inputs(self, x: Tensor, adj: Tensor | None) -> Tensor:
        return self.prepare(x)

    def inputs(self, batch: AnyBatch | Tensor, adj: Tensor | None = None) -> tuple[Tensor, ...]:
        x, adj = super().inputs(batch, adj)
        if self.edge_reader is None:
            return x, adj if adj.ndim == 4 else adj[:, None]
        with edges.as_in_training():
            return x, self.edge_reader.standardize(adj)

    def adjacency(self, batch: AnyBatch) -> dict[str, pd.DataFrame]:
        assert self.graph is not None
        adj = self.graph.merge(super().inputs(batch)[1])  # Standardised, its mean would be 0.
        return {self.graph.name: labelled(adj, self.ch_names)}
