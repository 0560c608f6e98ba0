"""Features of the discrete wavelet transform."""

from collections.abc import Sequence

import numpy as np
import pywt
from numpy.typing import ArrayLike

from eeggraphs.errors import require, unknown
from eeggraphs.features.base import Feature, as_signal, centred, shannon


def wavelet_features(x: ArrayLike, wavelet: str = "haar", levels: int = 4) -> np.ndarray:
    """The mean, standard deviation, variance and energy entropy of each level's coefficients.

    The approximation comes first, then the details from coarse to fine.
    """
    parts = _decompose(as_signal(x), wavelet, levels)
    statistics = [(c.mean(axis=-1), c.std(axis=-1), c.var(axis=-1), shannon(c * c)) for c in parts]
    return np.stack([value for level in statistics for value in level], axis=-1)


def wavelet_entropy(x: ArrayLike, wavelet: str = "db4", levels: int = 4) -> np.ndarray:
    """The entropy in bits of the energy's spread over the levels (Rosso 2001); 0 if flat."""
    parts = _decompose(centred(as_signal(x)), wavelet, levels)
    return shannon(np.stack([np.vecdot(c, c) for c in parts], axis=-1))[..., None]


def _decompose(x: np.ndarray, wavelet: str, levels: int) -> list[np.ndarray]:
    if wavelet not in (known := pywt.wavelist(kind="discrete")):
        raise unknown("wavelet", wavelet, known)
    require(levels >= 1, "A wavelet transform needs at least one level.")
    fewest = (pywt.Wavelet(wavelet).dec_len - 1) * 2**levels
    x = as_signal(x, fewest, f"A '{wavelet}' transform of {levels} levels")
    return pywt.wavedec(x, wavelet, mode="periodization", level=levels)


class Wavelet(Feature):
    """The time-frequency family; see `wavelet_features`.

    Args:
        wavelet: A discrete wavelet of PyWavelets.
        levels: The depth of the decomposition.
    """

    name = "wavelet"

    def __init__(self, wavelet: str = "haar", levels: int = 4) -> None:
        self.wavelet, self.levels = wavelet, levels

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return wavelet_features(x, self.wavelet, self.levels)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        levels = [f"a{self.levels}", *(f"d{level}" for level in range(self.levels, 0, -1))]
        return [f"wavelet/{c}/{name}" for c in levels for name in ("mean", "std", "var", "entropy")]


class WaveletEntropy(Feature):
    """Wavelet entropy; see `wavelet_entropy`.

    Args:
        wavelet: A discrete wavelet of PyWavelets.
        levels: The depth of the decomposition.
    """

    name = "wavelet_entropy"

    def __init__(self, wavelet: str = "db4", levels: int = 4) -> None:
        self.wavelet, self.levels = wavelet, levels

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return wavelet_entropy(x, self.wavelet, self.levels)
