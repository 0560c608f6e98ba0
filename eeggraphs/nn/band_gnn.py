"""The network of the preset `band_gnn`."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from eeggraphs.nn.cheb_conv import DenseChebConv
from eeggraphs.nn.gabor import GaborBank, Spectrum
from eeggraphs.nn.matrix_functions import hermitian_log, inverse
from eeggraphs.nn.precision import without_autocast
from eeggraphs.nn.spd import Shrinkage

# The head's weights are of this size, and would jump at the learning rate that the bands need.
HEAD_SCALE = 0.01
_BACKGROUND_HZ = 6.0
_LIMIT = 10.0
# With fewer, the average is a poor reference, and takes away too much of each electrode.
_FEWEST_TO_AVERAGE = 12


class BandGNNNet(nn.Module):
    """Learned bands, a graph for each, and a head that reads every edge.

    A band's graph is the matrix logarithm of its cross-spectrum: power on the diagonal, coupling
    without a lag above it, and coupling with a lag below it. The head also gets each band's
    prominence, which is its power against the surrounding spectrum over all spatial directions,
    and the output of a Chebyshev layer that passes the nodes' powers along the graphs.

    Args:
        num_nodes: The electrodes. From 12 on, the signal is referenced to their average.
        num_classes: The logits.
        sfreq: The sampling rate in Hz.
        centres: The bands' initial centres in Hz.
        widths: Their initial widths; see `GaborBank`.
        shrinkage: How far the cross-spectra are pulled towards the identity; see `Shrinkage`.
        hidden_channels: The width of the Chebyshev layer.

    Shapes:
        `x [batch, num_nodes, times]` -> `[batch, num_classes]`

    Example:
        >>> import torch
        >>> BandGNNNet(19, 2, 128, centres=[10, 20], widths=[1, 2])(torch.randn(8, 19, 512)).shape
        torch.Size([8, 2])
    """

    measured = ("norm",)  # The head is solved for these statistics, so fine-tuning takes new ones.

    def __init__(
        self,
        num_nodes: int,
        num_classes: int,
        sfreq: float,
        centres: Sequence[float],
        widths: Sequence[float],
        shrinkage: float = 1e-3,
        hidden_channels: int = 8,
    ) -> None:
        super().__init__()
        self.num_nodes, self.num_bands = num_nodes, len(centres)
        self.bank = GaborBank(sfreq, centres, widths)
        self.shrinkage = Shrinkage(shrinkage)
        self.norm = nn.BatchNorm1d(self.num_bands * (num_nodes**2 + 1), affine=False)
        self.conv = DenseChebConv(self.num_bands, hidden_channels, K=2)
        self.head = nn.Linear(self.norm.num_features + num_nodes * hidden_channels, num_classes)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)

    def spectrum(self, x: Tensor) -> Spectrum:
        """That of the referenced signal."""
        if self.num_nodes >= _FEWEST_TO_AVERAGE:
            x = x - x.mean(dim=-2, keepdim=True)
        return self.bank.spectrum(x)

    def background(self, spectrum: Spectrum) -> Tensor:
        """`[batch, bands, nodes, nodes]`: the covariance of the spectrum around each band."""
        return self.shrinkage(self.bank.covariance_of(spectrum, _BACKGROUND_HZ))

    def measure(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The graphs `[batch, bands, nodes, nodes]`, and the prominences `[batch, bands]`."""
        with without_autocast(x):
            spectrum = self.spectrum(x)
            real, imaginary = self.bank.cross_spectrum_of(spectrum)
            ratio = (inverse(self.background(spectrum)) * real).sum(dim=(-2, -1))
            prominence = (ratio.clamp(min=1e-12) * _BACKGROUND_HZ / self.bank.widths).sqrt()
            imaginary = (1 - self.shrinkage.amount) * imaginary
            real, imaginary = hermitian_log(self.shrinkage(real), imaginary)
        return real.triu() + imaginary.tril(-1), prominence

    def values(self, graphs: Tensor, prominence: Tensor) -> Tensor:
        """`[batch, values]`: what `norm` standardises."""
        values = torch.cat([graphs.flatten(1), prominence], dim=1)
        return values.to(self.head.weight.dtype)

    def standardize(self, values: Tensor) -> Tensor:
        """Standardised values. A prominence counts as much as if each node had it."""
        edges, prominence = self.norm(values).clamp(-_LIMIT, _LIMIT).split(self._sizes(), dim=1)
        return torch.cat([edges, prominence * math.sqrt(self.num_nodes)], dim=1)

    def forward(self, x: Tensor) -> Tensor:
        graphs, prominence = self.measure(x)
        z = self.standardize(self.values(graphs, prominence))
        powers = z[:, : self._sizes()[0]].view_as(graphs).diagonal(dim1=-2, dim2=-1).mT
        coupling = graphs.triu(1).abs().mean(dim=1).to(z.dtype)
        hidden = self.conv(powers, coupling + coupling.mT).relu().flatten(1)
        return self.head(torch.cat([z, hidden], dim=1)) * HEAD_SCALE

    def _sizes(self) -> list[int]:
        return [self.num_bands * self.num_nodes**2, self.num_bands]
