"""The one place where PyG's sparse form becomes the dense form."""

import torch
from torch import Tensor
from torch_geometric.data import Data
from torch_geometric.utils import to_dense_adj


def to_dense(data: Data) -> tuple[Tensor, Tensor | None]:
    """`x` and `adj` of a `Data`, or of a `Batch` whose graphs all have the same number of nodes.

    With an `edge_attr` of one column for each band, `adj` is `[batch, bands, nodes, nodes]`.
    Without `edge_index` it is `None`, and without weights every edge weighs 1.
    """
    if data.x is None:
        raise ValueError("The graph has no node features. Set `data.x`.")
    ptr = data.ptr if "ptr" in data else torch.tensor([0, len(data.x)])
    sizes = ptr.diff().unique().tolist()
    if len(sizes) > 1:
        raise ValueError(
            f"The graphs of a batch must have the same nodes, but they have {sizes}. "
            "Give every recording the same electrodes."
        )
    x = data.x.reshape(len(ptr) - 1, sizes[0], -1)
    if data.edge_index is None:
        return x, None
    weights = data.edge_weight if data.edge_attr is None else data.edge_attr
    graph = torch.arange(len(x), device=x.device).repeat_interleave(sizes[0])
    adj = to_dense_adj(data.edge_index, graph, weights, sizes[0], len(x)).to(x.dtype)
    return x, adj.movedim(-1, 1) if adj.ndim == 4 else adj


def inverse_sqrt(degree: Tensor) -> Tensor:
    """`degree ** -0.5`, and 0 for an isolated node, with a finite gradient there too."""
    connected = degree > 1e-20
    return torch.where(connected, degree, 1.0).rsqrt() * connected
