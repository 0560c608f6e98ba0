"""Find the windows that hold the same stretch of signal, by their samples alone.

An offset, a trend or a gain on each channel does not hide them, and nor does rounding. Resampling
or another reference does.
"""

from collections.abc import Iterator, Sequence

import numpy as np

_STEPS_A_SECOND = 128
_BITS = 48
_PARTNERS = 16  # The likeliest that are checked for each window.
_TOLERANCE = 0.05
_ROUNDING_STEPS = 2  # By so much, neighbouring windows may seem to overlap.


def overlapping_windows(windows: Sequence[np.ndarray], sfreq: float) -> list[tuple[int, int]]:
    """The pairs that share samples, among windows `[channels, times]` of the same few channels.

    Each moment is known by the signs of the signal's curvature around it. Equal keys propose a lag
    between two windows, which is then checked on all that they would share. So the cost grows with
    the signal's length, and not with its square.
    """
    step = max(1, round(sfreq / _STEPS_A_SECOND))
    curves = [_curvature(window, step) for window in windows]
    # Windows that are linked lie on one clock, on which each has its start.
    clock, start = np.arange(len(curves)), np.zeros(len(curves), dtype=int)
    for a, b, lag in _proposals(curves, step):
        if clock[a] != clock[b] and _agree(curves[a], curves[b], lag):
            moved = clock == clock[b]
            start[moved] += start[a] + lag - start[b]
            clock[moved] = clock[a]
    stop = start + [window.shape[1] - _ROUNDING_STEPS * step for window in windows]
    pairs = []
    for a in range(len(curves)):
        overlaps = (clock == clock[a]) & (start < stop[a]) & (start[a] < stop)
        pairs += [(a, b) for b in np.flatnonzero(overlaps).tolist() if a < b]
    return pairs


def _curvature(window: np.ndarray, step: int) -> np.ndarray:
    window = np.nan_to_num(window.astype(float))
    return window[:, 2 * step :] - 2 * window[:, step:-step] + window[:, : -2 * step]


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


def _agree(a: np.ndarray, b: np.ndarray, lag: int) -> bool:
    """Whether they are the same at this lag. Medians let no artefact that recurs decide."""
    a, b = a[:, max(lag, 0) :], b[:, max(-lag, 0) :]
    length = min(a.shape[1], b.shape[1])
    both = np.stack([a[:, :length], b[:, :length]])
    size = np.median(np.abs(both), axis=-1, keepdims=True)
    varies = (size > 0).all(axis=(0, 2))
    if not varies.any():
        return False
    a, b = both[:, varies] / size[:, varies]
    return bool(np.median(np.abs(a - b)) < _TOLERANCE)
