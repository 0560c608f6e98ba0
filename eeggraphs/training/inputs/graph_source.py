"""Where a model's graph comes from: the sample, a learned layer, or the training table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from eeggraphs.data import Samples, Signature
from eeggraphs.data.samples.graph_stack import CentredGraphs
from eeggraphs.errors import InputError
from eeggraphs.graphs import Learned
from eeggraphs.training.inputs.edges import required


class GraphSource(nn.Module):
    """Gives a network its `adj`, whichever graph the data's settings name.

    Where nodes are features, a sample has no signal to make a graph from. There the construction
    runs once, on the training samples, with each feature's values as its signal.

    Messages cannot pass over a centred graph, so an aligned one gets the training mean back.

    Args:
        signature: The samples.
        shape: The nodes and values that the network sees.
        keep_bands: Pass on a graph for each band, and do not merge them.
    """

    fitted: Tensor | None
    centre: Tensor | None

    def __init__(
        self, signature: Signature, shape: tuple[int, int], keep_bands: bool = False
    ) -> None:
        super().__init__()
        self.construction = graph = signature.make_graph()
        self.keep_bands = keep_bands
        # The converters name their columns. A user's own `edge_attr` is only numbered.
        self.named_columns = not all(band.isdigit() for band in signature.graph_bands)
        self.learned = graph.layer(*shape) if isinstance(graph, Learned) else None
        on_features = graph is not None and self.learned is None and signature.nodes_are_features
        if graph and on_features and graph.needs_electrodes:
            need = "electrode positions" if graph.source == "positions" else "a signal at each node"
            raise InputError(
                f"The graph '{graph.name}' needs {need}, and here the nodes are features. Choose "
                "covariance, pearson, learned, a control, or gaussian or knn with space=features."
            )
        self.register_buffer("fitted", torch.zeros(1, shape[0], shape[0]) if on_features else None)
        shape_of_graphs = (len(signature.graph_bands),) * bool(signature.graph_bands) + shape[
            :1
        ] * 2
        if signature.own_nodes:  # One mean for each graph, whichever its nodes are.
            shape_of_graphs = (*shape_of_graphs[:-2], 1, 1)
        is_centred = signature.centred_graphs and self.from_samples
        self.register_buffer("centre", torch.zeros(shape_of_graphs) if is_centred else None)

    @property
    def name(self) -> str:
        """What reports call the graph."""
        return self.construction.name if self.construction else "graph"

    @property
    def from_samples(self) -> bool:
        """Whether the samples bring the graph with them."""
        return self.learned is None and self.fitted is None

    def fit(self, x: Tensor) -> None:
        """Make the graph of features from the scaled training samples `[samples, nodes, 1]`."""
        if self.fitted is not None and self.construction is not None:
            adj = self.construction.adjacency(x[..., 0].T)
            self.fitted.copy_(self.construction.merge(adj) if adj.ndim == 3 else adj)

    def fit_centre(self, train: Samples) -> None:
        """Measure the mean of the graphs before they were aligned."""
        if self.centre is not None and isinstance(stack := train.stored_adj, CentredGraphs):
            counts = np.bincount(stack.group[train.adj_rows], minlength=len(stack.centres))
            mean = np.tensordot(counts / counts.sum(), stack.centres, 1)
            if self.centre.shape[-1] == 1:
                edges = np.count_nonzero(mean, axis=(-2, -1)).clip(1)
                mean = np.asarray(mean.sum(axis=(-2, -1)) / edges)
            self.centre.copy_(torch.from_numpy(mean).reshape(self.centre.shape))

    def forward(self, x: Tensor, adj: Tensor | None) -> Tensor:
        if self.learned is not None:
            return self.learned(x)
        if self.fitted is not None:
            return self.fitted
        adj = required(adj)
        if self.centre is not None:
            edges = self.centre.flatten(-2)
            is_unsigned = (edges.amin(dim=-1) >= 0) & (edges.amax(dim=-1) > 0)
            adj = adj + self.centre
            adj = torch.where(is_unsigned[..., None, None], adj.clamp(min=0), adj)
        return adj if self.keep_bands else self.merge(adj)

    def merge(self, adj: Tensor) -> Tensor:
        """One graph for each sample, of however many it has."""
        if adj.ndim < 4:
            return adj
        if self.construction is not None:
            return self.construction.merge(adj)
        return adj.abs().mean(dim=1) if self.named_columns else adj.mean(dim=1)


def labelled(adj: Tensor, nodes: Sequence[str]) -> pd.DataFrame:
    """The mean of graphs `[..., nodes, nodes]`, with the nodes' names on both axes."""
    mean = adj.detach().float().reshape(-1, *adj.shape[-2:]).mean(dim=0).cpu().numpy()
    return pd.DataFrame(mean, index=list(nodes), columns=list(nodes))
