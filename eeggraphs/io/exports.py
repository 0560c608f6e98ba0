"""Recordings saved as text: Emotiv and OpenBCI exports, and plain CSV arrays."""

import io
import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from eeggraphs.electrodes import canonical_name
from eeggraphs.errors import InputError
from eeggraphs.io import numbers
from eeggraphs.io.arrays import array_to_raw
from eeggraphs.io.reading import Reading
from eeggraphs.io.text import read_text

_PAUSE_SECONDS = 0.5
_EMOTIV_RATE = re.compile(r"sampling(?: rate)?:\s*(?:eeg_)?(\d+)")
_OPENBCI_RATE = re.compile(r"%\s*Sample Rate\s*=\s*([\d.]+)")


def read_export(path: Path, reading: Reading) -> mne.io.BaseRaw:
    """Read a recording from delimited text."""
    text, _ = read_text(path)
    preamble, frame = _parse(text)
    if rate := _OPENBCI_RATE.search(preamble):
        count = re.search(r"Number of channels\s*=\s*(\d+)", preamble)
        # Old versions of the GUI write no header row; the channels follow the sample index.
        channels = [c for c in frame if str(c).startswith("EXG")]
        channels = channels or list(frame)[1 : 1 + int(count[1] if count else 8)]
        if len(reading.ch_names or []) != len(channels):
            raise InputError(
                f"an OpenBCI export does not say where its {len(channels)} channels were. "
                f"Give {len(channels)} names with --data.reading.ch_names."
            )
        return _device(frame, channels, reading.ch_names or [], float(rate[1]))
    if (rate := _EMOTIV_RATE.search(preamble)) and any(str(c).startswith("EEG.") for c in frame):
        channels = [c for c in frame if c.startswith("EEG.") and canonical_name(c)]
        return _device(frame, channels, channels, float(rate[1]))

    if not pd.api.types.is_numeric_dtype(frame.iloc[:, 0]) and _are_names(
        frame.iloc[:, 0], reading
    ):
        return array_to_raw(_values(frame.iloc[:, 1:]), reading, list(frame.iloc[:, 0].str.strip()))
    if _are_names(frame.columns, reading):
        # Columns of dates or remarks are no channels; a damaged electrode is reported.
        keep = [c for c in frame if canonical_name(c) or pd.api.types.is_numeric_dtype(frame[c])]
        return array_to_raw(_values(frame[keep]).T, reading, keep)
    return array_to_raw(_values(frame), reading)


def _are_names(labels: pd.Index | pd.Series, reading: Reading) -> bool:
    """Whether the file's own labels are to be used. They are, unless they name no electrode."""
    if not all(isinstance(label, str) for label in labels):
        return False
    known = any(canonical_name(label) for label in labels)
    return known or (reading.ch_names is None and isinstance(labels, pd.Index))


def _parse(text: str) -> tuple[str, pd.DataFrame]:
    """The lines above the table, and the table."""
    lines = text.strip("\n").split("\n", 60)[:60]
    sample = [line for line in lines if line.strip(" ,;\t")][-1]
    delimiter = next((mark for mark in "\t;," if mark in sample), " ")

    def cells(line: str) -> list[str]:
        return [cell.strip(' "') for cell in line.split(None if delimiter == " " else delimiter)]

    def is_data(line: str) -> bool:
        given = [cell for cell in cells(line) if cell.lower() not in numbers.MISSING]
        return bool(given) and 2 * sum(map(numbers.is_number, given)) > len(given)

    first = next((i for i, line in enumerate(lines) if is_data(line)), None)
    if first is None:
        raise InputError("no rows of numbers. Save the samples with a column for each channel.")
    above = [line for line in lines[:first] if line.strip(" ,;\t")]
    header = cells(above[-1]) if above and not above[-1].startswith("%") else []
    if not header and cells(lines[first]) == [str(i) for i in range(len(cells(lines[first])))]:
        first += 1  # The column numbers that pandas writes.
    body = text.strip("\n").split("\n", first)[-1]
    if len(cells(body.rsplit("\n", 1)[-1])) < len(cells(lines[first])) and is_data(
        body.rsplit("\n", 1)[-1]
    ):
        raise InputError("the file is truncated: its last line is cut short. Copy it again.")
    comma = delimiter != "," and any("," in line for line in lines[first:])
    frame = pd.read_csv(
        io.StringIO(body),
        sep=r"\s+" if delimiter == " " else delimiter,
        decimal="," if comma else ".",
        header=None,
        skipinitialspace=True,
        low_memory=False,
    )
    if frame.iloc[:, -1].isna().all() and not any(header[frame.shape[1] - 1 :]):
        frame = frame.iloc[:, :-1]  # A delimiter at the end of each line.
    if len(header) >= frame.shape[1] and not any(header[frame.shape[1] :]):
        frame.columns = [
            name or f"column {i + 1}" for i, name in enumerate(header[: frame.shape[1]])
        ]
        if twice := [c for c in frame.columns[frame.columns.duplicated()] if canonical_name(c)]:
            raise InputError(f"two columns are named '{twice[0]}'. Rename or remove one.")
        frame = frame.loc[:, ~frame.columns.duplicated()]
    filled = np.flatnonzero(frame.notna().any(axis=1))
    return "\n".join(above), frame.iloc[: filled[-1] + 1]


def _values(frame: pd.DataFrame) -> np.ndarray:
    for column, values in frame.items():
        if not pd.api.types.is_numeric_dtype(values):
            given = values.dropna().astype(str)
            wrong = next((v for v in given if not numbers.is_number(v.strip())), given.iloc[0])
            raise InputError(
                f"column '{column}' holds '{wrong}', which is not a plain number. Correct it."
            )
    return frame.to_numpy(dtype=float)


def _device(frame: pd.DataFrame, channels: list, names: list[str], sfreq: float) -> mne.io.BaseRaw:
    """A headset's samples in microvolts, with a boundary wherever its clock jumps."""
    reading = Reading(sfreq=sfreq, unit="uV")
    raw = array_to_raw(_values(frame[channels]).T, reading, names)
    if "Timestamp" in frame and pd.api.types.is_numeric_dtype(frame["Timestamp"]):
        clock = frame["Timestamp"].to_numpy(dtype=float)
        seconds = clock / 1000 if np.nanmax(clock) > 1e11 else clock
        jumps = np.flatnonzero(np.diff(seconds) > _PAUSE_SECONDS) + 1
        raw.set_annotations(mne.Annotations(jumps / sfreq, 0.0, "EDGE boundary"))
    return raw
