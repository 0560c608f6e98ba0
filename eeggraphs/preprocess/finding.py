"""The trials of all of a cohort's recordings, and the lengths that its windows must fit."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from eeggraphs.errors import InputError, listing
from eeggraphs.io.cohorts.listed import ListedTrials
from eeggraphs.io.events.annotations import IN_DROPOUT, Event
from eeggraphs.io.files import naming
from eeggraphs.io.recordings.in_memory import HeldRecording
from eeggraphs.preprocess.prepared import Prepared
from eeggraphs.preprocess.settings import Preprocessing
from eeggraphs.preprocess.trials import (
    NO_BASELINE,
    Trial,
    Trials,
    find_trials,
    lack_of,
    unused_events,
)
from eeggraphs.preprocess.windows import odd_lengths, stray_lengths


def has_trials(
    prepared: Prepared,
    settings: Trials,
    listed: Mapping[str, ListedTrials],
    held: Mapping[str, HeldRecording],
) -> bool:
    """Whether the recordings are to be cut into trials."""
    if settings.gives_labels or listed:
        return True
    are_cut = any(own.trial_samples for own in held.values())
    has_epochs = any(len(own["epochs"]) > 1 for own in prepared.surveys.values())
    return settings.each_epoch and has_epochs and not are_cut


def find_all(
    prepared: Prepared,
    settings: Trials,
    listed: Mapping[str, ListedTrials],
    own_settings: Mapping[str, Trials],
) -> None:
    """Fill in `trials`. For training, each named event must be in some recording."""
    events = {path: prepared.events(path) for path in prepared.surveys}
    chosen = {path: own_settings.get(path, settings) for path in events}
    for path in chosen.keys() & listed.keys():
        chosen[path] = replace(chosen[path], events=listed[path].events or chosen[path].events)
    if settings.events and all(path in listed and listed[path].events for path in events):
        prepared.notes.append("trials.events is not used, since each recording has its own events.")
    if problems := _unused_event_problems(chosen, events, prepared.for_model):
        prepared.problems += problems
        return
    for path, facts in prepared.surveys.items():
        own = listed.get(path, ListedTrials())
        try:
            with naming(path):
                may_be_whole = not listed or (path in own_settings and path not in listed)
                if not (own.rows or chosen[path].gives_labels or may_be_whole):
                    raise InputError("the cohort table has no trials or events for it. Add them.")
                shape = facts["sfreq"], facts["seconds"]
                trials = find_trials(events[path], *shape, chosen[path], facts["epochs"], own)
                _check_some_left(trials)
            prepared.trials[path] = trials
            prepared.notes += [
                n for n in _held_bit_notes(chosen[path], events[path]) if n not in prepared.notes
            ]
        except InputError as error:
            prepared.refuse(path, error.message)
    prepared.merge_problems()
    numbered = {path: [own.number for own in trials] for path, trials in prepared.trials.items()}
    if numbered and all(1 in own and 0 not in own for own in numbered.values()):
        names = listing((Path(path).name for path in numbered), 3)
        prepared.notes.append(f"{names}: the table has no trial 0. Its numbers must count from 0.")


def _unused_event_problems(
    settings: Mapping[str, Trials], events: Mapping[str, list[Event]], for_model: bool
) -> list[str]:
    """For each choice of events, a message if the recordings that have that choice lack one."""
    users, problems = defaultdict(list), []
    for path, own in settings.items():
        users[tuple(own.labels)].append(path)
    for paths in users.values():
        own, every = settings[paths[0]], [event for path in paths for event in events[path]]
        lacking = unused_events(own, every)
        if lacking and (not for_model or len(lacking) == len(own.labels)):
            message = f"The recordings have {lack_of(own, every)}"
            if len(users) > 1:
                message = f"{listing(paths, 3)}: {message}, or their `events` in the cohort table"
            problems.append(" ".join([f"{message}.", *_held_bit_notes(own, every)]))
    return problems


def _check_some_left(trials: list[Trial]) -> None:
    if all(trial.flaw == IN_DROPOUT for trial in trials):
        raise InputError("all its trials begin where no signal was recorded. Leave it out.")
    if any(trial.flaw == NO_BASELINE for trial in trials) and all(own.flaw for own in trials):
        raise InputError(
            "no signal was recorded in its trials' baselines. Correct --data.trials.baseline, "
            "which counts from each event, or leave it out."
        )
    if all(trial.flaw for trial in trials):
        raise InputError(
            "it rejects all its trials. Leave it out, or set --data.trials.keep_rejected true."
        )


def _held_bit_notes(settings: Trials, events: list[Event]) -> list[str]:
    """A note, if a wanted code also comes with the bits of another that is held."""
    wanted = {int(name) for name in settings.labels if name.isdecimal()}
    others = {int(event.name) for event in events if event.name.isdecimal()} - wanted
    mask = 2 ** max(wanted, default=0).bit_length() - 1
    for code in sorted(others):
        if code & mask in wanted and code & ~mask in others and not _is_gdf_code(code):
            return [
                f"The trigger {code} may be {code & mask} while {code & ~mask} is held, and is no "
                f"trial. To ignore the higher bits, set --data.reading.trigger_mask {mask}."
            ]
    return []


def _is_gdf_code(code: int) -> bool:
    return code >> 8 == 3


def trial_seconds(
    prepared: Prepared, held: Mapping[str, HeldRecording], steps: Preprocessing
) -> list[float]:
    """The lengths of the trials that the windows are to fit. Odd ones have no say."""

    def kept(start: float, stop: float, epoch: float = 0.0) -> float:
        """What `tmin` and `tmax` leave of a stretch in the epoch that begins there."""
        end = stop if steps.tmax is None else min(stop, epoch + steps.tmax)
        return end - max(start, epoch + (steps.tmin or 0))

    first, whole, last = (list[tuple[str, float]]() for _ in range(3))
    for path, trials in prepared.trials.items():
        facts = prepared.surveys[path]
        starts = [start / facts["sfreq"] for start, _ in facts["epochs"]]
        for trial in (own for own in trials if not own.flaw):
            if len(starts) > 1:
                epoch = max(start for start in starts if start <= max(0, trial.start) + 1e-6)
                whole.append((trial.label, kept(trial.start, trial.start + trial.seconds, epoch)))
            else:
                sample = 1 / facts["sfreq"]
                is_last = trial.stop >= facts["seconds"] - sample
                group = last if is_last else first if trial.start < sample else whole
                group.append((trial.label, trial.seconds))
    # An annotation is cut at the edges of its recording, so one there counts only if it must.
    inner = [seconds for _, seconds in whole]
    for own in first:
        is_cut = own[1] < min(inner, default=0) and odd_lengths([own[1], *inner])[0]
        (last if is_cut else whole).append(own)
    labels = {label for label, _ in whole}
    found = whole + [own for own in last if own[0] not in labels]
    for recording in (held[path] for path in prepared.surveys if path in held):
        sfreq = recording.info["sfreq"]
        found += [("", kept(0, samples / sfreq)) for samples in recording.trial_samples]
    if not found and all(len(own["epochs"]) > 1 for own in prepared.surveys.values()):
        for facts in prepared.surveys.values():
            found += [("", kept(0, (b - a) / facts["sfreq"])) for a, b in facts["epochs"]]
        if max(seconds for _, seconds in found) >= steps.window_seconds:
            return []  # The short epochs of files that have one label each can be spared.
    return _without_odd([own for own in found if own[1] > 0], steps.window_seconds)


def _without_odd(trials: list[tuple[str, float]], window_seconds: float) -> list[float]:
    """Of several trials of a class, some always count, however short they are."""
    lengths = [seconds for _, seconds in trials]
    odd = odd_lengths(lengths) | stray_lengths(lengths, window_seconds)
    usual = {label for (label, _), is_odd in zip(trials, odd, strict=True) if not is_odd}
    sizes = Counter(label for label, _ in trials)
    return [
        seconds
        for (label, seconds), is_odd in zip(trials, odd, strict=True)
        if not is_odd or (label not in usual and sizes[label] > 1)
    ]
