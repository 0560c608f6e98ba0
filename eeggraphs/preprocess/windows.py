"""Cut a signal into windows, reject the bad ones and normalise the rest."""

import numpy as np

from eeggraphs.preprocess.settings import Preprocessing


def window_starts(samples: int, settings: Preprocessing) -> np.ndarray:
    """The first sample of each whole window in a span."""
    return np.arange(0, samples - settings.window_samples + 1, settings.step_samples)


def too_large(windows: np.ndarray, sound: np.ndarray, settings: Preprocessing) -> np.ndarray:
    """A mask of the windows that pass a rejection threshold. The `sound` ones set the standard."""
    peak_to_peak = np.ptp(windows, axis=-1)
    limit = np.full(windows.shape[1], settings.reject_uv or np.inf)
    if settings.reject_ratio is not None and sound.any():
        usual = np.median(peak_to_peak[sound], axis=0)
        # A channel that is all but flat, such as the reference, sets no standard of its own.
        limit = np.minimum(limit, settings.reject_ratio * np.maximum(usual, np.median(usual) / 4))
    return (peak_to_peak > limit).any(axis=1)


def normalize(windows: np.ndarray, how: str) -> np.ndarray:
    """Divide by the root mean square of the `recording` or of each `channel`."""
    if how == "none":
        return windows
    power = np.square(windows).mean(axis=(0, 2), dtype=float)
    if how == "recording":
        power[:] = power.mean()
    scale = np.where(power > 1e-12 * power.max(), np.sqrt(power), 1.0)
    return windows / scale[:, None].astype(windows.dtype)
