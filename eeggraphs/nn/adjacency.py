"""Layers that learn a graph."""

from collections.abc import Callable
from typing import Final

import torch
from torch import Tensor, nn

Refine = Callable[[Tensor], Tensor]


def feature_adjacency(x: Tensor, weight: Tensor) -> Tensor:
    """The equation of `FeatureAdjacency`, for `weight [1, features]`."""
    gaps = (x.unsqueeze(-2) - x.unsqueeze(-3)).abs()
    adj = nn.functional.linear(gaps, weight).squeeze(-1).relu().softmax(dim=-1)
    return (adj + adj.mT) / 2


class FeatureAdjacency(nn.Module):
    """A graph for each sample, from its node features (Hu et al. 2024, equation 5).

    `S[m, n] = softmax over n of relu(w · |x_m - x_n|)`, and `A = (S + Sᵀ) / 2`, since a
    Laplacian needs a symmetric graph. The paper starts `w` at zero, where the ReLU passes no
    gradient; here it starts small and positive. Nodes that differ most get the strongest edge, and
    if training takes `w` below zero, the graph is flat for good; see `SimilarityAdjacency`.

    Args:
        in_channels: The features of a node.
        refine: Applied to the graph, for example to sparsify it.

    Shapes:
        `x [..., nodes, in_channels]` -> `[..., nodes, nodes]`

    Example:
        >>> import torch
        >>> FeatureAdjacency(5)(torch.randn(8, 19, 5)).shape
        torch.Size([8, 19, 19])
    """

    def __init__(self, in_channels: int, refine: Refine | None = None) -> None:
        super().__init__()
        self.in_channels, self.refine = in_channels, refine
        self.weight = nn.Parameter(torch.empty(1, in_channels))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draw new weights."""
        nn.init.uniform_(self.weight, 0.5 / self.in_channels, 1.5 / self.in_channels)

    def forward(self, x: Tensor) -> Tensor:
        adj = feature_adjacency(x, self.weight)
        return adj if self.refine is None else self.refine(adj)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.in_channels})"


class SimilarityAdjacency(FeatureAdjacency):
    """A graph for each sample that joins the nodes whose features are alike.

    `S[m, n] = softmax over n ≠ m of -3 mean(exp(w) |x_m - x_n|) / g`, and `A = (S + Sᵀ) / 2`, where
    `g` is the mean of `|x_m - x_n|` over the whole sample. It is `FeatureAdjacency` without the two
    ways in which that goes flat: no weight can die behind a ReLU, and the scale of `x` is lost.

    Args:
        in_channels: The features of a node.
        refine: Applied to the graph, for example to sparsify it.

    Shapes:
        `x [..., nodes, in_channels]` -> `[..., nodes, nodes]`

    Example:
        >>> import torch
        >>> adj = SimilarityAdjacency(1)(torch.tensor([[0.0], [0.1], [5.0]]))
        >>> adj.shape, bool(adj[0, 1] > adj[0, 2])  # Node 0 is more like node 1 than node 2.
        (torch.Size([3, 3]), True)
    """

    _sharpness: Final[float] = 3.0  # With 1, the edges differ too little to change a prediction.
    _smallest_gap: Final[float] = 1e-4  # Nodes that are nearer than this count as equal.

    def reset_parameters(self) -> None:
        """Weigh all features alike."""
        nn.init.zeros_(self.weight)

    def forward(self, x: Tensor) -> Tensor:
        gaps = (x.unsqueeze(-2) - x.unsqueeze(-3)).abs()
        distance = nn.functional.linear(gaps, self.weight.exp() / self.in_channels).squeeze(-1)
        usual = gaps.mean(dim=(-3, -2, -1))[..., None, None] + self._smallest_gap
        loops = torch.eye(x.shape[-2], dtype=torch.bool, device=x.device)
        scores = -self._sharpness * distance / usual
        if x.shape[-2] > 1:  # A lone node's softmax would be NaN.
            scores = scores.masked_fill(loops, float("-inf"))
        adj = scores.softmax(dim=-1) * ~loops
        adj = (adj + adj.mT) / 2
        return adj if self.refine is None else self.refine(adj)


class FreeAdjacency(nn.Module):
    """One graph for all samples, as a free parameter (Song et al. 2018, DGCNN).

    `A = relu((W + Wᵀ) / 2)`, without self-loops.

    Args:
        num_nodes: The nodes.
        refine: Applied to the graph, for example to sparsify it.

    Shapes:
        anything -> `[1, nodes, nodes]`

    Example:
        >>> adj = FreeAdjacency(19)()
        >>> adj.shape, adj.equal(adj.mT)
        (torch.Size([1, 19, 19]), True)
    """

    def __init__(self, num_nodes: int, refine: Refine | None = None) -> None:
        super().__init__()
        self.num_nodes, self.refine = num_nodes, refine
        self.weight = nn.Parameter(torch.empty(num_nodes, num_nodes))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draw new weights, all positive so that every edge gets a gradient."""
        nn.init.uniform_(self.weight, 0.01, 0.2)

    def forward(self, x: Tensor | None = None) -> Tensor:
        upper = ((self.weight + self.weight.T) / 2).relu().triu(1)
        adj = (upper + upper.T).unsqueeze(0)
        return adj if self.refine is None else self.refine(adj)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.num_nodes})"
