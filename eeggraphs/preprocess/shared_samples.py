"""Find the windows that hold the same stretch of signal, by their samples alone.

They are compared between about 8 and 30 Hz. So an offset, a trend, a gain on each channel, another
band-pass or a shift by part of a sample does not hide them.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

_RATE = 256  # At least, so that two windows' samples are never far out of step.
_SMOOTHING_SECONDS = 0.012
_STEPS_A_SECOND = 64
_BITS = 40
_PARTNERS = 8  # The likeliest that are checked for each window.
_PREDICTORS = 6
_TOLERANCE = 0.5  # Unrelated signals differ by 1.4 times their size.
_SECONDS_FOR_TOLERANCE = 0.75  # Less signal must agree more closely, or chance would do.
_ROUNDING_STEPS = 2  # By so much, neighbouring windows may seem to overlap.


def overlapping_windows(windows: Sequence[np.ndarray], sfreq: float) -> list[tuple[int, int]]:
    """The pairs that share samples, among windows `[channels, times]` of the same few channels.

    Each moment is known by the signs of the signal's curvature around it. Equal keys propose a lag
    between two windows, which is then checked on all that they would share. So the cost grows with
    the signal's length, and not with its square.
    """
    factor = max(1, round(_RATE / sfreq))
    step = round(factor * sfreq / _STEPS_A_SECOND)
    curves = [_curvature(window, factor, sfreq) for window in windows]
    # Windows that are linked lie on one clock, on which each has its start.
    clock, start = np.arange(len(curves)), np.zeros(len(curves), dtype=int)
    for a, b, lag in _proposals(curves, step):
        if clock[a] != clock[b] and _are_same(curves[a], curves[b], lag, step):
            moved = clock == clock[b]
            start[moved] += start[a] + lag - start[b]
            clock[moved] = clock[a]
    stop = start + [factor * window.shape[1] - _ROUNDING_STEPS * step for window in windows]
    pairs = []
    for a in range(len(curves)):
        overlaps = (clock == clock[a]) & (start < stop[a]) & (start[a] < stop)
        pairs += [(a, b) for b in np.flatnonzero(overlaps).tolist() if a < b]
    return pairs


def _curvature(window: np.ndarray, factor: int, sfreq: float) -> np.ndarray:
    """The second difference of the smoothed signal, at `factor` times the rate, less its edges."""
    curve = resample_poly(np.diff(np.nan_to_num(window.astype(float)), 2), factor, 1, axis=1)
    width = _SMOOTHING_SECONDS * factor * sfreq
    edge = round(3 * width)
    return gaussian_filter1d(curve, width)[:, edge:-edge]


def _keys(curve: np.ndarray, step: int) -> np.ndarray:
    """A number for each moment: the signs that follow it on all channels, as bits."""
    moments = _BITS // len(curve)
    count = max(0, curve.shape[1] - (moments - 1) * step)
    signs = (curve > 0).T @ 2 ** np.arange(len(curve))
    keys = np.zeros(count, dtype=np.int64)
    for moment in range(moments):
        keys = keys << len(curve) | signs[moment * step :][:count]
    return keys


def _proposals(curves: Sequence[np.ndarray], step: int) -> Iterator[list[int]]:
    """Two windows, and how many samples after the first the second may begin."""
    keys = [_keys(curve, step) for curve in curves]
    window = np.arange(len(keys)).repeat([len(of_window) for of_window in keys])
    time = np.concatenate([np.arange(len(of_window)) for of_window in keys])
    key = np.concatenate(keys)
    order = np.argsort(key, kind="stable")
    first, second = order[:-1], order[1:]
    match = (key[first] == key[second]) & (window[first] != window[second])
    first, second = first[match], second[match]
    found = np.column_stack([window[first], window[second], time[first] - time[second]])
    proposals, votes = np.unique(found, axis=0, return_counts=True)
    tried = np.zeros(len(curves), dtype=int)
    for proposal in proposals[np.argsort(-votes, kind="stable")].tolist():
        if tried[proposal[0]] < _PARTNERS:
            tried[proposal[0]] += 1
            yield proposal


def _are_same(a: np.ndarray, b: np.ndarray, lag: int, step: int) -> bool:
    """Two windows may share a rhythm, however strong, but not what it leaves unpredicted."""
    shared = min(a.shape[1] - max(lag, 0), b.shape[1] + min(lag, 0))
    enough = min(1.0, shared / step / _STEPS_A_SECOND / _SECONDS_FOR_TOLERANCE)
    if _mismatch(a, b, lag) > _TOLERANCE * enough:
        return False
    span = _PREDICTORS * step + 1
    past_a, past_b = (sliding_window_view(curve, span, axis=1)[..., ::step] for curve in (a, b))
    weights = np.linalg.pinv(past_a[..., :-1], rtol=1e-4) @ past_a[..., -1:]
    a, b = (past[..., -1] - (past[..., :-1] @ weights)[..., 0] for past in (past_a, past_b))
    return _mismatch(a, b, lag) <= _TOLERANCE


def _mismatch(a: np.ndarray, b: np.ndarray, lag: int) -> float:
    """Their difference at this lag over their size. Medians let no recurring artefact decide."""
    a, b = a[:, max(lag, 0) :], b[:, max(-lag, 0) :]
    length = min(a.shape[1], b.shape[1])
    both = np.stack([a[:, :length], b[:, :length]])
    size = np.median(np.abs(both), axis=-1, keepdims=True)
    varies = (size > 0).all(axis=(0, 2))
    if not varies.any():
        return np.inf
    a, b = both[:, varies] / size[:, varies]
    return float(np.median(np.abs(a - b)))
