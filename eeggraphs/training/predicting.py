"""From a batch in any form to logits, and to the graphs that gave them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch_geometric.data import Data

from eeggraphs.data import DenseBatch, Samples
from eeggraphs.data.samples.names import NAME_KEYS, check_graph_names, check_names, check_rate
from eeggraphs.errors import InputError
from eeggraphs.nn import to_dense
from eeggraphs.training import edges
from eeggraphs.training.building import Buildable
from eeggraphs.training.explaining import EdgeMask, as_graph, masking
from eeggraphs.training.modes import on_any_batch

AnyBatch: TypeAlias = DenseBatch | Data


class Predictor(Buildable):
    """The part of `Classifier` that applies a built model."""

    def __init__(self) -> None:
        super().__init__()
        self.edge_mask = EdgeMask()

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """`forward`, which also takes PyG's `x [all nodes, features], edge_index, ...`."""
        x = args[0] if args else kwargs.get("x")
        if not (isinstance(x, Tensor) and x.ndim == 2 and self.is_built) or "adj" in kwargs:
            return super().__call__(*args, **kwargs)
        graph = as_graph(len(self.ch_names), *args, **kwargs)
        x, adj = to_dense(graph)
        if adj is None or not self.edge_mask.explain:
            return super().__call__(x, adj)
        factors = self.edge_mask(graph)
        with masking(self.graph_layers(), factors):
            return super().__call__(x, adj * (factors if adj.ndim == 3 else factors[:, None]))

    def forward(self, batch: AnyBatch | Tensor, adj: Tensor | None = None) -> Tensor:
        """Logits `[batch, classes]`, from a PyG `Batch`, a `DenseBatch`, or `x` and `adj`."""
        inputs = self.inputs(batch, adj)  # First, since it says if there is no network yet.
        return on_any_batch(self.network, lambda: self.network(*inputs))

    @torch.no_grad()
    def probabilities(self, samples: Samples) -> np.ndarray:
        """`[samples, classes]`. It leaves the model in evaluation mode."""
        self.eval()
        if self.is_built:
            self._check_names(samples)
        chunks = (self.transfer_batch_to_device(c, self.device, 0) for c in samples.chunks())
        logits = torch.cat([self(chunk).cpu() for chunk in chunks])
        return logits.double().softmax(dim=1).numpy()

    def adjacency(self, batch: AnyBatch) -> dict[str, pd.DataFrame]:
        """The graphs that the network uses, by name: means over the batch, labelled by node."""
        if self.graph is None:
            return {}
        return {self.graph.name: labelled(self.graph.merge(self.inputs(batch)[1]), self.ch_names)}

    def attention(self, batch: AnyBatch) -> dict[str, pd.DataFrame]:
        """The attention weights by name, as means over the batch."""
        return {}

    def inputs(self, batch: AnyBatch | Tensor, adj: Tensor | None = None) -> tuple[Tensor, ...]:
        """The network's arguments, from a sparse or dense batch, or from `x` and `adj`."""
        values, adj = self.dense_inputs(batch, adj)
        x = self.node_inputs(values, adj)
        if self.graph is None:
            return (x,)
        # A graph is learned from the nodes' own features, without the edges that they read.
        without_edges = self.edge_reader is not None and self.graph.learned is not None
        adj = self.graph(self.prepare(values) if without_edges else x, adj)
        if getattr(self.network, "broadcasts_graph", False):
            return x, adj
        # A copy, since PyG's `dense_to_sparse` refuses a view that only repeats one graph.
        one = adj.shape if adj.ndim == 2 else adj.shape[1:]
        return x, adj.expand(x.shape[0], *one).contiguous()

    def node_inputs(self, x: Tensor, adj: Tensor | None) -> Tensor:
        """The network's `x`: the prepared values, and then any edges that are read."""
        x = self.prepare(x)
        if self.edge_reader is None:
            return x
        adj = edges.required(adj)
        with edges.as_in_training():
            return self.edge_reader(x, adj)

    def dense_inputs(
        self, batch: AnyBatch | Tensor, adj: Tensor | None = None
    ) -> tuple[Tensor, Tensor | None]:
        """The unscaled `x` and `adj` of any batch, once they are known to suit the model."""
        if not self.is_built:
            raise InputError("The model is not built yet. Fit it, or call `initialize(graphs)`.")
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

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        if isinstance(batch, Data):  # PyG would try to move each name: a signal has hundreds.
            return batch.to(device, *(key for key in batch.to_dict() if key not in NAME_KEYS))
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def predict_step(self, batch: AnyBatch, batch_idx: int) -> Tensor:
        return self(batch).softmax(dim=1)

    def _check_names(self, samples: Samples) -> None:
        given = samples.signature
        check_names(self.signature, given.nodes, given.feature_names, given.graph_bands)
        check_rate(self.signature, given.sfreq)


def labelled(adj: Tensor, nodes: Sequence[str]) -> pd.DataFrame:
    """The mean of graphs `[..., nodes, nodes]`, with the nodes' names on both axes."""
    mean = adj.detach().float().reshape(-1, *adj.shape[-2:]).mean(dim=0).cpu().numpy()
    return pd.DataFrame(mean, index=list(nodes), columns=list(nodes))
