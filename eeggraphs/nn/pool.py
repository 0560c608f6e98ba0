"""Graph pooling on pairs of nodes."""

import torch
from torch import Tensor, nn

from eeggraphs.nn.dense import inverse_sqrt


class GraphPool(nn.Module):
    """Max pooling of size 2, on the pairs that heavy-edge matching finds in a reference graph.

    This is Graclus coarsening (Dhillon et al. 2007, doi:10.1109/TPAMI.2007.1115), made
    deterministic: edges are taken by their normalised weight, heaviest first. A pair's features
    are its maxima, and the edge between two pairs is the sum of the edges between their nodes.
    With an odd number of nodes, one stays alone. Until `fit`, neighbours in order are paired.

    Args:
        num_nodes: The nodes on the way in. Half as many, rounded up, come out.

    Shapes:
        `x [..., nodes, features]`, `adj [..., nodes, nodes]` -> the same with `out_nodes`

    Example:
        >>> import torch
        >>> x, adj = GraphPool(19)(torch.randn(8, 19, 5), torch.rand(8, 19, 19))
        >>> x.shape, adj.shape
        (torch.Size([8, 10, 5]), torch.Size([8, 10, 10]))
    """

    pairs: Tensor
    assignment: Tensor

    def __init__(self, num_nodes: int) -> None:
        super().__init__()
        self.num_nodes, self.out_nodes = num_nodes, (num_nodes + 1) // 2
        self.register_buffer("pairs", torch.empty(2, self.out_nodes, dtype=torch.long))
        self.register_buffer("assignment", torch.empty(self.out_nodes, num_nodes))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Forget the fitted pairs."""
        nodes = torch.arange(2 * self.out_nodes).clamp(max=self.num_nodes - 1)
        self._set_pairs(nodes.view(-1, 2).T)

    @torch.no_grad()
    def fit(self, adj: Tensor) -> Tensor:
        """Pair the nodes of `adj [nodes, nodes]`, and return the coarser graph."""
        n = self.num_nodes
        weight = (adj.abs() + adj.abs().T).fill_diagonal_(0)
        inverse = inverse_sqrt(weight.sum(dim=1)).square()
        row, col = torch.triu_indices(n, n, 1, device=adj.device)
        gain = weight[row, col] * (inverse[row] + inverse[col])
        order = gain.argsort(descending=True, stable=True)
        free, pairs = set(range(n)), []
        for i, j in zip(row[order].tolist(), col[order].tolist(), strict=True):
            if i in free and j in free:
                free -= {i, j}
                pairs.append((i, j))
        self._set_pairs(torch.tensor(sorted(pairs + [(i, i) for i in free])).T)
        return self._coarsen(adj)

    def forward(self, x: Tensor, adj: Tensor) -> tuple[Tensor, Tensor]:
        return self.maxima(x), self._coarsen(adj)

    def maxima(self, x: Tensor) -> Tensor:
        """The pooled features alone, where no layer follows that needs the graph."""
        paired = x.index_select(-2, self.pairs.T.flatten())
        # As an image with the features last. The gradient of `maximum` takes 3 times as long.
        image = paired.reshape(-1, 1, 2 * self.out_nodes, x.shape[-1]).permute(0, 3, 1, 2)
        pooled = nn.functional.max_pool2d(image, (1, 2)).permute(0, 2, 3, 1)
        return pooled.reshape_as(paired[..., ::2, :])

    def _coarsen(self, adj: Tensor) -> Tensor:
        assignment = self.assignment.to(adj)
        return assignment @ adj @ assignment.T

    def _set_pairs(self, pairs: Tensor) -> None:
        self.pairs.copy_(pairs)
        self.assignment.zero_().scatter_(1, self.pairs.T, 1.0)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.num_nodes} -> {self.out_nodes} nodes)"
