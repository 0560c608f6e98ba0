"""What a recording's header and events say, and the notes on that for a whole cohort."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from eeggraphs.electrodes.names import label_key
from eeggraphs.errors import listing
from eeggraphs.io import Reading, Recording
from eeggraphs.io.events.annotations import Event, epoch_bounds, events_of
from eeggraphs.io.recordings.identity import signal_digest
from eeggraphs.io.recordings.readers import guarded
from eeggraphs.io.recordings.unused import unused_settings
from eeggraphs.io.remarks import collecting
from eeggraphs.preprocess.settings import Preprocessing
from eeggraphs.preprocess.spans import is_bad, is_break, spelling, spellings

Survey = dict[str, Any]


def survey(recording: Recording, reading: Reading) -> Survey:
    """The facts of a recording, as plain values."""
    raw, found, remarks = recording.raw, recording.channels, recording.remarks
    pairs = zip(found.labels, found.montage.ch_names, strict=True)
    with guarded(recording.name), collecting() as of_events:
        events = events_of(raw, reading)
    return {
        "sfreq": raw.info["sfreq"],
        "seconds": raw.n_times / raw.info["sfreq"],
        "montage": found.montage.spec(),
        "renamed": {label: name for label, name in pairs if label != name},
        "left_out": [*found.left_out, *remarks.left_out],
        "labels": [*raw.ch_names, *remarks.left_out],
        "signal": signal_digest(recording),
        "events": events,
        "epochs": epoch_bounds(raw),
        "notes": remarks.notes + of_events.notes,
        "unused": unused_settings(raw, remarks, reading),
    }


def conflicts(surveys: Mapping[str, Survey]) -> list[str]:
    """A message for each setting that a file contradicts, unless it is meant for other files."""
    messages = []
    for setting in _unused_by_all(surveys):
        against = [(path, own["unused"][setting]) for path, own in surveys.items()]
        messages += [f"{path}: {why}" for path, why in against if why][:1]
    return messages


def _unused_by_all(surveys: Mapping[str, Survey]) -> list[str]:
    counts = Counter(setting for own in surveys.values() for setting in own["unused"])
    return [setting for setting, count in counts.items() if count == len(surveys)]


def survey_notes(surveys: Mapping[str, Survey]) -> list[str]:
    """What the readers left out and assumed, each once, for recordings by their short names."""
    notes, named = [], defaultdict(list)
    if unused := dict.fromkeys(label for own in surveys.values() for label in own["left_out"]):
        notes.append(f"Channels left out, as no scalp electrodes in use: {listing(unused)}.")
    for name, own in surveys.items():
        for note in dict.fromkeys(own["notes"]):
            named[note].append(name)
    return notes + [f"{listing(names, 3)}: {note}" for note, names in named.items()]


def idle_settings(
    surveys: Mapping[str, Survey], reading: Reading, settings: Preprocessing
) -> list[str]:
    """Notes on the settings that had no effect on any recording."""
    keys = {label_key(label) for own in surveys.values() for label in own["labels"]}
    notes = []
    if idle := [own for own in (*reading.exclude, *reading.rename) if label_key(own) not in keys]:
        notes.append(f"No recording has the channels {listing(idle)}, to exclude or rename.")
    if idle := _unused_by_all(surveys):
        notes.append(f"These files say it themselves, so reading.{listing(idle)} is not used.")
    if settings.condition_end is not None and settings.condition is None:
        notes.append("preprocessing.condition_end is not used, since there is no condition.")
    names = {Event(*event).name for own in surveys.values() for event in own["events"]}
    present = {part for name in names for part in spellings(name)}
    named = [*settings.keep_spans, *filter(None, [settings.condition and settings.condition_end])]
    if idle := [name for name in named if spelling(name) not in present]:
        notes.append(f"No recording has the annotations {listing(idle)}, to keep or to end at.")
    return notes


def bad_span_notes(surveys: Mapping[str, Survey], settings: Preprocessing) -> list[str]:
    """A note that names the annotations whose spans are cut out."""
    events = (Event(*event) for own in surveys.values() for event in own["events"])
    names = {event.name for event in events if event.duration > 0}
    if cut := sorted(name for name in names if is_bad(name, settings) and not is_break(name)):
        return [
            f"Spans annotated {listing(cut, 6)} are cut out. To keep any, name them in "
            "--data.preprocessing.keep_spans."
        ]
    return []
