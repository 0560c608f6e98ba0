"""XDF, as the lab streaming layer records it: one stream of EEG, and any streams of markers."""

import logging
import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import mne

from eeggraphs.errors import InputError, listing, require
from eeggraphs.io import remarks
from eeggraphs.io.events.clock import Clock
from eeggraphs.io.formats.arrays import array_to_raw
from eeggraphs.io.limits import check_size, truncated
from eeggraphs.io.reading import Reading, unit_of
from eeggraphs.io.values import as_name

Stream = dict[str, Any]

_OF_MARKERS = re.compile(r"marker|event|trigger|stim", re.IGNORECASE)
# More than this many a second, on and on, are measurements.
_MOST_MARKERS = 15


def read_xdf(path: Path, reading: Reading) -> mne.io.BaseRaw:
    """Read the stream of EEG, or the one that `variable` names."""
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.ERROR)  # It warns of every pause.
    _check_whole(path)
    streams = pyxdf.resolve_streams(path)
    eeg = _chosen(streams, reading)
    count = eeg["channel_count"]
    check_size(count, path.stat().st_size // (4 * max(1, count)))
    wanted = [own["stream_id"] for own in streams if own is eeg or _may_be_markers(own)]
    remarks.leave_out(f"stream {own['name']}" for own in streams if own["stream_id"] not in wanted)
    # Evening out the stamps would also close the pauses.
    loaded = pyxdf.load_xdf(path, wanted, dejitter_timestamps=False)[0]
    signal = next(own for own in loaded if own["info"]["stream_id"] == eeg["stream_id"])
    stamps, sfreq = signal["time_stamps"], eeg["nominal_srate"]
    if len(stamps) < 3:
        raise InputError(f"its stream '{eeg['name']}' has no samples. Name another as `variable`.")

    clock = Clock(stamps, 1.0)
    sfreq = _rate(sfreq, clock, reading)
    labels, stated = (_of_channels(signal, key, count) for key in ("label", "unit"))
    labels = [label or f"Ch{place}" for place, label in enumerate(labels, start=1)]
    units = [unit_of(text) for text in stated]
    if any(units):
        remarks.current().unit = next(filter(None, units))
    else:
        remarks.use("unit")
        units = [reading.unit or "uV"] * count
        if reading.unit is None:
            remarks.note("It states no unit, so microvolts are assumed.")
    with remarks.collecting():
        raw = array_to_raw(signal["time_series"].T, Reading(sfreq), labels, units=units)
    clock.annotate(raw)
    times, names = list[float](), list[str]()
    described = {own["stream_id"]: own for own in streams}
    for markers in (own for own in loaded if own is not signal):
        stream = described[markers["info"]["stream_id"]]
        if len(markers["time_stamps"]) > _MOST_MARKERS * raw.times[-1] and not _says_markers(
            stream
        ):
            remarks.leave_out([f"stream {stream['name']}"])
            continue
        for time, cells in zip(markers["time_stamps"], markers["time_series"], strict=True):
            if name := as_name(cells[0].item() if hasattr(cells[0], "item") else cells[0]):
                times.append(time)
                names.append(name)
    return raw.set_annotations(raw.annotations + clock.markers(times, names, sfreq))


def _says_markers(stream: Stream) -> bool:
    return bool(_OF_MARKERS.search(f"{stream['type']} {stream['name']}"))


def _may_be_markers(stream: Stream) -> bool:
    """An irregular rate is not enough, since eye trackers and sensors have one too."""
    is_text = stream["channel_format"] == "string"
    is_code = stream["channel_count"] == 1 and stream["channel_format"].startswith("int")
    return not stream["nominal_srate"] and (_says_markers(stream) or is_text or is_code)


def _rate(nominal: float, clock: Clock, reading: Reading) -> float:
    """The nominal rate. Where the stamps belie it, the user must choose."""
    if not clock.step or abs(clock.step * nominal - 1) < 0.05:
        return nominal
    remarks.use("sfreq")
    if reading.sfreq is None:
        raise InputError(
            f"its nominal rate is {nominal:g} Hz, and its time stamps give {1 / clock.step:.4g} "
            "Hz. Say which is right with --data.reading.sfreq."
        )
    return reading.sfreq


def _check_whole(path: Path) -> None:
    """Follow the chunks' lengths to the end, since pyxdf passes over a chunk that is cut short."""
    size, place = path.stat().st_size, 4
    with path.open("rb") as file:
        require(file.read(4) == b"XDF:", "this is not an XDF file. Check its extension.")
        while place < size:
            file.seek(place)
            if (width := file.read(1)[0]) not in (1, 4, 8):
                raise InputError(f"it is damaged at byte {place:,}. Copy it again.")
            place += 1 + width + int.from_bytes(file.read(width), "little")
    if place > size:
        raise truncated(size, place)


def _chosen(streams: list[Stream], reading: Reading) -> Stream:
    remarks.use("variable")
    signals = [own for own in streams if own["nominal_srate"] and own["channel_format"] != "string"]
    if reading.variable is None:
        found = [own for own in signals if str(own["type"]).upper() == "EEG"] or signals
    else:
        found = [own for own in signals if fnmatchcase(str(own["name"]), reading.variable)]
    if len(found) != 1:
        raise InputError(
            f"{len(found)} of its streams could be the EEG. Name one with --data.reading.variable; "
            f"it has: {listing(own['name'] for own in signals) or 'no signal'}."
        )
    return found[0]


def _of_channels(stream: Stream, key: str, count: int) -> list[str]:
    """What the stream's description says of each channel; empty where it says nothing."""
    try:
        channels = stream["info"]["desc"][0]["channels"][0]["channel"]
        found = [(own.get(key) or [""])[0] or "" for own in channels]
    except (TypeError, IndexError, KeyError, AttributeError):
        found = []
    return found if len(found) == count else [""] * count
