"""BCI2000 files. MNE returns raw counts without names; the header has both names and gains."""

import re
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from eeggraphs.errors import InputError
from eeggraphs.io import remarks
from eeggraphs.io.limits import check_size, truncated
from eeggraphs.io.reading import VOLTS, Reading, unit_of
from eeggraphs.paths import read_bytes


def read_bci2000(path: Path, reading: Reading) -> mne.io.BaseRaw:
    """Read a `.dat` file."""
    first = dict(
        re.findall(r"(\w+)=\s*(\w+)", read_bytes(path, 200).decode("latin-1").split("\n")[0])
    )
    if not {"HeaderLen", "SourceCh", "StatevectorLen"} <= set(first):
        raise InputError(
            "this is not a BCI2000 file, and no header of BrainVision (.vhdr), Curry (.dap) or "
            "Persyst (.lay) is beside it. Put that there; if it is text, rename it to .txt."
        )
    size, length, count = path.stat().st_size, int(first["HeaderLen"]), int(first["SourceCh"])
    frame = count * np.dtype(first.get("DataFormat", "int16")).itemsize + int(
        first["StatevectorLen"]
    )
    check_size(count, (size - length) // frame)
    if size <= length or (size - length) % frame:
        raise truncated(size, max(length, size - (size - length) % frame) + frame)

    header = read_bytes(path, length).decode("latin-1")
    names = _list(header, "ChannelNames") or reading.ch_names or []
    if names is reading.ch_names:
        remarks.use("ch_names")
    gains, offsets = _list(header, "SourceChGain"), _list(header, "SourceChOffset")
    if len(names) != count:
        raise InputError(
            f"it has {count} channels and {len(names)} names. Name each with "
            "--data.reading.ch_names."
        )
    if min(len(gains), len(offsets)) < count:
        raise InputError("the header lacks SourceChGain or SourceChOffset. Export the file again.")
    raw = mne.io.read_raw_bci2k(path, preload=True)
    counts = raw.get_data(picks=np.arange(count)) - np.array(offsets[:count], dtype=float)[:, None]
    volts = counts * np.array([_volts(gain) for gain in gains[:count]])[:, None]
    return mne.io.RawArray(volts, mne.create_info(names, raw.info["sfreq"], "eeg"))


def _list(header: str, name: str) -> list[str]:
    """A list parameter: its length comes first, and its default and range follow the values."""
    match = re.search(rf"\s{name}=\s*(\d+)(.*)", header)
    return [unquote(value) for value in match[2].split()[: int(match[1])]] if match else []


def _volts(gain: str) -> float:
    number = re.sub(r"[^\d.]*$", "", gain)
    return float(number) * VOLTS[unit_of(gain[len(number) :]) or "uV"]
