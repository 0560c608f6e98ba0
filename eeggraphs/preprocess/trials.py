"""Find a recording's labelled trials among its events."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from eeggraphs.errors import InputError, listing, require, suggestion
from eeggraphs.io.recordings.events import Event
from eeggraphs.io.values import as_name
from eeggraphs.preprocess.spans import is_break, spelling, spellings

# With `Any`, the parser would read a quoted 'yes' once more. Truth values pass, to be explained.
_Name = str | int | float | bool


@dataclass
class Trials:
    """Take the labels from events, so that a recording has several trials.

    Args:
        events: The annotations, triggers, BIDS events or epochs' events that are trials. A list
            makes each a class, and a mapping gives each its class.
        tmin: Where a trial begins, in seconds after its event. By default where the event does.
        tmax: Where it ends, likewise.
        each_epoch: Without `events`, make a trial of each epoch of a file, with the file's label.
            A model that was trained on trials in memory has this set.
    """

    events: list[_Name] | dict[Any, _Name] | None = None
    tmin: float | None = None
    tmax: float | None = None
    each_epoch: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.events, str | int):
            self.events = [self.events]
        given = list(self.events or ())
        given += self.events.values() if isinstance(self.events, dict) else []
        require(
            all(isinstance(own, str | Real) and not isinstance(own, bool) for own in given),
            "trials.events takes names and numbers. Put yes, no, on and off in quotes.",
        )
        if isinstance(self.events, dict):
            self.events = {str(name): as_name(label) for name, label in self.events.items()}
        elif self.events is not None:
            self.events = [as_name(name) for name in self.events]
        require(self.events is None or len(self.events), "trials.events is empty. Name some.")
        if self.tmax is not None:
            require((self.tmin or 0) < self.tmax, "trials.tmin must be below tmax.")

    @property
    def labels(self) -> dict[str, str]:
        """Each event's class; empty if there are no trials."""
        if isinstance(self.events, dict):
            return {name: str(label) for name, label in self.events.items()}
        return {str(name): str(name) for name in self.events or ()}


class Trial(NamedTuple):
    """A labelled stretch of a recording. All times are in seconds.

    Attributes:
        label: Its class.
        start: Where it begins, from the recording's first sample.
        stop: Where it ends, likewise.
        seconds: The length that it would have, if no break and no end of the recording cut it.
        onset: When its event took place.
        shift: What to add to `start` and `stop` for the clock of `onset`. Epochs have their own.
    """

    label: str
    start: float
    stop: float
    seconds: float
    onset: float
    shift: float


def find_trials(events: Sequence[Event], sfreq: float, end: float, settings: Trials) -> list[Trial]:
    """The trials of a recording with these events, this rate and this length, in time order."""
    breaks = [0.0, *(event.onset for event in events if is_break(event.name)), end]
    # A BIDS table of events is the corrected form of the file's own markers.
    found = _labelled([event for event in events if event.listed], sfreq, settings)
    found = found or _labelled(events, sfreq, settings)
    if not found:
        raise InputError(f"it has {none_of(settings.labels, events)}, or leave the recording out.")
    trials = []
    for event, label in found:
        zero = event.onset + event.lead
        start = event.onset if settings.tmin is None else zero + settings.tmin
        stop = event.onset + event.duration if settings.tmax is None else zero + settings.tmax
        if (seconds := stop - start) * sfreq < 2:
            raise InputError(
                f"the event '{event.name}' at {zero:g} s has no duration to make a trial of. Say "
                "where trials end with --data.trials.tmax."
            )
        if settings.tmin is not None or settings.tmax is not None:
            # What lies beyond a pause or a joint was not recorded around this event.
            after = min(bisect_right(breaks, event.onset + 1 / sfreq), len(breaks) - 1)
            start, stop = max(start, breaks[after - 1]), min(stop, breaks[after])
        onset = zero if event.clock is None else event.clock
        trials.append(Trial(label, start, min(stop, end), seconds, round(onset, 6), onset - zero))
    return trials


def epochs_as_trials(
    bounds: Sequence[Sequence[int]], events: Sequence[Event], sfreq: float
) -> list[Trial]:
    """A trial without a label for each epoch, from its first sample and its end."""
    by_span = {(round(own.onset * sfreq), round(own.duration * sfreq)): own for own in events}
    trials = []
    for first, end in bounds:
        start, stop = first / sfreq, end / sfreq
        event = by_span.get((first, end - first), Event(start, stop - start, ""))
        zero = start + event.lead
        onset = zero if event.clock is None else event.clock
        trials.append(Trial("", start, stop, stop - start, round(onset, 6), onset - zero))
    return trials


def unused_events(settings: Trials, events: Iterable[Event]) -> list[str]:
    """The named events that are not among these."""
    present = {own for name in {event.name for event in events} for own in spellings(name)}
    return [name for name in settings.labels if spelling(name) not in present]


def none_of(wanted: Iterable[str], events: Sequence[Event]) -> str:
    """The words for events that are missing, and for those that are there."""
    wanted, present = list(wanted), {event.name for event in events}
    return (
        f"no event {listing(map(repr, wanted))}.{suggestion(wanted[0], present)} The events are: "
        f"{count_events(events) or 'none'}. Correct --data.trials.events"
    )


def count_events(events: Iterable[Event]) -> str:
    """The events' names, the commonest first, each with its number."""
    counts = Counter(event.name for event in events)
    return listing((f"{name} ({count})" for name, count in counts.most_common()), 24)


def _labelled(events: Sequence[Event], sfreq: float, settings: Trials) -> list[tuple[Event, str]]:
    """The wanted events with their classes. Two at the same moment are one."""
    classes = {spelling(name): label for name, label in settings.labels.items()}
    found: list[tuple[Event, str]] = []
    for event in events:
        whole, *parts = spellings(event.name)
        names = [whole] if whole in classes else [part for part in parts if part in classes]
        labels = {classes[name] for name in names}
        repeated = bool(labels and found) and event.onset - found[-1][0].onset < 1.5 / sfreq
        if len(both := labels | ({found[-1][1]} if repeated else set())) > 1:
            raise InputError(
                f"the event '{event.name}' at {event.onset:g} s would be a trial of the classes "
                f"{listing(sorted(both))} at once. Choose other --data.trials.events."
            )
        if repeated:
            found[-1] = max(found[-1][0], event, key=lambda own: own.duration), found[-1][1]
        elif labels:
            found.append((event, labels.pop()))
    return found
