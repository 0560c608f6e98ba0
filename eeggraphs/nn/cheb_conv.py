"""Chebyshev graph convolution by batched matrix products."""

import torch
from torch import Tensor, nn

from eeggraphs.nn.dense import inverse_sqrt, with_zero_padding, without_padding


class DenseChebConv(nn.Module):
    """The Chebyshev convolution of Defferrard et al. (2016, doi:10.48550/arXiv.1606.09375).

    `out = sum over k < K of T_k(L) x W_k + b`, where `T_k` is the Chebyshev polynomial and
    `L = -D^-1/2 A D^-1/2` is the normalised Laplacian rescaled with a largest eigenvalue of 2.

    It equals PyG's `ChebConv`, and loads that layer's `state_dict`. Like it, it ignores
    self-loops. Degrees are sums of absolute weights, so signed graphs work too.

    Args:
        in_channels: The features of a node on the way in.
        out_channels: The features of a node on the way out.
        K: The number of polynomials, which reach `K - 1` hops.
        bias: Whether to add `b`.

    Shapes:
        `x [..., nodes, in_channels]`, `adj [..., nodes, nodes]`, any `mask [..., nodes]` ->
        `[..., nodes, out_channels]`

    Example:
        >>> import torch
        >>> x, adj = torch.randn(8, 19, 5), torch.rand(8, 19, 19)
        >>> DenseChebConv(5, 32, K=3)(x, adj).shape
        torch.Size([8, 19, 32])
    """

    def __init__(self, in_channels: int, out_channels: int, K: int, bias: bool = True) -> None:
        super().__init__()
        if K < 1:
            raise ValueError(f"K must be at least 1, not {K}.")
        self.in_channels, self.out_channels, self.K = in_channels, out_channels, K
        self.lins = nn.ModuleList(nn.Linear(in_channels, out_channels, False) for _ in range(K))
        self.bias = nn.Parameter(torch.empty(out_channels)) if bias else None
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draw new weights."""
        for weight in self.lins.parameters():
            nn.init.xavier_uniform_(weight)
        if self.bias is not None:
            nn.init.zeros_(self.bias)

    def forward(
        self,
        x: Tensor,
        adj: Tensor,
        normalized: bool | Tensor | None = False,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Nodes outside the mask change nothing, and get 0.

        As in PyG's dense layers, the mask may be the third argument: `conv(x, adj, mask)`. With
        `normalized=True`, `adj` is a `scaled_laplacian`, which several layers can so share.
        """
        is_laplacian = False
        if isinstance(normalized, Tensor):
            if mask is not None:
                raise ValueError("There are two masks. Give one, and `normalized` as a bool.")
            mask = normalized
        elif normalized is not None:
            is_laplacian = normalized
        if mask is None:
            return self._convolve(x, adj, is_laplacian)
        out = self._convolve(with_zero_padding(x, mask), without_padding(adj, mask), is_laplacian)
        return with_zero_padding(out, mask)

    def _convolve(self, x: Tensor, adj: Tensor, normalized: bool) -> Tensor:
        terms = [x]
        weights: list[Tensor] = [lin.weight for lin in self.lins]  # type: ignore[misc]
        if self.K > 1:
            laplacian = (adj if normalized else scaled_laplacian(adj)).mT.to(x.dtype)
            terms.append(_product(laplacian, x))
            for _ in range(3, self.K):
                terms.append(_product(laplacian, terms[-1]).mul_(2).sub_(terms[-2]))
            if self.K > 2:
                # The last step of T_k = 2 L T_k-1 - T_k-2 costs less on the weights than the nodes.
                terms.append(_product(laplacian, terms[-1]))
                weights[-3] = weights[-3] - weights[-1]
                weights[-1] = 2 * weights[-1]
        return _weighted_sum(terms, weights, self.bias)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.in_channels}, {self.out_channels}, K={self.K})"


def scaled_laplacian(adj: Tensor, mask: Tensor | None = None) -> Tensor:
    """`-D^-1/2 A D^-1/2` without self-loops or padding. Its eigenvalues lie between -1 and 1.

    Several `DenseChebConv` layers on one graph can share it: `conv(x, laplacian, normalized=True)`.

    Args:
        adj: The edge weights `A`. The degrees `D` are sums of their absolute values.
        mask: True for real nodes and false for padding, whose edges are dropped.

    Shapes:
        `adj [..., nodes, nodes]`, `mask [..., nodes]` -> `[..., nodes, nodes]`

    Example:
        >>> import torch
        >>> scaled_laplacian(torch.tensor([[0.0, 4.0], [4.0, 0.0]]))[0, 1]
        tensor(-1.)
    """
    adj = adj if mask is None else without_padding(adj, mask)
    no_loops = 1 - torch.eye(adj.shape[-1], dtype=adj.dtype, device=adj.device)
    scale = inverse_sqrt(adj.abs().mul_(no_loops).sum(dim=-1, keepdim=True))
    return (-scale * adj).mul_(no_loops).mul_(scale.mT)


def _product(laplacian: Tensor, x: Tensor) -> Tensor:
    """On small graphs, the views with which `@` prepares for `bmm` cost as much as the product."""
    if laplacian.ndim == 3 and x.ndim == 3:
        return torch.bmm(laplacian.expand(x.shape[0], -1, -1), x)
    return laplacian @ x


def _weighted_sum(terms: list[Tensor], weights: list[Tensor], bias: Tensor | None) -> Tensor:
    out_channels, in_channels = weights[0].shape
    if in_channels < out_channels:  # Copying the terms costs less than passes over the result.
        return nn.functional.linear(torch.cat(terms, dim=-1), torch.cat(weights, dim=1), bias)
    out = nn.functional.linear(terms[0].reshape(-1, in_channels), weights[0], bias)
    for k in range(1, len(terms)):
        out = torch.addmm(out, terms[k].reshape(-1, in_channels), weights[k].T)
    return out.unflatten(0, terms[-1].shape[:-1])
