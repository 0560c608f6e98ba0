"""A layer that hands the values of a node's edges to the node."""

from collections.abc import Iterable
from typing import Final

import torch
from torch import Tensor, nn

# An edge that varies by less than this share of its graph's largest is constant but for rounding.
_ROUNDING = 1e-6


class EdgeReader(nn.Module):
    """Append to each node's features its row of every graph, with each edge standardised.

    `out[i] = [x[i], z[0, i, :], z[1, i, :], ...]`, where `z = (adj - mean) / std` within ±10.

    A normalised convolution uses a graph only to smooth `x`, and loses the edges' own values.
    Behind this layer, any network can learn from them. The statistics are buffers, which `fit`
    measures; until then the mean is 0 and the deviation 1. An edge that was constant gives 0.

    Args:
        num_nodes: The nodes.
        num_graphs: The graphs of one sample, counting each band.

    Shapes:
        `x [batch, nodes, features]`, `adj [batch, num_graphs, nodes, nodes]` (without the graphs'
        axis if there is one) -> `[batch, nodes, features + num_graphs * nodes]`

    Example:
        >>> import torch
        >>> reader = EdgeReader(19, num_graphs=2).fit(torch.rand(32, 2, 19, 19))
        >>> reader(torch.randn(8, 19, 5), torch.rand(8, 2, 19, 19)).shape  # 5 + 2 * 19
        torch.Size([8, 19, 43])
    """

    mean: Tensor
    gain: Tensor
    _limit: Final[float] = 10.0  # No single artefact may outvote all other edges.

    def __init__(self, num_nodes: int, num_graphs: int = 1) -> None:
        super().__init__()
        self.num_nodes, self.num_graphs = num_nodes, num_graphs
        self.register_buffer("mean", torch.zeros(num_graphs, num_nodes, num_nodes))
        self.register_buffer("gain", torch.ones(num_graphs, num_nodes, num_nodes))

    @property
    def edge_channels(self) -> int:
        """The features that a node gains."""
        return self.num_graphs * self.num_nodes

    def reset_parameters(self) -> None:
        """Forget the statistics."""
        self.mean.zero_()
        self.gain.fill_(1.0)

    @torch.no_grad()
    def fit(self, adj: Tensor | Iterable[Tensor]) -> "EdgeReader":
        """Measure each edge on the training graphs, and on no others: one batch, or several."""
        count, total, squares = 0, torch.zeros(()), torch.zeros(())
        for batch in [adj] if isinstance(adj, Tensor) else adj:
            values = self._with_axes(batch).cpu().double()
            count += len(values)
            total = total + values.sum(dim=0)
            squares = squares + values.square().sum(dim=0)
        if not count:
            raise ValueError("There are no graphs to measure the edges on.")
        mean, mean_square = total / count, squares / count
        std = (mean_square - mean.square()).clamp(min=0).sqrt()
        largest = mean_square.amax(dim=(-2, -1), keepdim=True).sqrt()
        self.mean.copy_(mean)
        self.gain.copy_(torch.where(std > _ROUNDING * largest + 1e-30, 1 / std, 0.0))
        return self

    def mirrored(self) -> Tensor:
        """For each graph: whether it was symmetric or antisymmetric in `fit`, by its statistics."""
        statistics = torch.stack([self.mean.abs(), self.gain], dim=1)
        return torch.isclose(statistics, statistics.mT).flatten(1).all(dim=1)

    def distinct(self) -> Tensor:
        """A mask `[num_graphs, nodes, nodes]` of the edges that varied, a mirrored pair once."""
        upper = torch.ones_like(self.gain, dtype=torch.bool).triu()
        return (self.gain > 0) & (upper | ~self.mirrored()[:, None, None])

    def standardize(self, adj: Tensor) -> Tensor:
        """The `z` of the equation, `[batch, num_graphs, nodes, nodes]`."""
        return (self._with_axes(adj) - self.mean).mul_(self.gain).clamp_(-self._limit, self._limit)

    def forward(self, x: Tensor, adj: Tensor) -> Tensor:
        z = self.standardize(adj).to(x.dtype).expand(x.shape[0], -1, -1, -1)
        parts = [x]
        parts.extend(z.unbind(dim=1))
        return torch.cat(parts, dim=-1)

    def _with_axes(self, adj: Tensor) -> Tensor:
        shaped = adj[None] if adj.ndim == 2 else adj
        shaped = shaped[:, None] if shaped.ndim == 3 else shaped
        if shaped.shape[1:] != self.mean.shape:
            raise ValueError(
                f"EdgeReader takes `adj` of the shape [batch, {self.num_graphs}, {self.num_nodes}, "
                f"{self.num_nodes}], and got {list(adj.shape)}."
            )
        return shaped

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.num_nodes}, num_graphs={self.num_graphs})"
