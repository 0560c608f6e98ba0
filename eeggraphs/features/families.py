"""The complexity measures by name, alone and in the sets that the papers use."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eeggraphs.features import complexity
from eeggraphs.features.base import Feature, as_signal
from eeggraphs.features.connectivity import synchrony
from eeggraphs.features.spectral import stft_entropy
from eeggraphs.features.wavelet import wavelet_entropy

_ENTROPIES = ("approximate_entropy", "sample_entropy")


def nonlinear_features(x: ArrayLike) -> np.ndarray:
    """Xu and Yang's six: Lyapunov, Lempel-Ziv, approximate and sample entropy, Higuchi, DFA."""
    measures = (
        complexity.lyapunov_exponent(x),
        complexity.lempel_ziv(x),
        complexity.template_entropies(x),
        complexity.higuchi_dimension(x),
        complexity.detrended_fluctuation(x),
    )
    return np.concatenate(measures, axis=-1)


def fusion_features(x: ArrayLike, sfreq: float) -> np.ndarray:
    """Zhang's seven: mean, STFT entropy, synchrony, and four entropies, as `Fusion` names them."""
    measures = (
        as_signal(x).mean(axis=-1, keepdims=True),
        stft_entropy(x, sfreq),
        synchrony(x),
        complexity.template_entropies(x),
        complexity.permutation_entropy(x),
        wavelet_entropy(x),
    )
    return np.concatenate(measures, axis=-1)


class Nonlinear(Feature):
    """The nonlinear family; see `nonlinear_features`."""

    name = "nonlinear"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return nonlinear_features(x)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return ["lyapunov", "lempel_ziv", *_ENTROPIES, "higuchi", "dfa"]


class Fusion(Feature):
    """The fusion paper's EEG features; see `fusion_features`."""

    name = "fusion"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return fusion_features(x, sfreq)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        last = ["permutation_entropy", "wavelet_entropy"]
        return ["mean", "stft_entropy", "synchrony", *_ENTROPIES, *last]


class _TemplateEntropy(Feature):
    def __init__(self, order: int = 2, tolerance: float = 0.2) -> None:
        """Choose the templates.

        Args:
            order: Their length.
            tolerance: How far matching samples may differ, in standard deviations.
        """
        self.order, self.tolerance = order, tolerance


class ApproximateEntropy(_TemplateEntropy):
    """Approximate entropy; see `approximate_entropy`."""

    name = "approximate_entropy"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.approximate_entropy(x, self.order, self.tolerance)


class SampleEntropy(_TemplateEntropy):
    """Sample entropy; see `sample_entropy`."""

    name = "sample_entropy"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.sample_entropy(x, self.order, self.tolerance)


class PermutationEntropy(Feature):
    """Permutation entropy; see `permutation_entropy`.

    Args:
        order: The length of a pattern.
        delay: The samples between two of its points.
    """

    name = "permutation_entropy"

    def __init__(self, order: int = 3, delay: int = 1) -> None:
        self.order, self.delay = order, delay

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.permutation_entropy(x, self.order, self.delay)


class LempelZiv(Feature):
    """Lempel-Ziv complexity; see `lempel_ziv`."""

    name = "lempel_ziv"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.lempel_ziv(x)


class Higuchi(Feature):
    """Higuchi's fractal dimension; see `higuchi_dimension`.

    Args:
        kmax: The longest step.
    """

    name = "higuchi"

    def __init__(self, kmax: int = 10) -> None:
        self.kmax = kmax

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.higuchi_dimension(x, self.kmax)


class DFA(Feature):
    """The exponent of detrended fluctuation analysis; see `detrended_fluctuation`."""

    name = "dfa"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.detrended_fluctuation(x)


class Lyapunov(Feature):
    """The largest Lyapunov exponent; see `lyapunov_exponent`.

    Args:
        dimension: The dimension of the delay embedding.
        lag: Its delay, in samples.
        separation: Neighbours are more than this many samples apart in time.
        horizon: The number of steps over which their divergence is fitted.
    """

    name = "lyapunov"

    def __init__(
        self, dimension: int = 5, lag: int = 1, separation: int = 10, horizon: int = 5
    ) -> None:
        self.dimension, self.lag = dimension, lag
        self.separation, self.horizon = separation, horizon

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return complexity.lyapunov_exponent(x, **vars(self))
