"""Features of the spectrum."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, signal

from eeggraphs.errors import require
from eeggraphs.features.bands import FIVE_BANDS, band_masks, checked_bands
from eeggraphs.features.base import FLOOR, Feature, as_signal, centred, moments, ratio, shannon

SIX_BANDS = ("delta", "theta", "8-12", "12-16", "16-30", "gamma")
_STATISTICS = ("mean", "std", "skewness", "kurtosis", "absolute", "relative")


def band_power(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[str] = FIVE_BANDS,
    log: bool = True,
    relative: bool = False,
) -> np.ndarray:
    """Welch's power in each band, from Hann segments of one second that overlap by half.

    Args:
        x: `(..., channels, times)`.
        sfreq: The sampling rate in Hz.
        bands: Names or edges.
        log: Take the natural logarithm. A flat channel gives ln 1e-30.
        relative: Divide by the sum over the bands.
    """
    density, size = _spectrogram(x, sfreq, 1.0)
    power = density.mean(axis=-2) @ band_masks(bands, size, sfreq).T * (sfreq / size)
    if relative:
        power = ratio(power, power.sum(axis=-1, keepdims=True))
    return np.log(power + FLOOR) if log else power


def differential_entropy(
    x: ArrayLike,
    sfreq: float,
    bands: Sequence[str] = FIVE_BANDS,
    segment_seconds: float | None = None,
) -> np.ndarray:
    """`ln(2 pi e variance) / 2` in each band: the entropy of a Gaussian with that band's power.

    With `segment_seconds` there is a value for each whole segment and band, segment by segment.
    """
    x = as_signal(x)
    size = x.shape[-1] if segment_seconds is None else max(1, round(segment_seconds * sfreq))
    x = as_signal(x, size, "A segment of differential entropy")
    segments = x[..., : x.shape[-1] // size * size].reshape(*x.shape[:-1], -1, size)
    entropy = (np.log(2 * np.pi * np.e) + band_power(segments, sfreq, bands)) / 2
    return entropy.reshape(*x.shape[:-1], -1)


def frequency_features(x: ArrayLike, sfreq: float, bands: Sequence[str] = SIX_BANDS) -> np.ndarray:
    """Six statistics of Welch's density in each band, from segments of two seconds.

    They are the mean, standard deviation, skewness and excess kurtosis over the band's bins, and
    its absolute and relative power.
    """
    density, size = _spectrogram(x, sfreq, 2.0)
    parts = [density.mean(axis=-2)[..., mask] for mask in band_masks(bands, size, sfreq)]
    powers = [part.sum(axis=-1) * sfreq / size for part in parts]
    total = np.sum(powers, axis=0)
    columns = [[*moments(part), p, ratio(p, total)] for part, p in zip(parts, powers, strict=True)]
    return np.stack([column for band in columns for column in band], axis=-1)


def stft_entropy(x: ArrayLike, sfreq: float) -> np.ndarray:
    """The spectral entropy of one-second frames, from 0 to 1, averaged over time; 0 if flat."""
    density, _ = _spectrogram(x, sfreq, 1.0)
    return shannon(density).mean(axis=-1, keepdims=True) / np.log2(density.shape[-1])


def lfcc(x: ArrayLike, sfreq: float, coefficients: int = 12, top_hz: float = 45.0) -> np.ndarray:
    """Linear-frequency cepstral coefficients of half-second frames, frame by frame.

    They are the DCT of the log energy in `2 * coefficients` triangular filters up to `top_hz`.
    """
    density, size = _spectrogram(x, sfreq, 0.5)
    band_masks([f"0-{top_hz:g}"], size, sfreq)
    centres = np.linspace(0, top_hz, 2 * coefficients + 2)
    width = max(centres[1], sfreq / size)
    filters = 1 - np.abs(fft.rfftfreq(size, 1 / sfreq) - centres[1:-1, None]) / width
    cepstrum = fft.dct(np.log(density @ filters.clip(0).T + FLOOR), norm="ortho")
    return cepstrum[..., :coefficients].reshape(*density.shape[:-2], -1)


def _spectrogram(x: ArrayLike, sfreq: float, seconds: float) -> tuple[np.ndarray, int]:
    """The density `(..., frames, bins)` and the frames' length. SciPy's loops over the frames."""
    x = as_signal(x, 4, "A spectrum")
    size = min(x.shape[-1], round(seconds * sfreq))
    taper = signal.get_window("hann", size)
    frames = centred(sliding_window_view(x, size, axis=-1)[..., :: size - size // 2, :])
    spectrum = fft.rfft(frames * taper)
    density = (spectrum.real**2 + spectrum.imag**2) / (sfreq * taper @ taper)
    density[..., 1 : (size + 1) // 2] *= 2
    return density, size


class BandPower(Feature):
    """Welch band power; see `band_power`.

    Args:
        bands: Names or edges, such as `alpha` or `8-10`.
        log: Take the natural logarithm.
        relative: Divide by the sum over the bands.
    """

    name = "band_power"

    def __init__(
        self, bands: Sequence[str] = FIVE_BANDS, log: bool = True, relative: bool = False
    ) -> None:
        self.bands, self.log, self.relative = checked_bands(bands), log, relative

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return band_power(x, sfreq, self.bands, self.log, self.relative)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        kind = "relative_power" if self.relative else self.name
        return [f"{kind}/{band}" for band in self.bands]


class DifferentialEntropy(Feature):
    """Differential entropy in bands; see `differential_entropy`.

    Args:
        bands: Names or edges.
        segment_seconds: Give a value for each segment of this length, not one for the window.
    """

    name = "differential_entropy"

    def __init__(
        self, bands: Sequence[str] = FIVE_BANDS, segment_seconds: float | None = None
    ) -> None:
        require(segment_seconds is None or segment_seconds > 0, "segment_seconds must be above 0.")
        self.bands, self.segment_seconds = checked_bands(bands), segment_seconds

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return differential_entropy(x, sfreq, self.bands, self.segment_seconds)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        if self.segment_seconds is None:
            return [f"{self.name}/{band}" for band in self.bands]
        count = samples // max(1, round(self.segment_seconds * sfreq))
        return [f"{self.name}/{band}/{t}" for t in range(count) for band in self.bands]


class Frequency(Feature):
    """The frequency family; see `frequency_features`.

    Args:
        bands: Names or edges; by default the six of Xu and Yang.
    """

    name = "frequency"

    def __init__(self, bands: Sequence[str] = SIX_BANDS) -> None:
        self.bands = checked_bands(bands)

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return frequency_features(x, sfreq, self.bands)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return [f"frequency/{band}/{name}" for band in self.bands for name in _STATISTICS]


class STFTEntropy(Feature):
    """The entropy of the short-time spectrum; see `stft_entropy`."""

    name = "stft_entropy"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return stft_entropy(x, sfreq)


class LFCC(Feature):
    """Linear-frequency cepstral coefficients; see `lfcc`.

    Args:
        coefficients: How many to keep for each frame.
        top_hz: The upper edge of the filter bank.
    """

    name = "lfcc"

    def __init__(self, coefficients: int = 12, top_hz: float = 45.0) -> None:
        require(coefficients >= 1, "Keep at least one cepstral coefficient.")
        self.coefficients, self.top_hz = coefficients, top_hz

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return lfcc(x, sfreq, self.coefficients, self.top_hz)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        frames = _spectrogram(np.zeros(samples), sfreq, 0.5)[0].shape[0]
        return [f"lfcc/c{c}/{t}" for t in range(frames) for c in range(self.coefficients)]
