"""What preprocessing a cohort gives: its windows, and all that went wrong."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from eeggraphs.cache.store import Entry
from eeggraphs.electrodes import Montage
from eeggraphs.errors import listing
from eeggraphs.io.events.annotations import Event
from eeggraphs.io.files import split_variable
from eeggraphs.preprocess.notes import reasons
from eeggraphs.preprocess.remedies import for_a_trained_model
from eeggraphs.preprocess.settings import Preprocessing
from eeggraphs.preprocess.trials import Trial

_NOT_IN_TABLE = {
    "starts",
    "trials",
    "window_counts",
    "cropped_epochs",
    "amplitude_uv",
    "reference",
    "possible_reference",
}


@dataclass
class Prepared:
    """Preprocessed recordings. Each mapping is by path, and lacks those with a problem.

    Attributes:
        digests: The digest of each recording's files.
        surveys: Each one's rate, length, electrodes, renamed and left-out channels, `events`, and
            the digest of its `signal`.
        settings: The steps as they were taken, with windows that the trials hold.
        trials: Each recording's trials, if there are any.
        montage: The electrodes of every recording's windows.
        windows: Each recording's cache entry, with `Windows.report` as its `meta`.
        notes: What was changed or left out, summed up over the recordings.
        problems: All that stands in the way, in the recordings or in the settings.
        lost: The trials in memory that have no window, though others of their session have.
        for_model: Whether the electrodes and the windows are those of a trained model.
        faults: Why each recording cannot be used, where the cause lies with that one.
        window_counts: For each trial of a recording, or for all of it, the windows that were cut
            and those that were rejected. It has the `lost` too.
        rejections: Those counts with their subjects and labels; see `rejection_table`.
    """

    digests: dict[str, str] = field(default_factory=dict)
    surveys: dict[str, dict[str, Any]] = field(default_factory=dict)
    settings: Preprocessing = field(default_factory=Preprocessing)
    trials: dict[str, list[Trial]] = field(default_factory=dict)
    montage: Montage | None = None
    windows: dict[str, Entry] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    lost: list[str] = field(default_factory=list)
    for_model: bool = False
    window_counts: dict[str, list[list[int]]] = field(default_factory=dict)
    rejections: pd.DataFrame | None = None

    def refuse(self, path: str, message: str) -> None:
        """Record that a recording cannot be used. What its reader noted may explain why."""
        message = for_a_trained_model(message) if self.for_model else message
        message = " ".join([message, *self.surveys.get(path, {}).get("notes", ())])
        self.faults[path] = message.removeprefix(f"{path}: ").removeprefix(
            f"{split_variable(path)[0]}: "
        )
        if message not in self.problems:
            self.problems.append(message)

    def merge_problems(self) -> None:
        """Keep one message for each cause. A thousand trials of one array share their faults."""
        names = defaultdict(list)
        for problem in self.problems:
            name, _, cause = problem.partition(": ")
            names[cause].append(name)
        self.problems = [f"{listing(own, 4)}: {cause}" for cause, own in names.items()]

    def events(self, path: str) -> list[Event]:
        """A recording's events."""
        return [Event(*own) for own in self.surveys[path]["events"]]

    def table(self) -> pd.DataFrame:
        """A row for each path: what the file holds, and what preprocessing did to it."""
        rows, montages = {}, sorted(set(map(_electrodes, self.surveys.values())))
        for path, entry in self.windows.items():
            facts, report = self.surveys[path], entry.meta
            rows[path] = {
                "sfreq": facts["sfreq"],
                "seconds": facts["seconds"],
                "windows": len(report["starts"]),
                **{key: value for key, value in report.items() if key not in _NOT_IN_TABLE},
                "interpolated": reasons(report["interpolated"]),
                "kept_bad": reasons(report["kept_bad"]),
                "left_out": ", ".join(facts["left_out"]),
            }
            if "dropped" in report:
                rows[path] |= {"electrodes": len(report["electrodes"])}
                rows[path] |= {"dropped": reasons(report["dropped"])}
            if len(montages) > 1:
                rows[path]["montage"] = montages.index(_electrodes(facts))
        return pd.DataFrame.from_dict(rows, orient="index").astype({"line_noise_db": float})


def _electrodes(survey: dict[str, Any]) -> tuple[str, ...]:
    return tuple(sorted(survey["montage"]["ch_names"]))
