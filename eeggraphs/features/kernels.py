"""The compiled loops behind the complexity measures. Each runs in parallel over its rows."""

import numpy as np
from numba import njit, prange

_ONE = np.uint64(1)


@njit(cache=True, inline="always")
def _popcount(v: np.uint64) -> np.int64:
    # LLVM turns this idiom into one instruction.
    v -= (v >> _ONE) & np.uint64(0x5555555555555555)
    v = (v & np.uint64(0x3333333333333333)) + ((v >> np.uint64(2)) & np.uint64(0x3333333333333333))
    v = (v + (v >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((v * np.uint64(0x0101010101010101)) >> np.uint64(56))


@njit(cache=True)
def _near_ranges(x: np.ndarray, order: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """For each sample, the range of ranks whose values lie within `radius` of it."""
    n, values = len(x), x[order]
    first, stop = np.empty(n, np.uint32), np.empty(n, np.uint32)
    low = high = 0
    for rank in range(n):
        while values[rank] - values[low] > radius:
            low += 1
        while high < n and values[high] - values[rank] <= radius:
            high += 1
        first[order[rank]], stop[order[rank]] = low, high
    return first, stop


@njit(cache=True, parallel=True)
def template_matches(x: np.ndarray, order: np.ndarray, radius: np.ndarray, m: int) -> np.ndarray:
    """`[rows, 2, times]`: how many templates match the one at each time, at lengths m and m + 1.

    The samples near a sample are a range in sorted order. So one XOR of two running unions gives
    a row of the matrix "i is near j" as bits, for 64 values of j at once. A template matches
    where m such rows agree along a diagonal, which is a shift and an AND.
    """
    rows, n = x.shape
    counts = np.zeros((rows, 2, n), np.int32)
    stride = 64 - m  # The top m bits of a word are read again as the start of the next.
    own = (_ONE << np.uint64(stride)) - _ONE
    for row in prange(rows):
        by_rank, short, long = order[row], counts[row, 0], counts[row, 1]
        first, stop = _near_ranges(x[row], by_rank, radius[row])
        below, near = np.zeros(n + 1, np.uint64), np.zeros(n + m, np.uint64)
        match = np.empty(n, np.uint64)
        for start in range(0, n, stride):
            union = np.uint64(0)
            for rank in range(n):
                bit = np.uint64(by_rank[rank] - start)
                union |= np.uint64(bit < np.uint64(64)) << (bit & np.uint64(63))
                below[rank + 1] = union
            for i in range(n):
                near[i] = below[stop[i]] ^ below[first[i]]
            for i in range(n):
                match[i] = near[i] & own
            for k in range(1, m):
                later, shift = near[k:], np.uint64(k)
                for i in range(n):
                    match[i] &= later[i] >> shift
            later, shift = near[m:], np.uint64(m)
            for i in range(n):
                short[i] += _popcount(match[i])
                long[i] += _popcount(match[i] & (later[i] >> shift))
    return counts


@njit(cache=True)
def _suffix_automaton(bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The transitions, and where the substrings of each state first end (Blumer 1985)."""
    size = 2 * len(bits) + 1
    step, link = np.full((size, 2), -1, np.int32), np.full(size, -1, np.int32)
    length, first_end = np.zeros(size, np.int32), np.zeros(size, np.int32)
    states, last = 1, 0
    for i, bit in enumerate(bits):
        new, states = states, states + 1
        length[new], first_end[new], link[new] = i + 1, i, 0
        state, last = last, new
        while state >= 0 and step[state, bit] < 0:
            step[state, bit], state = new, link[state]
        if state < 0:
            continue
        link[new] = target = step[state, bit]
        if length[target] > length[state] + 1:
            clone, states = states, states + 1
            step[clone, 0], step[clone, 1] = step[target, 0], step[target, 1]
            length[clone], first_end[clone] = length[state] + 1, first_end[target]
            link[clone], link[target], link[new] = link[target], clone, clone
            while state >= 0 and step[state, bit] == target:
                step[state, bit], state = clone, link[state]
    return step, first_end


@njit(cache=True, parallel=True)
def phrase_counts(bits: np.ndarray) -> np.ndarray:
    """The number of phrases in each row's Lempel-Ziv (1976) parsing, in linear time."""
    counts = np.zeros(len(bits), np.int64)
    for row in prange(len(bits)):
        step, first_end = _suffix_automaton(bits[row])
        state = 0
        for i, bit in enumerate(bits[row]):
            state = step[state, bit]
            if first_end[state] == i:  # The phrase has not occurred before, so it ends here.
                counts[row] += 1
                state = 0
        counts[row] += state != 0
    return counts


@njit(cache=True, parallel=True)
def log_divergence(x: np.ndarray, dim: int, lag: int, separation: int, horizon: int) -> np.ndarray:
    """`[rows, horizon]`: the mean log distance between nearest neighbours, step by step."""
    points = x.shape[1] - (dim - 1) * lag - horizon + 1
    curves = np.zeros((len(x), horizon))
    for row in prange(len(x)):
        signal, squares, seen = x[row], np.empty(points), np.zeros(horizon)
        for i in range(points):
            squares[:] = 0.0
            for offset in range(0, dim * lag, lag):
                others, value = signal[offset:], signal[i + offset]
                for j in range(points):
                    squares[j] += (others[j] - value) ** 2
            squares[max(0, i - separation) : i + separation + 1] = np.inf
            nearest, least = 0, np.inf
            for j in range(points):
                if squares[j] < least:
                    nearest, least = j, squares[j]
            for k in range(horizon):
                square = 0.0
                for offset in range(k, k + dim * lag, lag):
                    square += (signal[i + offset] - signal[nearest + offset]) ** 2
                if square > 0:
                    curves[row, k] += np.log(square) / 2
                    seen[k] += 1
        for k in range(horizon):
            curves[row, k] = curves[row, k] / seen[k] if seen.min() > 0 else 0.0
    return curves
