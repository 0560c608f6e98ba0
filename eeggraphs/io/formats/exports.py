"""Recordings saved as text: the exports of headsets, and plain arrays."""

import re
from pathlib import Path

import mne
import pandas as pd
from pandas.api.types import is_numeric_dtype

from eeggraphs.electrodes import canonical_name
from eeggraphs.electrodes.names import are_generic, label_key
from eeggraphs.errors import InputError, listing, require
from eeggraphs.io import remarks
from eeggraphs.io.events.clock import CLOCK, Clock, is_unix_time
from eeggraphs.io.formats.arrays import array_to_raw
from eeggraphs.io.formats.sample_text import SampleText, electrodes_in, parse_samples, values
from eeggraphs.io.formats.stated_rate import stated_rate
from eeggraphs.io.formats.text_events import (
    BLOCKS,
    PERSON,
    annotations_of,
    row_events,
    without_event_rows,
)
from eeggraphs.io.limits import MAX_CHANNELS
from eeggraphs.io.reading import Reading, unit_of
from eeggraphs.io.tables.text import read_text

_COUNTER = re.compile(r"index|sample|label|class|condition|event (id|date|duration)", re.IGNORECASE)
_EMOTIV_RATE = re.compile(r"sampling(?: rate)?:\s*(?:eeg_)?(\d+)")
_OPENBCI_RATE = re.compile(r"%\s*Sample Rate\s*=\s*([\d.]+)")
_OPENBCI_SIZES = (4, 8, 16)


def read_export(path: Path, reading: Reading) -> mne.io.BaseRaw:
    """Read a recording from delimited text."""
    text = parse_samples(read_text(path)[0])
    for column, cells in text.frame.items():
        if not (PERSON.fullmatch(str(column)) and 1 < cells.nunique() < len(cells) / 16):
            continue
        remedy = f"Give it as the cohort, with --data.path and --data.cohort.subject '{column}'."
        if str(column).lower() in ("id", "name") or column in reading.exclude or reading.columns:
            remarks.note(f"Its column '{column}' changes. Does it name people? {remedy}")
        else:
            raise InputError(f"its column '{column}' names {cells.nunique()} people. {remedy}")
    return text_to_raw(text, reading)


def text_to_raw(text: SampleText, reading: Reading) -> mne.io.BaseRaw:
    """The recording in parsed text."""
    preamble, frame, _ = text
    if rate := _OPENBCI_RATE.search(preamble):
        channels = _openbci_channels(text, reading)
        return _of_headset(frame, channels, reading.ch_names, float(rate[1]))
    if rate := _EMOTIV_RATE.search(preamble):
        if labels := re.search(r"labels:([^,]*)", preamble):  # Before version 2.
            frame = frame.rename(columns=dict(zip(frame, labels[1].split(), strict=False)))
        if channels := [column for column in frame if canonical_name(str(column))]:
            return _of_headset(frame, channels, channels, float(rate[1]))

    first, stated = frame.iloc[:, 0], stated_rate(text)
    if not is_numeric_dtype(first) and electrodes_in(first[:MAX_CHANNELS].tolist()):
        return array_to_raw(values(frame.iloc[:, 1:]), reading, list(first.str.strip()), stated)
    # Numbered columns may be times as well as channels.
    numbered = all(re.fullmatch(r"(column )?\d+|index", str(column)) for column in frame)
    channels = _chosen_columns(frame, reading) or (_brainflow(frame, reading) if numbered else [])
    if numbered and not channels:
        samples = values(frame.drop(columns="index", errors="ignore"))
        return array_to_raw(samples, reading, sfreq=stated)
    if not channels:
        # Columns of dates or remarks are no channels; a damaged electrode is reported.
        electrodes = electrodes_in(list(frame))
        channels = [c for c in frame if c in electrodes or is_numeric_dtype(frame[c])]
        others = (CLOCK, BLOCKS, PERSON, _COUNTER)
        channels = [c for c in channels if not any(own.fullmatch(c) for own in others)]
    return _of_columns(text, channels, reading, stated)


def _of_headset(
    frame: pd.DataFrame, channels: list, names: list[str] | None, sfreq: float
) -> mne.io.BaseRaw:
    """A file that states its rate, and is in microvolts."""
    with remarks.collecting():  # These are the file's settings, and not the user's.
        raw = array_to_raw(values(frame[channels]).T, Reading(sfreq, unit="uV"), names)
    remarks.current().unit = "uV"
    remarks.leave_out(_label(column) for column in frame if column not in channels)
    return raw.set_annotations(annotations_of(frame, Clock.of(frame), sfreq))


def _of_columns(
    text: SampleText, channels: list, reading: Reading, stated: float | None
) -> mne.io.BaseRaw:
    header = [_label(column) for column in channels]
    electrodes = electrodes_in(channels) or channels
    frame = without_event_rows(text.frame, electrodes)
    clock, sfreq = Clock.of(frame), reading.rate(stated)
    if sfreq is None and clock is not None:
        sfreq = clock.rate()
    units = [text.units.get(name) or _unit_in(name) for name in header]
    samples = values(frame[channels]).T
    raw = array_to_raw(samples, reading, _names(header, reading.ch_names), sfreq, units)
    if clock is not None:
        clock.check(raw.info["sfreq"])
    remarks.leave_out(_label(column) for column in frame if column not in channels)
    in_rows = row_events(text.frame, electrodes, raw.info["sfreq"])
    return raw.set_annotations(annotations_of(frame, clock, raw.info["sfreq"]) + in_rows)


def _label(column: object) -> str:
    return column if isinstance(column, str) else f"column {column}"


def _unit_in(name: str) -> str | None:
    found = re.search(r"[(\[](.*)[)\]]$", name)
    return unit_of(found[1]) if found else None


def _chosen_columns(frame: pd.DataFrame, reading: Reading) -> list:
    remarks.use("columns")
    require(
        all(0 <= place < frame.shape[1] for place in reading.columns or ()),
        f"it has the columns 0 to {frame.shape[1] - 1}. Correct --data.reading.columns.",
    )
    return [frame.columns[place] for place in reading.columns or ()]


def _openbci_channels(text: SampleText, reading: Reading) -> list:
    frame, count = text.frame, len(reading.ch_names or [])
    remarks.use("ch_names")
    channels = _chosen_columns(frame, reading) or [c for c in frame if str(c).startswith("EXG")]
    if not channels:  # Old versions write no header row; the channels follow the sample index.
        stated = re.search(r"Number of channels\s*=\s*(\d+)", text.preamble)
        fitting = [size for size in _OPENBCI_SIZES if size < frame.shape[1]] or [4]
        size = int(stated[1]) if stated else count if count in fitting else fitting[-1]
        channels = list(frame)[1 : 1 + size]
    if count != len(channels):
        raise InputError(
            f"an OpenBCI export does not say where its {len(channels)} channels were. "
            f"Give {len(channels)} names with --data.reading.ch_names."
        )
    return channels


def _brainflow(frame: pd.DataFrame, reading: Reading) -> list:
    """BrainFlow's channels follow its packet counter, and its Unix times come near the end."""
    count = len(reading.ch_names or [])
    if not 0 < count < frame.shape[1] - 1 or len(frame) < frame.shape[1]:
        return []
    counter, later = frame.iloc[:, 0], frame.iloc[:, 1 + count :]
    counts = is_numeric_dtype(counter) and counter.diff().isin([1, 2]).mean() > 0.8
    if not counts or not any(is_unix_time(cells, name) for name, cells in later.items()):
        return []
    remarks.note(f"It looks like BrainFlow's, so columns 1 to {count} are taken for the channels.")
    return list(frame)[1 : 1 + count]


def _names(header: list[str], given: list[str] | None) -> list[str]:
    """The user's names replace a header such as `C1, C2, ...`, but not the same ones reordered."""
    if given is None:
        return header
    shared = set(map(label_key, header)) & set(map(label_key, given))
    if len(given) == len(header) and len(shared) <= len(given) / 2:
        remarks.use("ch_names")
        if not are_generic(header):
            remarks.note(f"The given names replace the header's {listing(header, 4)}.")
        return given
    if not electrodes_in(header):
        raise InputError(
            f"it has {len(header)} columns of samples ({listing(header, 4)}) for {len(given)} "
            "names. Give one for each with --data.reading.ch_names, or choose the columns with "
            "--data.reading.columns."
        )
    return header
