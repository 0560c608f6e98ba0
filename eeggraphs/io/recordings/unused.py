"""The settings of `Reading` that a file had no use for, and those that it contradicts."""

import math

import mne

from eeggraphs.electrodes.names import canonical_name, label_key
from eeggraphs.errors import listing
from eeggraphs.io.reading import VOLTS, Reading, conflict
from eeggraphs.io.remarks import Remarks

_FOR_SOME_FILES = ("sfreq", "ch_names", "unit", "variable", "channels_first", "axes", "columns")


def unused_settings(raw: mne.io.BaseRaw, found: Remarks, reading: Reading) -> dict[str, str]:
    """For each given setting that had no effect, how the file contradicts it; else empty text."""
    given = [name for name in _FOR_SOME_FILES if getattr(reading, name) is not None]
    conflicts = _conflicts(raw, found, reading)
    return {name: conflicts.get(name, "") for name in given if name not in found.used}


def _conflicts(raw: mne.io.BaseRaw, found: Remarks, reading: Reading) -> dict[str, str]:
    sides, sfreq = {}, raw.info["sfreq"]
    if reading.sfreq and not math.isclose(sfreq, reading.sfreq, rel_tol=1e-3):
        sides["sfreq"] = f"{sfreq:g} Hz", f"{reading.sfreq:g}"
    if reading.unit and found.unit and VOLTS[reading.unit] != VOLTS[found.unit]:
        sides["unit"] = found.unit, reading.unit
    if reading.ch_names and not set(map(_key, reading.ch_names)) <= set(map(_key, raw.ch_names)):
        sides["ch_names"] = f"the channels {listing(raw.ch_names, 4)}", listing(reading.ch_names, 4)
    return {name: conflict(name, *own) for name, own in sides.items()}


def _key(label: str) -> str:
    return canonical_name(label) or label_key(label)
