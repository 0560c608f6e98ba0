"""Remove eye and muscle components."""

import warnings

import mne
import numpy as np
from scipy.stats import kurtosis

from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError

_MAX_COMPONENTS = 40
_EYE_CORRELATION = 0.6
_BLINK_KURTOSIS = 2.0
_SLOW_SHARE = 0.7
_MUSCLE_SCORE = 0.8


def remove_artifacts(data: np.ndarray, montage: Montage, sfreq: float) -> tuple[np.ndarray, int]:
    """Clean `[channels, times]`, and count the components that were removed.

    An eye component follows the frontmost electrodes, or their left-right difference, and is
    either spiky (blinks) or slow (eye movements). Muscle is MNE's `find_bads_muscle`.
    """
    power = np.linalg.eigvalsh(np.cov(data)) if len(data) > 1 else np.ones(1)
    count = min(_MAX_COMPONENTS, int((power > 1e-8 * power.max()).sum()))
    if count < 4 or data.shape[1] < 10 * sfreq:
        raise InputError(
            "ICA needs at least 4 independent channels and 10 s of data. "
            "Set --data.preprocessing.ica false."
        )
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        raw = mne.io.RawArray(data * 1e-6, montage.to_info(sfreq))
        ica = mne.preprocessing.ICA(count, rng=0, max_iter=500)
        ica.fit(raw, decim=max(1, data.shape[1] // 50_000))
        eyes = _eye_components(ica.get_sources(raw).get_data(), data, montage, sfreq)
        top = min(45.0, 0.45 * sfreq)
        muscle, _ = ica.find_bads_muscle(raw, threshold=_MUSCLE_SCORE, h_freq=top)
        exclude = sorted({*eyes, *muscle})
        return ica.apply(raw, exclude=exclude).get_data() * 1e6, len(exclude)


def _eye_components(
    sources: np.ndarray, data: np.ndarray, montage: Montage, sfreq: float
) -> list[int]:
    x, y, _ = montage.pos.T
    vertical = data[y >= y.max() - 0.01].mean(axis=0)
    horizontal = data[np.argmax(y - x)] - data[np.argmax(y + x)]
    following = np.nan_to_num(np.abs(np.corrcoef(sources, [vertical, horizontal])[:-2, -2:]))
    power = np.abs(np.fft.rfft(sources)) ** 2
    slow = power[:, np.fft.rfftfreq(sources.shape[1], 1 / sfreq) < 4].sum(axis=1) / power.sum(
        axis=1
    )
    eye_like = (kurtosis(sources, axis=1) > _BLINK_KURTOSIS) | (slow > _SLOW_SHARE)
    return np.flatnonzero((following.max(axis=1) > _EYE_CORRELATION) & eye_like).tolist()
