"""The pauses and events that a text file has in columns beside its samples."""

import re

import mne
import numpy as np
import pandas as pd

from eeggraphs.io.events.annotations import JOINT
from eeggraphs.io.events.clock import CLOCK, Clock
from eeggraphs.io.values import as_name

PERSON = re.compile(
    r"id|pid|name|(subject|subj?|participant|patient|person|user)"
    r"([ _.-]?(id|no|name|code|number))?",
    re.IGNORECASE,
)
BLOCKS = re.compile(
    r"(epoch|trial|segment|session|run)([ _.-]?(id|idx|no|nr|num|number|index))?", re.I
)
_MARKERS = re.compile(r"markers?( channel|valueint|\d+)?|trigger|events?|stim|elements", re.I)
_LABELS = re.compile(r"label|class|condition", re.I)


def without_event_rows(frame: pd.DataFrame, channels: list) -> pd.DataFrame:
    """Without the rows that hold an event and no sample."""
    is_event = _are_event_rows(frame, channels)
    return frame[~is_event].reset_index(drop=True) if is_event.any() else frame


def row_events(frame: pd.DataFrame, channels: list, sfreq: float) -> mne.Annotations:
    """The events of those rows, each at the next sample."""
    is_event = _are_event_rows(frame, channels)
    places, events = np.cumsum(~is_event)[is_event].tolist(), []
    for column in _marker_columns(frame):
        names = map(as_name, frame[column][is_event].tolist())
        events += [(at, 0, name) for at, name in zip(places, names, strict=True)]
    samples = (~is_event).sum()
    return _annotations([e for e in events if e[2] not in ("", "0") and e[0] < samples], sfreq)


def _marker_columns(frame: pd.DataFrame) -> list:
    return [column for column in frame if _MARKERS.fullmatch(str(column))]


def _are_event_rows(frame: pd.DataFrame, channels: list) -> np.ndarray:
    has_marker = frame[_marker_columns(frame)].notna().any(axis=1)
    return (frame[channels].isna().all(axis=1) & has_marker).to_numpy()


def annotations_of(frame: pd.DataFrame, clock: Clock | None, sfreq: float) -> mne.Annotations:
    """A boundary wherever the rows are not one stretch of time, and the columns' events."""
    # Rows that were not neighbours in the file are none in time.
    cuts = np.diff(frame.index) != 1
    joints = np.zeros_like(cuts)
    if clock is not None:
        cuts |= clock.pauses(sfreq)
    for column in (
        own for own in frame if BLOCKS.fullmatch(str(own)) or PERSON.fullmatch(str(own))
    ):
        changes = _changes(frame[column].ffill())[1:]
        if changes.mean() > 0.25:  # It numbers the samples.
            continue
        if not (str(column).lower() == "epoch" and _are_buffers(frame, changes, clock, sfreq)):
            cuts |= changes
            joints |= changes & str(column).lower().startswith(("epoch", "trial", "segment"))
    events = []
    for column, cells in frame.items():
        if _MARKERS.fullmatch(str(column)):
            events += _runs(cells, joints, is_marker=True)
        elif _LABELS.fullmatch(str(column)):
            events += _runs(cells, cuts, is_marker=False)
    places = np.flatnonzero(cuts)
    extras = [{JOINT: 1} if own else {} for own in joints[places]]
    found = mne.Annotations((places + 1) / sfreq, 0.0, "EDGE boundary", extras=extras)
    found += _annotations(events, sfreq)
    if clock is not None and {"Event Id", "Event Date"} <= set(frame):
        found += _of_openvibe(frame, clock, sfreq)
    return found


def _annotations(events: list[tuple[int, int, str]], sfreq: float) -> mne.Annotations:
    onsets, lengths, names = zip(*events, strict=True) if events else ((), (), ())
    return mne.Annotations(np.array(onsets) / sfreq, np.array(lengths) / sfreq, list(names))


def _changes(cells: pd.Series) -> np.ndarray:
    return np.diff(pd.factorize(cells)[0], prepend=-2) != 0


def _are_buffers(
    frame: pd.DataFrame, changes: np.ndarray, clock: Clock | None, sfreq: float
) -> bool:
    """Whether the epochs are only the blocks in which a continuous signal came, as OpenViBE's."""
    if clock is None or not (np.diff(clock.stamps)[changes] <= 1.5 * clock.step).all():
        return False
    if not (np.diff(clock.stamps)[changes] > 0).all():
        return False
    states_rate = any((own := CLOCK.fullmatch(str(name))) and own["rate"] for name in frame)
    return states_rate or len(frame) / (1 + changes.sum()) <= sfreq


def _runs(cells: pd.Series, cuts: np.ndarray, is_marker: bool) -> list[tuple[int, int, str]]:
    """An event for each run of one value between cuts. A marker has no length, and 0 is none."""
    starts = np.flatnonzero(_changes(cells) | np.r_[False, cuts])
    if len(starts) > len(cells) / 4:  # It is a signal.
        return []
    lengths = np.diff(starts, append=len(cells))
    names = map(as_name, cells.iloc[starts].tolist())
    runs = zip(starts.tolist(), lengths.tolist(), names, strict=True)
    if is_marker:
        return [(start, 0, name) for start, _, name in runs if name not in ("", "0")]
    return [run for run in runs if run[2]]


def _of_openvibe(frame: pd.DataFrame, clock: Clock, sfreq: float) -> mne.Annotations:
    times, names = [], []
    for codes, dates in frame[["Event Id", "Event Date"]].dropna().to_numpy().tolist():
        for code, date in zip(as_name(codes).split(":"), str(dates).split(":"), strict=False):
            times.append(float(date))
            names.append(code)
    return clock.markers(times, names, sfreq)
