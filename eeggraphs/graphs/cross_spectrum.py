"""The graphs `instantaneous` and `lagged` together, from which any montage's can be had."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from eeggraphs.graphs.base import Graph
from eeggraphs.graphs.logarithm import Instantaneous, Lagged
from eeggraphs.nn.matrix_functions import mean_diagonal, of_eigenvalues


class LogSpectrum(NamedTuple):
    """The settings of a sample's graphs `[instantaneous, lagged]`.

    The two are the real and imaginary part of one matrix logarithm. So the cross-spectrum can be
    got back, restricted and re-referenced, without the signal.
    """

    bands: Sequence[str]
    shrinkage: float

    @classmethod
    def of(cls, graph: Graph | None) -> "LogSpectrum | None":
        """`None`, unless the graph is just those two, with the same settings and unrefined."""
        if graph is None or not isinstance(first := graph.parts[0], Instantaneous):
            return None
        plain = (kind(first.bands, first.shrinkage).spec() for kind in (Instantaneous, Lagged))
        is_plain = [part.spec() for part in graph.parts] == list(plain)
        return cls(first.bands, first.shrinkage) if is_plain else None

    def logarithm(self, adj: Tensor) -> Tensor:
        """`[..., bands, nodes, nodes]`, complex, from `[..., 2 * bands, nodes, nodes]`."""
        return torch.complex(*adj.chunk(2, dim=-3))

    def spectrum(self, adj: Tensor) -> Tensor:
        """The cross-spectrum, without what shrinkage added to its diagonal."""
        shrunk = of_eigenvalues(self.logarithm(adj), torch.exp)
        floor = mean_diagonal(shrunk) * self.shrinkage / (1 + self.shrinkage)
        return shrunk - floor * torch.eye(adj.shape[-1])

    def restricted(self, spectrum: Tensor, nodes: Tensor, average_reference: bool) -> Tensor:
        """The cross-spectrum of these nodes, against their own average if that is the reference."""
        own = spectrum[..., nodes[:, None], nodes]
        if average_reference:
            own = own - own.mean(dim=-1, keepdim=True)
            own = own - own.mean(dim=-2, keepdim=True)
        return own

    def graphs(self, spectrum: Tensor) -> Tensor:
        """The inverse of `spectrum`."""
        floor = self.shrinkage * mean_diagonal(spectrum)[..., 0].clamp(min=0) + 1e-30
        logarithm = of_eigenvalues(spectrum, lambda values: (values.clamp(min=0) + floor).log())
        return torch.cat([logarithm.real, logarithm.imag], dim=-3)
