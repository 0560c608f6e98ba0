"""The electrode that a recording was made against: flat or absent, and yet not broken."""

from dataclasses import replace

import numpy as np

from eeggraphs.electrodes import ChannelMap, Montage
from eeggraphs.electrodes.identify import UNRECORDED
from eeggraphs.io import Recording

_SAMPLES = 1024
# Under an average reference the electrodes' mean is rounding error, and otherwise far above this.
_CANCELLED = 0.01


def with_absent_reference(recording: Recording, target: Montage) -> ChannelMap:
    """Its channels, and its reference as `UNRECORDED` if it lacks that one of `target`."""
    found = recording.channels
    if found.reference not in set(target.ch_names) - set(found.montage.ch_names):
        return found
    if _has_average_reference(recording):  # Then what the file says is out of date.
        return replace(found, reference=None)
    montage = found.montage.union(target.pick([str(found.reference)])).ordered()
    label_of = dict(zip(found.montage.ch_names, found.labels, strict=True))
    labels = tuple(label_of.get(name, UNRECORDED) for name in montage.ch_names)
    return replace(found, montage=montage, labels=labels)


def microvolts_of(recording: Recording, labels: list[str]) -> np.ndarray:
    """The samples of the labelled channels, with zeros for `UNRECORDED`."""
    data = recording.microvolts([label for label in labels if label != UNRECORDED])
    return np.insert(data, labels.index(UNRECORDED), 0.0, axis=0) if UNRECORDED in labels else data


def possible_reference(faults: dict[str, str]) -> str | None:
    """Of some electrodes' faults, the only one that is flat, or else the only one missing."""
    for fault in ("flat", "missing"):
        if names := [name for name, own in faults.items() if own == fault]:
            return names[0] if len(names) == 1 else None
    return None


def _has_average_reference(recording: Recording) -> bool:
    raw, middle = recording.raw, recording.raw.n_times // 2
    labels = [label for label in recording.channels.labels if label not in raw.info["bads"]]
    # The average may have been taken over sensors of a net that have no 10-10 site.
    of_eeg = [raw.ch_names[i] for i, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    for own in filter(None, (labels, of_eeg)):
        picks = [raw.ch_names.index(label) for label in own]
        steps = np.diff(raw.get_data(picks, start=middle, stop=middle + _SAMPLES))
        if steps.mean(axis=0).std() < _CANCELLED * np.median(steps.std(axis=1)):
            return True
    return False
