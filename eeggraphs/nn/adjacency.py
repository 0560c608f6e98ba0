"""Layers that learn a graph."""

from collections.abc import Callable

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
    gradient; here it starts small and positive.

    Args:
        in_channels: The features of a node.
        refine: Applied to the graph, for example to sparsify it.

    Shapes:
        `x [..., nodes, in_channels]` -> `[..., nodes, nodes]`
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


class FreeAdjacency(nn.Module):
    """One graph for all samples, as a free parameter (Song et al. 2018, DGCNN).

    `A = relu((W + Wᵀ) / 2)`, without self-loops.

    Args:
        num_nodes: The nodes.
        refine: Applied to the graph, for example to sparsify it.

    Shapes:
        anything -> `[1, nodes, nodes]`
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
