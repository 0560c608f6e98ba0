"""Which of one person's trials or recordings share samples, however they came."""

from functools import partial

import numpy as np

from eeggraphs.cache.keys import code_version, digest
from eeggraphs.cache.store import Result
from eeggraphs.data.samples.samples import evenly_spread
from eeggraphs.data.sources.dataset import Dataset
from eeggraphs.preprocess.own_electrodes import comparable
from eeggraphs.preprocess.shared_samples import overlapping_windows

_CHANNELS = 4
_FEWEST_VALUES = 64  # Ready-made samples with fewer for each node hold no signal.
_USUAL_SFREQ = 128.0


def shared_rows(dataset: Dataset) -> list[tuple[int, int]]:
    """The pairs of the cohort's rows that are of one subject, and share samples."""
    pairs = []
    for rows in dataset.cohort.table.groupby("subject").indices.values():
        if dataset.windows and dataset.store is not None:
            entries = [dataset.windows[row].key for row in rows]
            counts = dataset.quality["windows"].iloc[rows].tolist()
            key = digest("shared rows", code_version("data"), entries, counts)
            entry = dataset.store.fetch(key, partial(_of_recordings, dataset, rows))
            pairs += [(int(rows[a]), int(rows[b])) for a, b in entry.meta["pairs"]]
        elif dataset.samples.signature.shape[1] >= _FEWEST_VALUES:
            pairs += _of_ready_made(dataset, rows)
    return pairs


def shared_notes(dataset: Dataset, pairs: list[tuple[int, int]]) -> list[str]:
    """A note on the pairs that are not simply neighbours in one recording."""
    table = dataset.cohort.table
    source = table["source" if "source" in table else "recording"].to_numpy()
    if not (strange := [(a, b) for a, b in pairs if source[a] != source[b]]):
        return []
    first, second = dataset.cohort.row_names[list(strange[0])]
    return [
        f"{len(np.unique(strange))} trials or recordings share samples with another of the same "
        f"subject, as {first} and {second} do. No such two are on both sides of a split."
    ]


def _of_recordings(dataset: Dataset, rows: np.ndarray) -> Result:
    """The pairs among these rows, by their places."""
    signature = dataset.samples.signature
    assert signature.preprocessed is not None
    assert signature.sfreq is not None
    entries, montage = comparable([dataset.windows[row] for row in rows], signature.preprocessed)
    channels = evenly_spread(len(montage), _CHANNELS)
    windows, owners = [], []
    # The trials of one recording have one entry, in which their windows follow each other.
    for places in dataset.cohort.table.iloc[rows].groupby("path").indices.values():
        windows += list(entries[places[0]].array()[:, channels])
        owners += places.repeat(dataset.quality["windows"].iloc[rows[places]]).tolist()
    return {"pairs": _pairs(windows, owners, signature.sfreq)}, ()


def _of_ready_made(dataset: Dataset, rows: np.ndarray) -> list[tuple[int, int]]:
    samples = dataset.unaligned.take(np.isin(dataset.unaligned.recording, rows))
    nodes = evenly_spread(samples.signature.shape[0], _CHANNELS)
    windows = [x for chunk in samples.chunks() for x in chunk.x[:, nodes].numpy()]
    return _pairs(windows, samples.recording.tolist(), samples.signature.sfreq or _USUAL_SFREQ)


def _pairs(windows: list[np.ndarray], owners: list[int], sfreq: float) -> list[tuple[int, int]]:
    pairs = {(owners[a], owners[b]) for a, b in overlapping_windows(windows, sfreq)}
    return sorted((a, b) for a, b in pairs if a != b)
