"""BrainVision. MNE reads the samples, through a copy of the header without its free text."""

import re
import statistics
import tempfile
from pathlib import Path

import mne

from eeggraphs.electrodes.reference import stated_electrode
from eeggraphs.errors import InputError
from eeggraphs.io import remarks
from eeggraphs.io.files import companions, declared_files, header_text
from eeggraphs.io.limits import check_size, truncated
from eeggraphs.io.reading import unit_of
from eeggraphs.paths import read_bytes

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_SECTIONS = ("Common Infos", "Binary Infos", "ASCII Infos", "Channel Infos", "Coordinates")
_MARKER = re.compile(r"(?P<kind>[^,]*),(?P<text>.*?),(?P<rest> *\d+ *, *\d* *, *-?\d* *(,[\d ]*)?)")

Sections = dict[str, dict[str, str]]


def read_brainvision(path: Path) -> mne.io.BaseRaw:
    """Open a `.vhdr` or `.ahdr` header."""
    first, _, text = header_text(read_bytes(path, 1 << 20)).partition("\n")
    sections, suffix = _sections(text), path.suffix.lower()
    common = sections.get("Common Infos", {})
    if not {"DataFile", "NumberOfChannels"} <= set(common):
        raise InputError("this is not a BrainVision header. Give the .vhdr file of the recording.")
    data, *markers = declared = declared_files(path)
    files = companions(path, declared)
    _check_samples(sections, files[data], hidden_channels=int(suffix == ".ahdr"))
    _spell_units(sections.get("Channel Infos", {}))
    _note_reference(sections.get("Channel Infos", {}))
    common |= {"Codepage": "UTF-8", "DataFile": str(files[data].absolute()), "MarkerFile": ""}
    with tempfile.TemporaryDirectory() as folder:
        if markers and markers[0] in files:
            common["MarkerFile"] = "markers.vmrk"
            _copy_markers(files[markers[0]], Path(folder, "markers.vmrk"))
        elif markers:
            remarks.note(f"Its marker file {markers[0]} is missing, so it has no events or pauses.")
        lines = [first]
        for name, entries in sections.items():
            lines += [f"[{name}]", *(f"{key}={value}" for key, value in entries.items())]
        (header := Path(folder, f"header{suffix}")).write_text("\n".join(lines), encoding="utf-8")
        return mne.io.read_raw_brainvision(header)


def _sections(text: str) -> Sections:
    known = {name.lower(): name for name in _SECTIONS}
    sections: Sections = {}
    for title, body in re.findall(r"(?ms)^\[([^\]\n]*)\](.*?)(?=^\[|\Z)", text):
        if title.lower() == "comment":
            break
        if title.lower() in known:
            entries = re.findall(r"(?m)^(\w+)[ \t]*=(.*)$", body)
            sections.setdefault(known[title.lower()], {k: v.strip() for k, v in entries})
    return sections


def _check_samples(sections: Sections, file: Path, hidden_channels: int) -> None:
    common = sections["Common Infos"]
    channels, points = int(common["NumberOfChannels"]), int(common.get("DataPoints") or 0)
    check_size(channels, points)
    if common.get("DataFormat", "").upper() == "BINARY":
        width = _SAMPLE_BYTES[sections["Binary Infos"]["BinaryFormat"]]
        frame, size = (channels + hidden_channels) * width, file.stat().st_size
        if size < (need := max(points, -(-size // frame)) * frame):
            raise truncated(size, need, file.name)


def _spell_units(channels: dict[str, str]) -> None:
    """MNE takes a channel with any other spelling of its unit for no EEG."""
    units = []
    for key, entry in channels.items():
        parts = entry.split(",")
        if len(parts) > 3 and (unit := unit_of(parts[3])):
            channels[key] = ",".join([*parts[:3], unit, *parts[4:]])
            units.append(unit)
    remarks.current().unit = statistics.mode(units) if units else "uV"


def _note_reference(channels: dict[str, str]) -> None:
    """A channel's second field. An EOG or ECG channel may well have another than the EEG."""
    fields = [[*entry.split(","), ""][1] for entry in channels.values()]
    remarks.current().reference = stated_electrode(statistics.mode(fields or [""]))


def _copy_markers(source: Path, target: Path) -> None:
    """With commas in a description escaped, and without the lines that are no markers."""
    entries = re.findall(r"(?m)^Mk\d+=(.*)$", header_text(read_bytes(source)))
    markers = [found for entry in entries if (found := _MARKER.fullmatch(entry.strip()))]
    if faulty := len(entries) - len(markers):
        remarks.note(f"{faulty} lines of its marker file cannot be read, and are not used.")
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Common Infos]"]
    lines += ["Codepage=UTF-8", "[Marker Infos]"]
    for number, found in enumerate(markers, start=1):
        text = found["text"].replace(",", "\\1")
        lines.append(f"Mk{number}={found['kind']},{text},{found['rest']}")
    target.write_text("\n".join(lines) + "\n", encoding="utf-8")
