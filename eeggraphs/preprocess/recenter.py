"""Euclidean alignment (He and Wu 2020, doi:10.1109/TBME.2019.2913914). It uses no label."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial

import numpy as np

from eeggraphs.cache import Cache
from eeggraphs.cache.keys import digest
from eeggraphs.cache.store import Entry, Result

_CHUNK = 64
# Re-referencing and interpolation leave directions without signal. They stay empty.
_NO_SIGNAL = 1e-10


def whitening(recordings: Iterable[np.ndarray]) -> np.ndarray:
    """The inverse square root of the mean covariance of all `[windows, electrodes, times]`."""
    total, count = np.zeros(()), 0
    for windows in recordings:
        for start in range(0, len(windows), _CHUNK):
            chunk = windows[start : start + _CHUNK].astype(float)
            total = total + (chunk @ chunk.swapaxes(1, 2)).sum(axis=0) / chunk.shape[-1]
        count += len(windows)
    return inverse_root(total / count)


def inverse_root(covariance: np.ndarray) -> np.ndarray:
    """The matrix that whitens a signal with this covariance."""
    values, axes = np.linalg.eigh(covariance)
    used = values > _NO_SIGNAL * values[-1]
    return axes[:, used] / np.sqrt(values[used]) @ axes[:, used].T


def recentered(windows: Sequence[Entry], subjects: Sequence[str], store: Cache) -> list[Entry]:
    """The recordings' windows, mixed so that each subject's mean covariance is the identity."""
    of_subject = defaultdict(list)
    for entry, subject in zip(windows, subjects, strict=True):
        of_subject[subject].append(entry)

    @cache
    def matrix(subject: str) -> np.ndarray:
        return whitening(entry.array() for entry in of_subject[subject])

    def mixed(entry: Entry, subject: str) -> Result:
        signal = entry.array()
        chunks = (signal[start : start + _CHUNK] for start in range(0, len(signal), _CHUNK))
        return entry.meta, ((matrix(subject) @ chunk).astype(np.float32) for chunk in chunks)

    keys = {name: digest([entry.key for entry in own]) for name, own in of_subject.items()}
    return [
        store.fetch(digest("recentered", entry.key, keys[subject]), partial(mixed, entry, subject))
        for entry, subject in zip(windows, subjects, strict=True)
    ]
