"""Persyst. MNE reads the samples, through a copy of the layout without the patient's details."""

import re
import tempfile
from pathlib import Path

import mne
import numpy as np

from eeggraphs.errors import require
from eeggraphs.io.files import companions, declared_files, header_text, link
from eeggraphs.io.limits import check_size
from eeggraphs.paths import read_bytes

# MNE insists on these entries, and on its own spellings of a date.
_PATIENT = "Sex=\nHand=\nBirthDate=//\nTestDate=01/01/2000\nTestTime=00:00:00"
_PAUSE_SECONDS = 0.5


def read_persyst(path: Path) -> mne.io.BaseRaw:
    """Open a `.lay` file."""
    parts = re.split(r"(?m)^\[(.*)\][ \t]*$", header_text(read_bytes(path, 1 << 24)))
    sections = dict(zip(map(str.lower, parts[1::2]), map(str.strip, parts[2::2]), strict=True))
    count = re.search(r"(?i)WaveformCount\s*=\s*(\d+)", sections.get("fileinfo", ""))
    files = list(companions(path, declared_files(path)).values())
    require(count and files, "this is not a Persyst layout. Give the .lay file of the recording.")
    check_size(int(count[1]) if count else 0, 0)
    kept = {
        "fileinfo": re.sub(r"(?im)^File\s*=.*$", "File=samples.dat", sections["fileinfo"]),
        "channelmap": sections.get("channelmap", ""),
        "patient": _PATIENT,
    }
    with tempfile.TemporaryDirectory() as folder:
        link(files[0], Path(folder, "samples.dat"))
        layout = Path(folder, "layout.lay")
        layout.write_text("".join(f"[{name}]\n{body}\n" for name, body in kept.items()))
        raw = mne.io.read_raw_persyst(layout)
    raw.filenames = files[:1]
    _annotate(raw, sections)
    return raw


def _annotate(raw: mne.io.BaseRaw, sections: dict[str, str]) -> None:
    """Add the comments, and a boundary wherever the clock jumps."""
    comment = r"(?m)^([\d.]+),([\d.]+),[^,]*,[^,]*,(.*)$"
    for onset, duration, text in re.findall(comment, sections.get("comments", "")):
        raw.annotations.append(float(onset), float(duration), text.strip())
    stamps = re.findall(r"(?m)^(\d+)\s*=\s*([\d.]+)", sections.get("sampletimes", ""))
    samples, clock = np.array(stamps, dtype=float).reshape(-1, 2).T
    seconds = samples / raw.info["sfreq"]
    for onset in seconds[1:][np.abs(np.diff(clock - seconds)) > _PAUSE_SECONDS]:
        raw.annotations.append(onset, 0.0, "EDGE boundary")
