"""Graphs from coupling in frequency bands. Each returns `(..., bands, nodes, nodes)`."""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from scipy.signal.windows import tukey
from torch import Tensor

from eeggraphs.errors import InputError
from eeggraphs.features.bands import FIVE_BANDS, band_masks, checked_bands
from eeggraphs.graphs.base import Graph
from eeggraphs.graphs.tensors import Values, ratio, unit_rows, without_loops

_TAPERED_SHARE = 0.25
# Below this share of the amplitudes, an imaginary part is rounding error and not a lag.
_NO_LAG = 1e-4


def plv(x: Values, sfreq: float, bands: Sequence[str] = FIVE_BANDS) -> Tensor:
    """The phase-locking value over time within each window `(..., nodes, times)` (Lachaux 1999)."""
    graphs = []
    for analytic in _analytic(x, sfreq, bands):
        phasor = analytic.sgn()
        graphs.append((phasor @ phasor.mH).abs() / phasor.shape[-1])
    return without_loops(torch.stack(graphs, dim=-3)).clamp(max=1)


def wpli(x: Values, sfreq: float, bands: Sequence[str] = FIVE_BANDS) -> Tensor:
    """The weighted phase-lag index over time (Vinck 2011), which ignores zero-lag coupling."""
    graphs = []
    for analytic in _analytic(x, sfreq, bands):
        real, imag = analytic.real.contiguous(), analytic.imag.contiguous()
        graph = real.new_zeros(*real.shape[:-1], real.shape[-2])
        norm = torch.linalg.vector_norm(analytic, dim=-1)
        for i in range(real.shape[-2] - 1):  # A row at a time: all pairs would not fit in memory.
            own, rest = slice(i, i + 1), slice(i + 1, None)
            lag = imag[..., own, :] * real[..., rest, :] - real[..., own, :] * imag[..., rest, :]
            total = lag.abs().sum(dim=-1)
            lagging = total > _NO_LAG * norm[..., own] * norm[..., rest]
            graph[..., i, rest] = ratio(lag.sum(dim=-1).abs(), total) * lagging
        graphs.append(graph)
    return without_loops(torch.stack(graphs, dim=-3)).clamp(max=1)


def coherence(x: Values, sfreq: float, bands: Sequence[str] = FIVE_BANDS) -> Tensor:
    """Welch's magnitude-squared coherence, averaged over each band.

    Segments last one second, or half the window if that is less, and overlap by half.
    """
    x = unit_rows(x)
    size = max(2, min(round(sfreq), x.shape[-1] // 2))
    masks = band_masks(bands, size, sfreq)
    segments = x.unfold(-1, size, size - size // 2)
    taper = torch.hann_window(size, dtype=x.dtype, device=x.device)
    spectra = torch.fft.rfft((segments - segments.mean(dim=-1, keepdim=True)) * taper)
    spectra = ratio(spectra, torch.linalg.vector_norm(spectra, dim=-2, keepdim=True)).movedim(-1, 0)
    graphs = []
    for mask in masks:
        squares = ((spectra[i] @ spectra[i].mH).abs().square() for i in mask.nonzero()[0])
        graphs.append(sum(squares) / torch.tensor(int(mask.sum())))
    return without_loops(torch.stack(graphs, dim=-3)).clamp(max=1)


def _analytic(x: Values, sfreq: float, bands: Sequence[str]) -> Iterator[Tensor]:
    """Each band's analytic signal. The taper keeps the window's edges from coupling all bands."""
    x = unit_rows(x)
    n = x.shape[-1]
    masks = torch.from_numpy(band_masks(bands, n, sfreq)).to(x.device)
    spectrum = torch.fft.rfft(x * x.new_tensor(tukey(n, _TAPERED_SHARE, sym=False)))
    return (torch.fft.ifft(spectrum * mask, n) for mask in masks)


class _BandGraph(Graph):
    def __init__(self, bands: Sequence[str] = FIVE_BANDS, **kwargs: Any) -> None:
        """Choose the bands.

        Args:
            bands: Names or edges, such as `alpha` or `8-10`. There is a graph for each.
        """
        super().__init__(**kwargs)
        self.bands = checked_bands(bands)

    def _rate(self, sfreq: float | None) -> float:
        if sfreq is None:
            raise InputError(f"The graph '{self.name}' needs the sampling rate. Set `sfreq`.")
        return float(sfreq)


class PLV(_BandGraph):
    """The phase-locking value; see `plv`."""

    name = "plv"

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        return plv(values, self._rate(sfreq), self.bands)


class WPLI(_BandGraph):
    """The weighted phase-lag index; see `wpli`."""

    name = "wpli"

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        return wpli(values, self._rate(sfreq), self.bands)


class Coherence(_BandGraph):
    """Magnitude-squared coherence; see `coherence`."""

    name = "coherence"

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        return coherence(values, self._rate(sfreq), self.bands)
