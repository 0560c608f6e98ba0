"""Preprocess the trials in memory that were recorded together as one recording.

Rejection, bad channels, ICA and normalisation then see what they would see in a file, whether the
labels make each trial a row of the cohort or not.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eeggraphs.cache.keys import digest
from eeggraphs.cache.store import Entry
from eeggraphs.io.recordings.in_memory import HeldRecording

_BY_TRIAL = ("trials", "window_counts")


@dataclass(frozen=True)
class _Part(Entry):
    rows: range

    def array(self) -> np.ndarray:
        return super().array()[self.rows.start : self.rows.stop]


@dataclass(frozen=True)
class Session:
    """Some trials in their order: the path of each, and all of them as one recording."""

    paths: list[str]
    recording: HeldRecording

    @property
    def spans(self) -> list[tuple[float, float]]:
        """Where each trial begins and ends, in seconds."""
        edges = np.cumsum([0, *self.recording.trial_samples]) / self.recording.info["sfreq"]
        return list(pairwise(edges.tolist()))

    def parts(self, windows: Entry) -> dict[str, Entry]:
        """By path, the windows of each trial that has any."""
        report = {key: value for key, value in windows.meta.items() if key not in _BY_TRIAL}
        edges = np.searchsorted(windows.meta["trials"], np.arange(len(self.paths) + 1)).tolist()
        parts: dict[str, Entry] = {}
        for path, (start, _), (first, end) in zip(
            self.paths, self.spans, pairwise(edges), strict=True
        ):
            if first < end:
                own = report | {"starts": [time - start for time in report["starts"][first:end]]}
                key = digest(windows.key, first, end)
                parts[path] = _Part(key, own, windows.path, range(first, end))
        return parts


def sessions_of(paths: Collection[str], held: Mapping[str, HeldRecording]) -> dict[str, Session]:
    """By name, the sessions that these paths are in.

    Each has all of its trials, so that leaving out a class does not change the others' windows.
    """
    members = defaultdict(list)
    for path in sorted(held):
        members[held[path].session].append(path)
    return {
        name: Session(own, HeldRecording.joined(name, [held[path] for path in own]))
        for name, own in members.items()
        if name is not None and len(own) > 1 and any(path in paths for path in own)
    }
