"""Which of one person's trials or recordings share samples, however they came."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from eeggraphs.cache.keys import code_version, digest
from eeggraphs.cache.store import Result
from eeggraphs.data.samples.recipe import Recipe
from eeggraphs.data.samples.samples import evenly_spread
from eeggraphs.data.sources.dataset import Dataset
from eeggraphs.io import Cohort, Reading, Recording, read_recording
from eeggraphs.preprocess.shared_samples import overlapping_windows

_CHANNELS = 4
_FEWEST_VALUES = 32  # Ready-made samples with fewer for each node hold no signal.


class _Window(NamedTuple):
    """The samples that a window was made from, as they were recorded, and its row."""

    row: int
    values: np.ndarray
    sfreq: float


def shared_rows(dataset: Dataset, recipe: Recipe) -> list[tuple[int, int]]:
    """The pairs of the cohort's rows that are of one subject, and share samples."""
    pairs = []
    for rows in dataset.cohort.table.groupby("subject").indices.values():
        if dataset.windows and dataset.store is not None:
            # Through the cache, also since a worker has no signals that were given in memory.
            entries = [dataset.windows[row].key for row in rows]
            counts = dataset.quality["windows"].iloc[rows].tolist()
            key = digest("shared rows", code_version("data"), entries, counts)
            entry = dataset.store.fetch(key, partial(_of_recordings, dataset, recipe, rows))
            pairs += [(int(rows[a]), int(rows[b])) for a, b in entry.meta["pairs"]]
        elif dataset.samples.signature.shape[1] >= _FEWEST_VALUES:
            pairs += _pairs(list(_ready_made(dataset, rows)))
    return pairs


def _pairs(windows: list[_Window]) -> list[tuple[int, int]]:
    alike = defaultdict(list)
    for window in windows:
        alike[window.sfreq, len(window.values)].append(window)
    pairs = set()
    for (sfreq, _), group in alike.items():
        found = overlapping_windows([window.values for window in group], sfreq)
        pairs |= {(group[a].row, group[b].row) for a, b in found}
    return sorted((a, b) for a, b in pairs if a != b)


def _ready_made(dataset: Dataset, rows: np.ndarray) -> Iterator[_Window]:
    samples = dataset.unaligned.take(np.isin(dataset.unaligned.recording, rows))
    nodes = evenly_spread(samples.signature.shape[0], _CHANNELS)
    for chunk in samples.chunks():
        for row, x in zip(chunk.recording.tolist(), chunk.x[:, nodes].numpy(), strict=True):
            yield _Window(row, x, samples.signature.sfreq or 1.0)


def _of_recordings(dataset: Dataset, recipe: Recipe, rows: np.ndarray) -> Result:
    """The pairs among these rows, by their places."""
    cohort, signature = dataset.cohort, dataset.samples.signature
    assert signature.preprocessed is not None
    seconds = (signature.recipe or {})["preprocessing"]["window_seconds"]
    reader = _Reader(cohort, recipe.reading, list(signature.preprocessed.ch_names))
    windows = []
    for path, places in cohort.table.iloc[rows].groupby("path").indices.items():
        values, sfreq = reader.read(str(path))
        owners = places.repeat(dataset.quality["windows"].iloc[rows[places]])
        starts = dataset.windows[rows[places[0]]].meta["starts"]
        for place, start in zip(owners.tolist(), starts, strict=True):
            stretch = slice(round(start * sfreq), round((start + seconds) * sfreq))
            windows.append(_Window(place, values[:, stretch], sfreq))
    return {"pairs": _pairs(windows)}, ()


class _Reader:
    """Reads a few of the cohort's electrodes, as they are before any preprocessing."""

    def __init__(self, cohort: Cohort, reading: Reading, electrodes: list[str]) -> None:
        self.cohort, self.reading, self.electrodes = cohort, reading, electrodes
        self.known_picks: dict[tuple[str, ...], list[int]] = {}

    def read(self, path: str) -> tuple[np.ndarray, float]:
        held = self.cohort.held.get(path)
        if held is None or not isinstance(held.signal, list):
            recording = self._open(path)
            labels = [recording.raw.ch_names[pick] for pick in self._picks(recording)]
            return recording.microvolts(labels), recording.raw.info["sfreq"]
        # Opening each of a thousand trials would take seconds.
        if (names := tuple(held.info["ch_names"])) not in self.known_picks:
            self.known_picks[names] = self._picks(self._open(path))
        trials = [trial[self.known_picks[names]] for trial in held.signal]
        return np.concatenate(trials, axis=1), held.info["sfreq"]

    def _open(self, path: str) -> Recording:
        settings = self.cohort.own_settings.get(path)
        reading = self.reading if settings is None else settings.reading
        if path in self.cohort.held:
            recording = self.cohort.held[path].open(reading)
        else:
            recording = read_recording(path, reading, quiet=True)
        return recording.cropped(*settings.span) if settings and settings.span else recording

    def _picks(self, recording: Recording) -> list[int]:
        channels = recording.channels
        labels = dict(zip(channels.montage.ch_names, channels.labels, strict=True))
        present = [labels[name] for name in self.electrodes if name in labels]
        chosen = [present[place] for place in evenly_spread(len(present), _CHANNELS)]
        return [recording.raw.ch_names.index(label) for label in chosen]
