"""Features of the waveform."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eeggraphs.errors import require
from eeggraphs.features.base import Feature, as_signal, centred, moments, ratio

_TIME = (
    *("amplitude", "peak_to_peak", "negative_area", "positive_area", "total_area"),
    *("zero_crossings", "mean", "std", "energy", "skewness", "kurtosis"),
)


def autoregressive(x: ArrayLike, order: int = 3) -> np.ndarray:
    """Yule-Walker coefficients `a` of `x[t] = a[0] x[t-1] + ... + noise`; zeros if flat."""
    x = centred(as_signal(x, order + 1, "An autoregressive model"))
    n = x.shape[-1]
    lags = np.stack([np.vecdot(x[..., k:], x[..., : n - k]) for k in range(order + 1)], axis=-1)
    lags = ratio(lags, lags[..., :1])
    lags[..., 0] = 1.0
    toeplitz = lags[..., np.abs(np.arange(order)[:, None] - np.arange(order))]
    return np.linalg.solve(toeplitz, lags[..., 1:, None])[..., 0]


def time_features(x: ArrayLike) -> np.ndarray:
    """The eleven time and morphology features of Xu and Yang (equations 1 to 11).

    Kurtosis is Pearson's, 3 for a Gaussian. A flat signal has skewness 0 and kurtosis 3.
    """
    x = as_signal(x, 2, "The time features")
    mean, std, skewness, excess = moments(x)
    negative, positive = np.minimum(x, 0).sum(axis=-1), np.maximum(x, 0).sum(axis=-1)
    crossings = (x[..., 1:] * x[..., :-1] < 0).sum(axis=-1)
    shape = [np.abs(x).max(axis=-1), np.ptp(x, axis=-1), negative, positive, positive - negative]
    return np.stack([*shape, crossings, mean, std, np.vecdot(x, x), skewness, excess + 3], axis=-1)


class Autoregressive(Feature):
    """Autoregressive coefficients; see `autoregressive`.

    Args:
        order: The number of coefficients.
    """

    name = "ar"

    def __init__(self, order: int = 3) -> None:
        require(order >= 1, "The autoregressive order must be at least 1.")
        self.order = order

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return autoregressive(x, self.order)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return [f"ar/{lag}" for lag in range(1, self.order + 1)]


class Time(Feature):
    """The time and morphology family; see `time_features`."""

    name = "time"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return time_features(x)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return [f"time/{name}" for name in _TIME]


class Mean(Feature):
    """The mean of the window."""

    name = "mean"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return as_signal(x).mean(axis=-1, keepdims=True)


class Signal(Feature):
    """The samples themselves, for networks that learn their own features."""

    name = "signal"

    def __call__(self, x: np.ndarray, sfreq: float) -> np.ndarray:
        return np.asarray(x)

    def names(self, ch_names: Sequence[str], samples: int, sfreq: float) -> list[str]:
        return [f"signal/{t}" for t in range(samples)]
