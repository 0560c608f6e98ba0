"""What a cohort says of one recording: its trials, and any settings of its own."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eeggraphs.io.reading import Reading


class TrialRow(NamedTuple):
    """A row of a table of trials.

    Attributes:
        label: Its class; empty if the table has none.
        number: Its place among the recording's epochs or cues, from 0.
        onset: Or its time in the recording, in seconds.
        duration: Its length in seconds, if the table has that.
        columns: The further columns.
    """

    label: str
    number: int | None
    onset: float | None
    duration: float | None
    columns: dict[str, Any]


@dataclass(frozen=True)
class ListedTrials:
    """One recording's trials.

    Attributes:
        events: What stands in for `Trials.events` in this recording.
        rows: Its trials; empty if its events alone give them.
        count: How many epochs or cues it must have, where the rows go by their order alone.
    """

    events: list[Any] | dict[Any, Any] | None = None
    rows: list[TrialRow] = field(default_factory=list)
    count: int | None = None


class FileSettings(NamedTuple):
    """The settings of a recording's own cohort, where cohorts with different ones are joined.

    Attributes:
        reading: How it is read.
        trials: If any of the cohorts has trials, the fields of its `Trials`. Where those and its
            table give none, the whole recording is one.
    """

    reading: Reading
    trials: dict[str, Any] | None
