"""The one place where PyG's sparse form becomes the dense form, and back."""

import torch
from torch import Tensor
from torch_geometric.data import Batch, Data
from torch_geometric.utils import to_dense_adj, to_dense_batch


def to_dense(data: Data) -> tuple[Tensor, Tensor | None]:
    """`x` and `adj` of a `Data`, or of a `Batch` whose graphs all have the same number of nodes.

    With an `edge_attr` of one column for each band, `adj` is `[batch, bands, nodes, nodes]`.
    Without `edge_index` it is `None`, and without weights every edge weighs 1.

    Args:
        data: One graph, or a batch of them. The weights are its `edge_attr`, or else its
            `edge_weight`.

    Shapes:
        `data.x [all nodes, features]` -> `x [batch, nodes, features]`, `adj [batch, nodes, nodes]`.
        A single graph gives a batch of 1.

    Example:
        >>> import torch
        >>> from torch_geometric.data import Data
        >>> x, adj = to_dense(Data(torch.randn(2, 5), edge_index=torch.tensor([[0], [1]])))
        >>> x.shape, adj.tolist()
        (torch.Size([1, 2, 5]), [[[0.0, 1.0], [0.0, 0.0]]])
    """
    if data.x is None:
        raise ValueError("The graph has no node features. Set `data.x`.")
    ptr = data.ptr if "ptr" in data else torch.tensor([0, len(data.x)])
    sizes = ptr.diff().unique().tolist()
    if len(sizes) > 1:
        raise ValueError(
            f"The graphs of a batch must have the same nodes, but they have {sizes}. "
            "Give every recording the same electrodes, or use `to_padded`."
        )
    x = data.x.reshape(len(ptr) - 1, sizes[0], -1)
    if data.edge_index is None:
        return x, None
    weights = data.edge_weight if data.edge_attr is None else data.edge_attr
    graph = torch.arange(len(x), device=x.device).repeat_interleave(sizes[0])
    adj = to_dense_adj(data.edge_index, graph, weights, sizes[0], len(x)).to(x.dtype)
    return x, adj.movedim(-1, 1) if adj.ndim == 4 else adj


def to_padded(data: Data) -> tuple[Tensor, Tensor | None, Tensor, Tensor | None]:
    """`to_dense` for graphs of any sizes: `x`, `adj`, `mask [batch, nodes]`, and any `pos`.

    Smaller graphs are padded with zeros to the size of the largest, and `mask` is false for the
    padding. `adj` is `None` without `edge_index`, and `pos` is `None` without positions.

    Args:
        data: One graph, or a batch of them.

    Shapes:
        `data.x [all nodes, features]` -> `x [batch, nodes, features]`, `adj [batch, nodes, nodes]`
        or `[batch, bands, nodes, nodes]`, `mask [batch, nodes]`, `pos [batch, nodes, axes]`

    Example:
        >>> import torch
        >>> from torch_geometric.data import Batch, Data
        >>> batch = Batch.from_data_list([Data(torch.randn(2, 5)), Data(torch.randn(3, 5))])
        >>> x, adj, mask, pos = to_padded(batch)
        >>> x.shape, mask.tolist()
        (torch.Size([2, 3, 5]), [[True, True, False], [True, True, True]])
    """
    if data.x is None:
        raise ValueError("The graph has no node features. Set `data.x`.")
    sizes = data.ptr.diff() if "ptr" in data else torch.tensor([len(data.x)], device=data.x.device)
    graph = torch.arange(len(sizes), device=sizes.device).repeat_interleave(sizes)
    x, mask = to_dense_batch(data.x.reshape(len(graph), -1), graph, batch_size=len(sizes))
    pos = None if data.pos is None else to_dense_batch(data.pos, graph, batch_size=len(sizes))[0]
    if data.edge_index is None:
        return x, None, mask, pos
    weights = data.edge_weight if data.edge_attr is None else data.edge_attr
    adj = to_dense_adj(data.edge_index, graph, weights, x.shape[1], len(x)).to(x.dtype)
    return x, adj.movedim(-1, 1) if adj.ndim == 4 else adj, mask, pos


def without_padding(adj: Tensor, mask: Tensor) -> Tensor:
    """`adj [..., nodes, nodes]` without the edges of the nodes that `mask [..., nodes]` lacks."""
    is_node = mask != 0
    return torch.where(is_node.unsqueeze(-1) & is_node.unsqueeze(-2), adj, 0.0)


def with_zero_padding(x: Tensor, mask: Tensor) -> Tensor:
    """`x [..., nodes, features]` with 0 for the nodes that `mask [..., nodes]` lacks."""
    return torch.where(mask.unsqueeze(-1) != 0, x, 0.0)


def to_sparse(
    x: Tensor,
    adj: Tensor,
    merged: Tensor | None = None,
    mask: Tensor | None = None,
    pos: Tensor | None = None,
) -> Batch:
    """The inverse of `to_dense` and `to_padded`, for all samples at once. Gradients reach `adj`.

    Args:
        x: `[batch, nodes, features]`.
        adj: `[batch, nodes, nodes]` or `[batch, bands, nodes, nodes]`, with 1 in place of `batch`
            for a shared graph. A pair is an edge unless all its weights are 0.
        merged: One weight for each pair. By default, the mean over the bands.
        mask: `[batch or 1, nodes]`, to leave out the padding.
        pos: `[batch or 1, nodes, axes]`.

    Returns:
        `x`, `edge_index`, `edge_weight`, `edge_attr [edges, bands]`, `batch`, `ptr` and any `pos`.

    Shapes:
        `x [batch, nodes, features]`, `adj [batch, nodes, nodes]` -> a `Batch` with
        `x [all nodes, features]`, `edge_index [2, edges]` and `edge_weight [edges]`

    Example:
        >>> import torch
        >>> batch = to_sparse(torch.randn(8, 3, 5), 1 - torch.eye(3)[None])  # 6 edges in each.
        >>> batch.x.shape, batch.edge_index.shape
        (torch.Size([24, 5]), torch.Size([2, 48]))
    """
    size, nodes = x.shape[:2]
    columns = (adj if adj.ndim == 4 else adj.unsqueeze(-3)).expand(size, -1, -1, -1)
    merged = columns.mean(dim=1) if merged is None else merged.expand(size, -1, -1)
    is_edge = columns.ne(0).any(dim=1)
    if mask is not None:
        mask = mask.bool().expand(size, -1)
        is_edge = is_edge & mask[:, :, None] & mask[:, None, :]
    sample, row, col = is_edge.nonzero(as_tuple=True)
    data = Batch(
        x=x.flatten(0, 1),
        edge_index=torch.stack([row, col]) + sample * nodes,
        edge_weight=merged[sample, row, col],
        edge_attr=columns[sample, :, row, col],
        batch=torch.arange(size, device=x.device)[:, None].expand(-1, nodes).flatten(),
        ptr=torch.arange(size + 1, device=x.device) * nodes,
    )
    if pos is not None:
        data.pos = pos.expand(size, -1, -1).flatten(0, 1)
    if mask is not None:
        kept = mask.flatten()
        data.edge_index = (kept.cumsum(dim=0) - 1)[data.edge_index]
        data.x, data.batch = data.x[kept], data.batch[kept]
        data.ptr = torch.cat([data.ptr[:1], mask.sum(dim=1).cumsum(dim=0)])
        if pos is not None:
            data.pos = data.pos[kept]
    return data


def normalize(adj: Tensor) -> Tensor:
    """`D^-1/2 A D^-1/2`, where the degrees `D` are sums of absolute weights."""
    scale = inverse_sqrt(adj.abs().sum(dim=-1, keepdim=True))
    return scale * adj * scale.mT


def inverse_sqrt(degree: Tensor) -> Tensor:
    """`degree ** -0.5`, and 0 for an isolated node, with a finite gradient there too."""
    connected = degree > 1e-20
    return torch.where(connected, degree, 1.0).rsqrt() * connected
