"""Resampling and filtering."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy import signal

from eeggraphs.preprocess.settings import Preprocessing

_ORDER = 4
_NOTCH_WIDTH_HZ = 2.0
_BLOCK_VALUES = 1 << 23


def resample_and_filter(data: np.ndarray, sfreq: float, settings: Preprocessing) -> np.ndarray:
    """Resample `[channels, times]`, then apply the band-pass and notches, with zero phase.

    Filtering at the final rate gives every recording the same response, whatever its own rate.
    """
    ratio = Fraction(settings.sfreq / sfreq).limit_denominator(4096)
    sos = _design(settings.sfreq, settings.l_freq, settings.h_freq, tuple(settings.line_freqs))
    rows, blocks = max(1, _BLOCK_VALUES // data.shape[1]), []
    for first in range(0, len(data), rows):
        block = data[first : first + rows]
        block = block - block.mean(axis=1, keepdims=True)
        if ratio != 1:
            # Resampling turns a large slow drift into ripple, unless the filter is this clean.
            block = signal.resample_poly(
                block,
                *ratio.as_integer_ratio(),
                axis=1,
                window=("kaiser", 8),
                padtype="antireflect",
            )
        if len(sos):
            padding = min(block.shape[1] - 1, round(3 * settings.sfreq))
            block = signal.sosfiltfilt(sos, block, padtype="even", padlen=padding)
        blocks.append(block)
    return np.concatenate(blocks)


@cache
def _design(
    sfreq: float, l_freq: float | None, h_freq: float | None, line_freqs: tuple[float, ...]
) -> np.ndarray:
    sections = [np.empty((0, 6))]
    for edge, kind in ((l_freq, "highpass"), (h_freq, "lowpass")):
        if edge is not None:
            sections.append(signal.butter(_ORDER, edge, kind, fs=sfreq, output="sos"))
    for line in line_freqs:
        if line < sfreq / 2:
            sections.append(signal.tf2sos(*signal.iirnotch(line, line / _NOTCH_WIDTH_HZ, sfreq)))
    return np.concatenate(sections)
