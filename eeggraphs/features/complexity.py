"""Entropies and other measures of complexity. Each returns `(..., channels, 1)`.

The kernels are imported where they are used, since numba takes a while to load.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from eeggraphs.errors import require
from eeggraphs.features.base import as_signal, centred, shannon


def template_entropies(x: ArrayLike, order: int = 2, tolerance: float = 0.2) -> np.ndarray:
    """Approximate and sample entropy, `(..., channels, 2)`, from one search for matches."""
    counts = _matches(x, order, tolerance)
    return np.stack([_approximate(counts, order), _sample(counts, order)], axis=-1)


def approximate_entropy(x: ArrayLike, order: int = 2, tolerance: float = 0.2) -> np.ndarray:
    """Approximate entropy (Pincus 1991), with `tolerance` in standard deviations; 0 if flat."""
    return _approximate(_matches(x, order, tolerance), order)[..., None]


def sample_entropy(x: ArrayLike, order: int = 2, tolerance: float = 0.2) -> np.ndarray:
    """Sample entropy (Richman and Moorman 2000), with `tolerance` in standard deviations.

    It is 0 if flat. If no templates match it is the largest value that the length allows, the
    logarithm of the number of pairs.
    """
    return _sample(_matches(x, order, tolerance), order)[..., None]


def permutation_entropy(x: ArrayLike, order: int = 3, delay: int = 1) -> np.ndarray:
    """The entropy in bits of the ordinal patterns (Bandt and Pompe 2002); 0 if flat."""
    require(2 <= order <= 7 and delay >= 1, "The order must be 2 to 7, and the delay at least 1.")
    x = as_signal(x, (order - 1) * delay + 2, "Permutation entropy")
    rows, count = x.reshape(-1, x.shape[-1]), x.shape[-1] - (order - 1) * delay
    lagged = [rows[:, k * delay : k * delay + count] for k in range(order)]
    patterns = math.factorial(order)
    # The Lehmer code numbers the patterns, and each row counts in a range of its own.
    code = np.arange(len(rows))[:, None] * patterns
    for i in range(order - 1):
        smaller = sum(lagged[j] < lagged[i] for j in range(i + 1, order))
        code = code + smaller * math.factorial(order - 1 - i)
    frequencies = np.bincount(code.ravel(), minlength=len(rows) * patterns)
    return shannon(frequencies.reshape(*x.shape[:-1], patterns))[..., None]


def lempel_ziv(x: ArrayLike) -> np.ndarray:
    """Lempel-Ziv complexity of the signal split at its median, `phrases * log2(n) / n`.

    A flat signal has two phrases.
    """
    from eeggraphs.features.kernels import phrase_counts

    x = as_signal(x, 2, "Lempel-Ziv complexity")
    n = x.shape[-1]
    bits = np.ascontiguousarray(x > np.median(x, axis=-1, keepdims=True), dtype=np.uint8)
    return phrase_counts(bits.reshape(-1, n)).reshape(*x.shape[:-1], 1) * np.log2(n) / n


def higuchi_dimension(x: ArrayLike, kmax: int = 10) -> np.ndarray:
    """Higuchi's (1988) fractal dimension; 1 if flat, or if some step repeats the signal exactly."""
    require(kmax >= 2, "kmax must be at least 2.")
    x = as_signal(x, 2 * kmax, "Higuchi's dimension")
    n, steps, lengths = x.shape[-1], np.arange(1, kmax + 1), []
    for k in steps:
        strides_in_series = (n - 1 - np.arange(n - k) % k) // k
        lengths.append(np.abs(x[..., k:] - x[..., :-k]) @ ((n - 1) / (strides_in_series * k**3)))
    return _power_law(1 / steps, np.stack(lengths, axis=-1), undefined=1.0)


def detrended_fluctuation(x: ArrayLike) -> np.ndarray:
    """The DFA exponent (Peng 1994), on boxes from 4 samples to a tenth of the window; 0 if flat."""
    x = as_signal(x, 60, "Detrended fluctuation analysis")
    n, walk = x.shape[-1], centred(x).cumsum(axis=-1)
    sizes = np.unique((4 * 1.2 ** np.arange(int(math.log(n / 40, 1.2)) + 1)).astype(int))
    fluctuations = []
    for size in sizes:
        used = np.ascontiguousarray(walk[..., : n // size * size])
        line = np.linalg.qr(np.vander(np.arange(size, dtype=float), 2))[0]
        trend = (used.reshape(-1, size) @ line).reshape(*x.shape[:-1], -1)
        residual = (np.vecdot(used, used) - np.vecdot(trend, trend)).clip(0)
        fluctuations.append(np.sqrt(residual / used.shape[-1]))
    return _power_law(sizes, np.stack(fluctuations, axis=-1), undefined=0.0)


def lyapunov_exponent(
    x: ArrayLike, dimension: int = 5, lag: int = 1, separation: int = 10, horizon: int = 5
) -> np.ndarray:
    """The largest Lyapunov exponent (Rosenstein 1993), in nats for each sample; 0 if flat.

    Args:
        x: `(..., channels, times)`.
        dimension: The dimension of the delay embedding.
        lag: Its delay, in samples.
        separation: Neighbours are more than this many samples apart in time.
        horizon: The number of steps over which their divergence is fitted.
    """
    from eeggraphs.features.kernels import log_divergence

    require(
        min(dimension, lag, horizon - 1, separation + 1) >= 1,
        "The dimension and lag must be at least 1, the horizon 2 and the separation 0.",
    )
    x = as_signal(x, (dimension - 1) * lag + horizon + 2 * separation + 2, "The Lyapunov exponent")
    rows = centred(x).reshape(-1, x.shape[-1])
    curves = log_divergence(np.ascontiguousarray(rows), dimension, lag, separation, horizon)
    return _slope(np.arange(horizon), curves).reshape(*x.shape[:-1], 1)


def _matches(x: ArrayLike, order: int, tolerance: float) -> np.ndarray:
    from eeggraphs.features.kernels import template_matches

    require(1 <= order <= 16 and tolerance > 0, "The order must be 1 to 16, the tolerance above 0.")
    x = as_signal(x, order + 3, "Approximate or sample entropy")
    rows = np.require(x.reshape(-1, x.shape[-1]), requirements=["C", "W"])
    counts = template_matches(rows, rows.argsort(axis=1), tolerance * rows.std(axis=1), order)
    return counts.reshape(*x.shape[:-1], 2, -1)


def _approximate(counts: np.ndarray, order: int) -> np.ndarray:
    short = counts.shape[-1] - order + 1
    phi = [np.log(counts[..., k, : short - k] / (short - k)).mean(axis=-1) for k in (0, 1)]
    return phi[0] - phi[1]


def _sample(counts: np.ndarray, order: int) -> np.ndarray:
    templates = counts.shape[-1] - order
    totals = counts.sum(axis=-1, dtype=np.int64) - templates
    # Without self-matches, and without the last short template, which has no long one.
    short, long = totals[..., 0] - 2 * counts[..., 0, templates] + 1, totals[..., 1]
    odds = np.where(long > 0, short / np.maximum(long, 1), templates * (templates - 1) / 2)
    return np.log(odds)


def _slope(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    x = x - x.mean()
    return y @ x / (x @ x)


def _power_law(x: np.ndarray, y: np.ndarray, undefined: float) -> np.ndarray:
    exponent = _slope(np.log(x), np.log(np.where(y > 0, y, 1.0)))
    return np.where((y > 0).all(axis=-1), exponent, undefined)[..., None]
