"""Preprocess many recordings through the cache, and gather all their problems at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from eeggraphs.cache import Cache
from eeggraphs.cache.keys import code_version, digest, file_digest
from eeggraphs.cache.store import Entry, Result
from eeggraphs.electrodes import Montage
from eeggraphs.electrodes.bipolar import BIPOLAR
from eeggraphs.errors import InputError
from eeggraphs.io import Reading, Recording, read_recording
from eeggraphs.io.cohorts.listed import FileSettings, ListedTrials
from eeggraphs.io.files import recording_digest, split_variable
from eeggraphs.io.formats.matlab import forget_structs
from eeggraphs.io.recordings.format_table import suffix_of
from eeggraphs.io.recordings.in_memory import HeldRecording
from eeggraphs.preprocess.align import align, misfits
from eeggraphs.preprocess.finding import find_all, has_trials, trial_seconds
from eeggraphs.preprocess.notes import drift_notes, report_notes
from eeggraphs.preprocess.pipeline import preprocess
from eeggraphs.preprocess.prepared import Prepared
from eeggraphs.preprocess.sessions import sessions_of
from eeggraphs.preprocess.settings import Preprocessing
from eeggraphs.preprocess.survey import (
    bad_span_notes,
    conflicts,
    idle_settings,
    survey,
    survey_notes,
)
from eeggraphs.preprocess.trials import Trials
from eeggraphs.preprocess.units import (
    Scale,
    ambiguity,
    amplitude_of,
    amplitude_to_expect,
    shared_scales,
    stray_notes,
)
from eeggraphs.preprocess.windows import fitted_to_trials
from eeggraphs.processes import Jobs, automatic_jobs, call_each, can_fork, check_jobs

Source = str | HeldRecording
Spans = Sequence[tuple[float, ...]]
Progress = Callable[[str, float, int], None]
"""Called with what is being done, how much of it is done, and how much there is."""


class _Call(NamedTuple):
    """A result's key in the cache, the arguments to compute it, and the recordings it is for."""

    key: str
    arguments: tuple[Any, ...]
    paths: list[str]


@dataclass
class _Work:
    """Computes what the cache lacks, and tells `result` of the recordings that fail."""

    result: Prepared
    store: Cache
    jobs: Jobs
    progress: Progress | None

    def fill(
        self, label: str, calls: Mapping[str, _Call], compute: Callable[..., Result]
    ) -> dict[str, Entry]:
        entries = {name: self.store.get(call.key) for name, call in calls.items()}
        todo = {name: calls[name] for name, entry in entries.items() if entry is None}
        work = [(self.store, call.key, compute, *call.arguments) for call in todo.values()]
        sizes = [sum(_size(self.result, path) for path in call.paths) for call in todo.values()]
        outcomes = call_each(_fetch, work, _job_count(self.jobs, sizes))
        for done, (name, outcome) in enumerate(zip(todo, outcomes, strict=True), start=1):
            if isinstance(outcome, Entry):
                entries[name] = outcome
            else:
                for path in calls[name].paths:
                    self.result.refuse(path, outcome)
            if self.progress:
                self.progress(label, done, len(todo))
        if not all(isinstance(call.arguments[0], str) for call in calls.values()):
            self.result.merge_problems()
        return {name: entry for name, entry in entries.items() if entry is not None}


def prepare(
    paths: Sequence[str],
    reading: Reading,
    settings: Preprocessing,
    store: Cache,
    montage: Montage | None = None,
    jobs: Jobs = 1,
    progress: Progress | None = None,
    held: Mapping[str, HeldRecording] | None = None,
    trials: Trials | None = None,
    listed: Mapping[str, ListedTrials] | None = None,
    own_settings: Mapping[str, FileSettings] | None = None,
) -> Prepared:
    """Read and preprocess the recordings that the cache does not hold yet.

    Without a `montage`, the recordings' own electrodes are aligned to find one, and the windows
    are fitted to any trials; with one, both are a model's and stay, but under
    `channels: own` the montage is always all of the recordings' electrodes. A path that is in
    `held` stands for that recording in memory, and one in `listed` has the trials that a table
    gives it. One in `own_settings` has those in place of `reading` and `trials`.
    """
    result = Prepared(montage=montage, settings=settings, for_model=montage is not None)
    held = held or {}
    work = _Work(result, store, jobs, progress)
    own_settings = own_settings or {}
    readings = {
        path: own_settings[path].reading if path in own_settings else reading for path in paths
    }
    distinct = {repr(own): own for own in readings.values()}
    how_read = {key: _how_read(own, store) for key, own in distinct.items()}
    for path in paths:
        try:
            own = held[path].digest if path in held else recording_digest(Path(path), store)
            result.digests[path] = own
        except InputError as error:
            result.refuse(path, error.message)
    calls = {}
    for path, own in result.digests.items():
        is_part = _origin(path, held) is not None
        suffix = suffix_of(split_variable(path)[0])
        key = digest(how_read[repr(readings[path])], own, is_part, suffix)
        calls[path] = _Call(key, (held.get(path, path), readings[path], is_part), [path])
    surveyed = work.fill("Reading headers", calls, _survey)
    result.surveys = {path: entry.meta for path, entry in surveyed.items()}
    if not result.surveys:
        return result
    result.notes += survey_notes(_by_short_name(result.surveys))
    # A trained model brings settings that were meant for other files, so those get a note.
    if montage is None and not result.faults and (refused := conflicts(result.surveys)):
        result.problems += refused
        return result
    if montage is None or settings.channels == "own":
        found = {path: Montage.from_spec(s["montage"]) for path, s in result.surveys.items()}
        try:
            result.montage, notes = align(found, settings.channels)
        except InputError as error:
            result.problems.append(error.message)
            result.faults |= misfits(found)
            return result
        result.notes += notes
    assert result.montage is not None
    if montage is not None and (montage.system == BIPOLAR) != (result.montage.system == BIPOLAR):
        result.problems.append(
            f"The recordings' montage is {result.montage.system}, and the model's is "
            f"{montage.system}. Use recordings of one kind."
        )
        return result

    trials, listed = trials or Trials(), listed or {}
    own_trials = {path: Trials(**own.trials) for path, own in own_settings.items() if own.trials}
    if own_trials or has_trials(result, trials, listed, held):
        find_all(result, trials, listed, own_trials)
        surveyed = {path: surveyed[path] for path in result.trials}
    if montage is None:
        result.settings, notes = fitted_to_trials(settings, trial_seconds(result, held, settings))
        result.notes += notes

    # A class may well be called `bad`.
    names = [*trials.labels, *(name for own in listed.values() for name in own.events or ())]
    names += [name for own in own_trials.values() for name in own.labels]
    steps = replace(result.settings, keep_spans=[*settings.keep_spans, *dict.fromkeys(names)])
    crops = {path: own.span for path, own in own_settings.items() if own.span}
    reports, scales = _cut_windows(work, surveyed, held, readings, crops, steps)
    forget_structs()
    result.notes += report_notes(_by_short_name(reports)) + bad_span_notes(result.surveys, steps)
    if result.for_model:
        result.notes += drift_notes(reports, len(result.montage))
    result.notes += idle_settings(result.surveys, reading, settings)
    if reading.reference and reports and not any(own["reference"] for own in reports.values()):
        result.notes.append(
            f"reading.reference is not used: {reading.reference} is no flat or absent electrode "
            "among those in use, or the signal is not re-referenced."
        )
    if settings.amplitude_uv is None:
        _settle_unit(result, scales)
    if result.montage.system == BIPOLAR:
        result.notes.append(
            "The montage is bipolar. Its derivations are the nodes, each midway between its "
            "electrodes, and are neither re-referenced nor interpolated."
        )
    return result


def _how_read(reading: Reading, store: Cache) -> list[Any]:
    """All that a survey depends on, beside its file."""
    own_positions = reading.montage and Path(reading.montage).is_file()
    return [
        code_version("electrodes", "io", "preprocess"),
        asdict(reading),
        file_digest(Path(reading.montage or ""), store) if own_positions else None,
    ]


def _cut_windows(
    work: _Work,
    surveyed: Mapping[str, Entry],
    held: Mapping[str, HeldRecording],
    readings: Mapping[str, Reading],
    crops: Mapping[str, tuple[float, float | None]],
    steps: Preprocessing,
) -> tuple[dict[str, Any], dict[str, Scale]]:
    """Fill in `windows` and `lost`. Return the report and scale of each recording or session."""
    result = work.result
    assert result.montage is not None
    origins = {path: origin for path in surveyed if (origin := _origin(path, held))}
    shared = shared_scales(result.surveys, origins, steps.amplitude_uv)
    result.notes += stray_notes(result.surveys, shared)
    montage = None if steps.channels == "own" else result.montage
    how_cut = [asdict(steps), montage and montage.spec()]
    sessions, calls = sessions_of(surveyed, held), {}

    def add(name: str, paths: list[str], source: Source, spans: Spans | None) -> None:
        factor = shared[paths[0]].factor if paths[0] in shared else None
        content = None if isinstance(source, str) else source.digest
        crop = crops.get(paths[0])
        key = digest(surveyed[paths[0]].key, content, how_cut, spans, factor, crop)
        calls[name] = _Call(key, (source, readings[paths[0]], spans, factor, crop), paths)

    for name, session in sessions.items():
        add(name, [p for p in session.paths if p in surveyed], session.recording, session.spans)
    for path in surveyed:
        if path not in held or held[path].session not in sessions:
            add(path, [path], held.get(path, path), _spans(result, path))
    cut = partial(_windows, settings=steps, montage=montage)
    entries, scales = work.fill("Preprocessing", calls, cut), {}
    for name, entry in entries.items():
        paths = calls[name].paths
        parts = sessions[name].parts(entry) if name in sessions else {name: entry}
        result.windows |= {path: parts[path] for path in paths if path in parts}
        result.lost += [path for path in paths if path not in parts]
        counts = entry.meta["window_counts"]
        if name in sessions:
            of_trials = zip(sessions[name].paths, counts, strict=True)
            result.window_counts |= {path: [pair] for path, pair in of_trials}
        else:
            result.window_counts[name] = counts
        own = Scale(entry.meta["amplitude_uv"], entry.meta["unit_factor"])
        scales[name] = shared.get(paths[0], own)
    return {name: entry.meta for name, entry in entries.items()}, scales


def _settle_unit(prepared: Prepared, scales: Mapping[str, Scale]) -> None:
    if message := ambiguity(_by_short_name(scales)):
        (prepared.notes if prepared.for_model else prepared.problems).append(message)
    elif not prepared.for_model:
        prepared.settings = replace(prepared.settings, amplitude_uv=amplitude_to_expect(scales))


def _origin(path: str, held: Mapping[str, HeldRecording]) -> str | None:
    """A name for the file or array that a recording is only a part of."""
    if path in held:
        return held[path].origin
    file, variable = split_variable(path)
    return None if variable is None else str(file)


def _spans(prepared: Prepared, path: str) -> Spans | None:
    """Where a recording's trials lie, if it has any. It holds no label."""
    if path not in prepared.trials:
        return None
    trials = prepared.trials[path]
    return [(own.start, own.start if own.flaw else own.stop, *own.baseline) for own in trials]


def _job_count(jobs: Jobs, sizes: Sequence[float]) -> int:
    if not isinstance(jobs, str):
        return jobs if jobs > 0 else joblib.effective_n_jobs(jobs)
    check_jobs(jobs)
    # A recording takes about 20 ms, and a second more for 100 MB. Its copies are thrice its size.
    return automatic_jobs(
        0.02 * len(sizes) + sum(sizes) / 1e8, 3 * max(sizes, default=0), can_fork()
    )


def _size(prepared: Prepared, path: str) -> float:
    """About the bytes of a recording in memory: from its header, or before that from its file."""
    if facts := prepared.surveys.get(path):
        return 8 * len(facts["labels"]) * facts["seconds"] * facts["sfreq"]
    file = split_variable(path)[0]
    return 4 * file.stat().st_size if file.is_file() else 0


def _fetch(store: Cache, key: str, compute: Callable[..., Result], *arguments: Any) -> Entry | str:
    try:
        return store.fetch(key, partial(compute, *arguments))
    except InputError as error:
        return error.message


def _open(source: Source, reading: Reading) -> Recording:
    if isinstance(source, str):
        return read_recording(source, reading, quiet=True)
    return source.open(reading)


def _survey(source: Source, reading: Reading, is_part: bool) -> Result:
    recording = _open(source, reading)
    amplitude = amplitude_of(recording) if is_part else None
    return survey(recording, reading) | {"amplitude_uv": amplitude}, ()


def _windows(
    source: Source,
    reading: Reading,
    trials: Spans | None,
    unit_factor: float | None,
    crop: tuple[float, float | None] | None,
    *,
    settings: Preprocessing,
    montage: Montage | None,
) -> Result:
    recording = _open(source, reading)
    recording = recording if crop is None else recording.cropped(*crop)
    windows = preprocess(recording, settings, montage, trials, unit_factor)
    return windows.report, [windows.data]


def _by_short_name(by_path: Mapping[str, Any]) -> dict[str, Any]:
    """By the file's name, where that is enough to tell them apart."""
    short = {Path(path).name: own for path, own in by_path.items()}
    return short if len(short) == len(by_path) else dict(by_path)
