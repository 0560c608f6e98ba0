"""EDF and BDF: MNE's readers, with the checks and the pauses that they pass over."""

import io
import re
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eeggraphs.electrodes import identify_channels
from eeggraphs.electrodes.names import EARS, split_label
from eeggraphs.errors import InputError
from eeggraphs.io import remarks
from eeggraphs.io.events.annotations import FLAW, IN_DROPOUT
from eeggraphs.io.events.triggers import masked, trigger_starts
from eeggraphs.io.limits import check_size, truncated
from eeggraphs.io.reading import VOLTS, Reading, unit_of
from eeggraphs.paths import read_bytes

_KNOWN_TO_MNE = ("\u03bcV", "\u00b5V", "\x83\xcaV", "uV", "mV")


def read_edf(path: Path, reading: Reading) -> mne.io.BaseRaw:
    """Open an EDF, EDF+ or BDF file, at the rate of its electrodes."""
    header = _Header(path)
    if (header.sample_bytes == 3) != (path.suffix == ".bdf"):
        right = ".bdf" if header.sample_bytes == 3 else ".edf"
        raise InputError(f"its content is not what its extension says. Rename it to {right}.")
    signals = [i for i, label in enumerate(header.labels) if "DF Annotations" not in label]
    faster = faster_channels({header.labels[i]: header.samples[i] for i in signals}, reading)
    reader = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    try:
        raw = _in_any_encoding(partial(reader, path, exclude=faster))
    except (ValueError, IndexError, KeyError, OverflowError):
        content = header.without_free_text(read_bytes(path))
        raw = _in_any_encoding(
            lambda **options: reader(io.BytesIO(content), exclude=faster, preload=True, **options)
        )
    units = [header.units[i] for i in signals if header.labels[i] not in faster]
    _apply_units(raw, units, reading)
    if ears := [label for label in faster if split_label(label)[0] in EARS]:
        slowed = _in_any_encoding(partial(reader, path, include=ears, preload=True))
        _apply_units(
            slowed, [header.units[header.labels.index(k)] for k in slowed.ch_names], reading
        )
        slowed.resample(raw.info["sfreq"], method="polyphase")  # They may be the reference.
        raw.load_data().add_channels([slowed], force_update_info=True)
        remarks.current().left_out = [k for k in remarks.current().left_out if k not in ears]
    if header.discontinuous:
        raw.set_annotations(_across_pauses(path, header))
    if header.sample_bytes == 3 and "Status" in raw.ch_names:
        _add_status(raw, reading)
    return raw


def faster_channels(samples: dict[str, int], reading: Reading) -> list[str]:
    """The channels to leave out, since MNE would bring the electrodes up to their rate.

    Args:
        samples: By label, each channel's samples in a record.
        reading: It may say which channels are electrodes.
    """
    if len(set(samples.values())) < 2:
        return []
    try:
        options = reading.montage, False, reading.rename, reading.exclude
        own = [samples[label] for label in identify_channels(list(samples), *options).labels]
    except InputError:  # The names are yet to be given.
        own = [statistics.mode(samples.values())]
    if len(set(own)) > 1:
        remarks.note("The electrodes differ in their rates, and are brought up to the highest.")
    faster = [label for label, count in samples.items() if count > max(own)]
    remarks.leave_out(faster)
    remarks.current().labels = list(samples) if faster else []
    return faster


def _in_any_encoding(read: Callable[..., Any]) -> Any:
    try:
        return read(encoding="utf8")
    except Exception as error:
        if not isinstance(error.__cause__ or error, UnicodeDecodeError):
            raise
        return read(encoding="latin-1")


def _apply_units(raw: mne.io.BaseRaw, stated: list[str], reading: Reading) -> None:
    """Scale the channels whose unit MNE does not know by that spelling, and so takes for volts."""
    units = [unit_of(text) for text in stated]
    if any(units):
        remarks.current().unit = statistics.mode(unit for unit in units if unit)
    if "" in stated and not any(units):
        remarks.use("unit")
    for index in mne.pick_types(raw.info, meg=False, eeg=True, exclude=()):
        text = stated[index]
        unit = units[index] if text else remarks.current().unit or reading.unit
        if unit not in (None, "V") and text not in _KNOWN_TO_MNE:
            raw.load_data().apply_function(partial(np.multiply, VOLTS[str(unit)]), [index])


def _add_status(raw: mne.io.BaseRaw, reading: Reading) -> None:
    """BioSemi's status channel: 16 bits of triggers, then one that is set after a pause."""
    status = raw.get_data(["Status"])[0].astype(np.int64)
    lines, resumed = masked(status & 0xFFFF, reading), status >> 16 & 1
    # Inputs that nothing is plugged into stay high. An 8-bit cable leaves the upper eight so.
    trigger = lines & ~(np.bitwise_and.reduce(lines) & 0xFF00)
    starts = trigger_starts(trigger, raw.info["sfreq"], reading.trigger_consecutive)
    changes = np.setdiff1d(starts, [0])
    pauses = np.flatnonzero(np.diff(resumed) > 0) + 1
    names = [*map(str, trigger[changes]), *["EDGE boundary"] * len(pauses)]
    extras = [{"also": str(lines[place])} for place in changes] + [{}] * len(pauses)
    onsets = np.r_[changes, pauses] / raw.info["sfreq"]
    raw.annotations.append(onsets, [0.0] * len(names), names, extras=extras)


class _Header:
    """The layout of the data records. Building it checks the layout against the file's size."""

    def __init__(self, path: Path) -> None:
        size, start = path.stat().st_size, read_bytes(path, 256)
        if size < 256:
            raise truncated(size, 256)
        self.sample_bytes = 3 if start[0] == 255 else 2
        self.discontinuous = start[192:197] in (b"EDF+D", b"BDF+D")
        claimed, self.seconds = int(_number(start[236:244])), _number(start[244:252])
        count = int(_number(start[252:256]))
        check_size(count, 0)
        self.offset = 256 * (count + 1)
        if size < self.offset:
            raise truncated(size, self.offset)
        fields = read_bytes(path, self.offset)[256:]
        self.labels = [_text(fields[16 * i :][:16]) for i in range(count)]
        self.units = [_text(fields[96 * count + 8 * i :][:8]) for i in range(count)]
        self.samples = [int(_number(fields[216 * count + 8 * i :][:8])) for i in range(count)]
        check_size(count, max(claimed, 1) * max(self.samples, default=0))
        self.record_bytes = max(1, sum(self.samples) * self.sample_bytes)
        # A count of -1 marks a recording that was never closed: its whole records are good.
        if size < (need := self.offset + max(claimed, 1) * self.record_bytes):
            raise truncated(size, need)
        self.records = (size - self.offset) // self.record_bytes

    def without_free_text(self, content: bytes) -> bytes:
        """The file with blanks for the patient, the date and the filters, none of which we use."""
        count = len(self.labels)
        filters = 256 + 136 * count
        start = content[:8] + b" " * 160 + b"01.01.0000.00.00" + content[184:filters]
        return start + b" " * (80 * count) + content[filters + 80 * count :]


def _text(field: bytes) -> str:
    return field.strip().decode("latin-1")


def _number(field: bytes) -> float:
    try:
        return float(field.split(b"\0")[0].replace(b",", b"."))
    except ValueError as error:
        raise InputError("this is not an EDF or BDF header. Export the file again.") from error


def _across_pauses(path: Path, header: _Header) -> mne.Annotations:
    """The annotations of a discontinuous file on MNE's gapless time axis, with the pauses."""
    signal = next(i for i, label in enumerate(header.labels) if "DF Annotations" in label)
    start = sum(header.samples[:signal]) * header.sample_bytes
    records = np.memmap(path, np.uint8, "r", header.offset, (header.records, header.record_bytes))
    stamps = records[:, start : start + header.samples[signal] * header.sample_bytes]
    clock = np.array([float(re.split(rb"[\x14\x15]", row.tobytes())[0]) for row in stamps])
    clock -= clock[0]
    gapless = np.arange(len(clock)) * header.seconds

    def record_of(times: np.ndarray) -> np.ndarray:
        return np.maximum(np.searchsorted(clock, times + 1e-6, side="right") - 1, 0)

    def move(times: np.ndarray) -> np.ndarray:
        record = record_of(times)
        return gapless[record] + np.clip(times - clock[record], 0, header.seconds)

    found = _in_any_encoding(partial(mne.read_annotations, path))
    onset, stop = move(found.onset), move(found.onset + found.duration)
    in_gap = found.onset - clock[record_of(found.onset)] >= header.seconds
    extras = [{FLAW: IN_DROPOUT} if own else {} for own in in_gap]
    moved = mne.Annotations(onset, stop - onset, found.description, extras=extras)
    pauses = gapless[1:][np.abs(np.diff(clock) - header.seconds) > 1e-3]
    return moved + mne.Annotations(pauses, 0.0, "EDGE boundary")
