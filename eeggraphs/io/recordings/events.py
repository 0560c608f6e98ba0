"""A recording's events, from its annotations and its trigger channels."""

from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

# A channel that changes in more of its samples than this holds a signal, and no triggers.
_MOST_TRIGGERS = 0.25
# Where one of these is there, the other trigger channels are only its bits.
_COMBINED = ("STI101", "STI 014", "STI014")
_BLIP_SECONDS = 0.5
JOINT = "epoch_joint"
"""The key in `extras` of an annotation that lies between two epochs."""


class Event(NamedTuple):
    """Something that happened in a recording. All times are in seconds.

    Attributes:
        onset: Where its span begins, from the first sample.
        duration: The span's length; 0 for a mere marker.
        name: Its text, or a trigger's number.
        lead: For an epoch, how long before its event the span begins.
        clock: For an epoch, when its event took place in the recording that it was cut from.
        listed: Whether it is from a BIDS `events.tsv`.
    """

    onset: float
    duration: float
    name: str
    lead: float = 0.0
    clock: float | None = None
    listed: bool = False


def events_of(raw: mne.io.BaseRaw) -> list[Event]:
    """All events in time order."""
    found, sfreq, events = raw.annotations, raw.info["sfreq"], []
    columns = found.onset - raw.first_time, found.duration, found.description, found.extras
    for onset, duration, name, extra in zip(*columns, strict=True):
        of_epoch = extra.get("epoch_lead", 0.0), extra.get("epoch_clock")
        listed = bool(extra.get("listed"))
        events.append(
            Event(float(onset), float(duration), str(name), of_epoch[0], of_epoch[1], listed)
        )
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    channels = [name for name, kind in kinds if kind == "stim"]
    channels = [name for name in _COMBINED if name in channels][:1] or channels
    for channel in channels:
        if channel == "Status" and str(raw.filenames[0]).lower().endswith(".bdf"):
            continue  # Its reader has made annotations of it.
        codes = np.nan_to_num(raw.get_data([raw.ch_names.index(channel)])[0]).round().astype(int)
        starts, prefix = trigger_starts(codes, sfreq), f"{channel}/" if len(channels) > 1 else ""
        if len(starts) < _MOST_TRIGGERS * len(codes):
            events += [Event(i / sfreq, 0.0, f"{prefix}{codes[i]}") for i in starts.tolist()]
    return sorted(events, key=lambda event: event[:3])


def epoch_bounds(raw: mne.io.BaseRaw) -> list[tuple[int, int]]:
    """The first sample and the end of each epoch. A continuous recording has one such pair."""
    found = raw.annotations
    joints = [
        onset for onset, extra in zip(found.onset, found.extras, strict=True) if JOINT in extra
    ]
    samples = {round((onset - raw.first_time) * raw.info["sfreq"]) for onset in joints}
    return list(pairwise(sorted({0, *samples, int(raw.n_times)})))


def trigger_starts(codes: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples at which a trigger begins. One that a button briefly adds to does not again."""
    starts = np.flatnonzero(np.diff(codes, prepend=0))
    levels, resumed = codes[starts], np.zeros(len(starts), dtype=bool)
    added_to = (levels[2:] == levels[:-2]) & (levels[1:-1] & levels[2:] == levels[2:])
    resumed[2:] = added_to & (np.diff(starts)[1:] < _BLIP_SECONDS * sfreq)
    return starts[(levels != 0) & ~resumed]


def event_names(epochs: mne.BaseEpochs) -> list[str]:
    """The name of each epoch's event."""
    names = {code: name for name, code in epochs.event_id.items()}
    return [names.get(code, str(code)) for code in epochs.events[:, 2]]


def event_times(epochs: mne.BaseEpochs) -> np.ndarray | None:
    """When each epoch's event took place; `None` if the events are only numbered."""
    samples = epochs.events[:, 0]
    # As `EpochsArray` does without events, and its users with them.
    if np.array_equal(samples, epochs.selection) or 2 * (np.diff(samples) == 1).sum() >= len(
        samples
    ):
        return None
    # After resampling, the events still count the samples of the original rate.
    return samples / float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
