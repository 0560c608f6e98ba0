"""Windows whose recordings each keep their own electrodes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from eeggraphs.cache.store import Entry
from eeggraphs.electrodes import Montage


def montage_notes(montages: Mapping[str, Montage]) -> list[str]:
    """A note, if the recordings differ in their electrodes."""
    counts = Counter(frozenset(own.ch_names) for own in montages.values())
    if len(counts) == 1:
        return []
    sizes = sorted(map(len, counts))
    size = f"{sizes[0]}" if sizes[0] == sizes[-1] else f"{sizes[0]} to {sizes[-1]}"
    return [f"Each recording keeps its own electrodes: {len(counts)} montages of {size}."]


@dataclass(frozen=True)
class _OnElectrodes(Entry):
    source: Entry
    ch_names: tuple[str, ...]

    def array(self) -> np.ndarray:
        signal, own = self.source.array(), self.meta["electrodes"]
        shared = [name for name in self.ch_names if name in own]
        picked = signal[:, [own.index(name) for name in shared]]
        windows = np.zeros((len(signal), len(self.ch_names), signal.shape[-1]), np.float32)
        rows = [self.ch_names.index(name) for name in shared]
        windows[:, rows] = picked - picked.mean(axis=1, keepdims=True)
        return windows


def comparable(windows: Sequence[Entry], montage: Montage) -> tuple[list[Entry], Montage]:
    """The windows on the electrodes that all have, against their average, to compare signals by.

    If hardly any are shared, they are on all electrodes, with zeros for those that they lack.
    """
    if all(own.meta.get("electrodes") in (None, list(montage.ch_names)) for own in windows):
        return list(windows), montage
    common = reduce(set.intersection, (set(entry.meta["electrodes"]) for entry in windows))
    if len(common) >= 3:
        montage = montage.pick([name for name in montage.ch_names if name in common])
    names = montage.ch_names
    return [_OnElectrodes(own.key, own.meta, own.path, own, names) for own in windows], montage
