"""Frequency bands, by name or by their edges."""

import re
from collections.abc import Sequence

import numpy as np

from eeggraphs.errors import InputError, require, suggestion

BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
"""The named bands, in Hz. Any other band is written by its edges, as `8-10.5`."""

FIVE_BANDS = tuple(BANDS)


def band_edges(band: str) -> tuple[float, float]:
    """The edges of a band such as `alpha` or `8-10.5`. It holds the lower but not the upper."""
    if band in BANDS:
        return BANDS[band]
    match = re.fullmatch(r"(\d+\.?\d*)-(\d+\.?\d*)", str(band))
    if not match or float(match[1]) >= float(match[2]):
        raise InputError(
            f"Unknown band '{band}'.{suggestion(str(band), BANDS)} Give one of "
            f"{', '.join(BANDS)}, or two rising edges in Hz such as '8-10.5'."
        )
    return float(match[1]), float(match[2])


def is_band(text: str) -> bool:
    """Whether it names a band, or gives the edges of one."""
    try:
        band_edges(text)
    except InputError:
        return False
    return True


def checked_bands(bands: Sequence[str]) -> list[str]:
    """The bands as a list, once each is known to be valid."""
    bands = [bands] if isinstance(bands, str) else list(bands)
    require(bands, "Give at least one band.")
    for band in bands:
        band_edges(band)
    return bands


def band_masks(bands: Sequence[str], samples: int, sfreq: float) -> np.ndarray:
    """`[bands, bins]`: which bins of a real FFT of `samples` points lie in each band."""
    freqs, masks = np.arange(samples // 2 + 1) * sfreq / samples, []
    for band in checked_bands(bands):
        low, high = band_edges(band)
        if high > sfreq / 2:
            raise InputError(
                f"Band '{band}' reaches {high:g} Hz, above the Nyquist frequency of "
                f"{sfreq / 2:g} Hz. Leave it out, or raise the sampling rate."
            )
        masks.append((freqs >= low) & (freqs < high))
        if not masks[-1].any():
            raise InputError(
                f"Band '{band}' holds no frequency of a segment of {samples / sfreq:g} s. "
                "Use longer windows or a wider band."
            )
    return np.array(masks)
