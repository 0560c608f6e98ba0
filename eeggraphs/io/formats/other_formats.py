"""The further formats that MNE reads, each behind a check of what its header claims."""

import re
import struct
from pathlib import Path

import mne
import numpy as np

from eeggraphs.electrodes import canonical_name
from eeggraphs.errors import require
from eeggraphs.io import remarks
from eeggraphs.io.files import header_text, side_files
from eeggraphs.io.formats.edf import faster_channels
from eeggraphs.io.formats.vendors import joined
from eeggraphs.io.limits import check_size, truncated
from eeggraphs.io.reading import Reading
from eeggraphs.paths import read_bytes

_GDF_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


def read_gdf(path: Path, reading: Reading) -> mne.io.BaseRaw:
    """Open a GDF file, at the rate of its electrodes."""
    start = read_bytes(path, 256).ljust(256, b"\0")
    records, count = struct.unpack_from("<q8xI" if start[4:5] == b"1" else "<q8xH", start, 236)
    if not start.startswith(b"GDF"):
        raise ValueError("it does not begin with GDF")
    check_size(count, 0)
    fields = read_bytes(path, 256 * (count + 1))[256:]
    samples = np.frombuffer(fields, "<u4", count, 216 * count).tolist()
    check_size(count, max(records, 1) * max(samples, default=0))
    kinds = np.frombuffer(fields, "<u4", count, 220 * count).tolist()
    record = sum(n * _GDF_BYTES.get(kind, 0) for n, kind in zip(samples, kinds, strict=True))
    if path.stat().st_size < (need := 256 * (count + 1) + records * record):
        raise truncated(path.stat().st_size, need)
    labels = [fields[16 * i :][:16].decode("latin-1").strip(" \0") for i in range(count)]
    faster = faster_channels(dict(zip(labels, samples, strict=True)), reading)
    return mne.io.read_raw_gdf(path, exclude=faster)


def read_neuroscan(path: Path) -> mne.io.BaseRaw:
    """Open a Neuroscan `.cnt` file."""
    start = read_bytes(path, 900).ljust(900, b"\0")
    (count,), (events_at,) = (
        struct.unpack_from("<H", start, 370),
        struct.unpack_from("<i", start, 886),
    )
    # Its count of samples is often wrong, and MNE goes by the file's size.
    check_size(count, 0)
    if start.startswith(b"Version") and path.stat().st_size < events_at:
        raise truncated(path.stat().st_size, events_at)
    return mne.io.read_raw_cnt(path)


def read_nihon(path: Path) -> mne.io.BaseRaw:
    """Open a Nihon Kohden `.EEG` file."""
    raw = mne.io.read_raw_nihon(path, encoding="latin-1")
    if path.with_suffix(".21E").name not in side_files(path):
        remarks.note("Its .21E file is missing, so the channels have the recorder's usual names.")
    # MNE takes any label with a Z, such as CZ, for that of the ground.
    electrodes = [label for label in raw.ch_names if canonical_name(label)]
    return raw.set_channel_types(dict.fromkeys(electrodes, "eeg"), on_unit_change="ignore")


def read_curry(path: Path) -> mne.io.BaseRaw:
    """Open the samples of Curry, continuous or epoched."""
    header = _headers(path)
    keys = ("Num_?Channels", "Num_?Samples", "Num_?Trials")
    channels, samples, trials = (_claim(header, key) for key in keys)
    check_size(channels, samples * max(trials, 1))
    need = 4 * channels * samples * trials
    if not re.search(r"(?i)Data_?Format\s*=\s*ASCII", header) and path.stat().st_size < need:
        raise truncated(path.stat().st_size, need)
    found = mne.io.read_raw_curry(path)
    return joined(found) if isinstance(found, mne.BaseEpochs) else found


def read_nicolet(path: Path) -> mne.io.BaseRaw:
    """Open a Nicolet `.data` file."""
    channels, samples = (_claim(_headers(path), key) for key in ("num_channels", "num_samples"))
    check_size(channels, samples)
    if path.stat().st_size < (need := 2 * channels * samples):
        raise truncated(path.stat().st_size, need)
    return mne.io.read_raw_nicolet(path, "eeg")


def _headers(path: Path) -> str:
    files = side_files(path).values()
    require(files, "its header file is missing. Put it in the same folder, under the same name.")
    return "\n".join(header_text(read_bytes(file, 1 << 20)) for file in files)


def _claim(header: str, key: str) -> int:
    found = re.search(rf"(?im)^\s*{key}\s*=\s*(\d+)", header)
    return int(found[1]) if found else 0
