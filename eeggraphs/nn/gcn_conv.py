"""Kipf and Welling's graph convolution by batched matrix products."""

import torch
from torch import Tensor, nn

from eeggraphs.nn.dense import normalize, with_zero_padding, without_padding


class DenseKipfConv(nn.Module):
    """The graph convolution of Kipf and Welling (2017, doi:10.48550/arXiv.1609.02907).

    `out = D^-1/2 A D^-1/2 x W + b`, where every node of `A` without a self-loop gets one of
    weight 1.

    It equals PyG's `GCNConv`, and loads that layer's `state_dict`. PyG's own `DenseGCNConv`
    clamps degrees at 1; here they are sums of absolute weights, so signed graphs work too.

    Args:
        in_channels: The features of a node on the way in.
        out_channels: The features of a node on the way out.
        bias: Whether to add `b`.

    Shapes:
        `x [..., nodes, in_channels]`, `adj [..., nodes, nodes]`, any `mask [..., nodes]` ->
        `[..., nodes, out_channels]`

    Example:
        >>> import torch
        >>> x, adj = torch.randn(8, 19, 5), torch.rand(8, 19, 19)
        >>> DenseKipfConv(5, 32)(x, adj).shape
        torch.Size([8, 19, 32])
    """

    def __init__(self, in_channels: int, out_channels: int, bias: bool = True) -> None:
        super().__init__()
        self.in_channels, self.out_channels = in_channels, out_channels
        self.lin = nn.Linear(in_channels, out_channels, bias=False)
        self.bias = nn.Parameter(torch.empty(out_channels)) if bias else None
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draw new weights."""
        nn.init.xavier_uniform_(self.lin.weight)
        if self.bias is not None:
            nn.init.zeros_(self.bias)

    def forward(self, x: Tensor, adj: Tensor, mask: Tensor | None = None) -> Tensor:
        """Nodes outside `mask [..., nodes]` change nothing, and get 0."""
        if mask is not None:
            x = with_zero_padding(x, mask)
            adj = without_padding(adj, mask)
        loops = torch.eye(adj.shape[-1], dtype=torch.bool, device=adj.device)
        adj = adj.masked_fill(loops & (adj == 0), 1.0).mT
        out = normalize(adj).to(x.dtype) @ self.lin(x)
        if self.bias is not None:
            out = out + self.bias
        return out if mask is None else with_zero_padding(out, mask)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.in_channels}, {self.out_channels})"
