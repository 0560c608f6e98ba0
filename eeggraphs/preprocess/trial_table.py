"""From a cohort with a row for each recording to one with a row for each trial."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eeggraphs.errors import InputError, listing, require
from eeggraphs.io import Cohort, CohortOptions
from eeggraphs.preprocess.cohort import Prepared
from eeggraphs.preprocess.trials import Trials


def check_trials(cohort: Cohort, trials: Trials, options: CohortOptions) -> None:
    """Refuse settings for trials that would have no effect on this cohort."""
    if not trials.labels:
        require(
            trials.tmin is None and trials.tmax is None,
            "trials.tmin and tmax need --data.trials.events. Name some.",
        )
        return
    if not has_events(cohort):
        raise InputError(
            f"{cohort.path}: only recordings have events, and these data are cut already. Give "
            "their labels, and leave --data.trials out."
        )
    require(options.classes is None, "With trials, choose the classes by --data.trials.events.")


def has_events(cohort: Cohort) -> bool:
    """Whether the rows are recordings, and not features or trials in memory."""
    return cohort.kind == "recordings" and not any(o.trial_samples for o in cohort.held.values())


def with_trials(cohort: Cohort, prepared: Prepared) -> tuple[Cohort, pd.DataFrame]:
    """The cohort of the trials that have a window.

    Returns:
        That cohort, and for each of its rows the `row` of its recording in the given one, its
        number of `windows` and its length in `seconds`.
    """
    found, lost, clipped = [], [], 0
    listed = cohort.table[["recording", "path", "label"]].to_numpy()
    for row, (name, path, label) in enumerate(listed):
        if path not in prepared.windows:
            continue
        trials = prepared.trials[path]
        counts = np.bincount(prepared.windows[path].meta["trials"], minlength=len(trials))
        for number, (trial, count) in enumerate(zip(trials, counts, strict=True)):
            if not count:
                lost.append((trial.label or label, f"{name} at {trial.onset:g} s"))
                continue
            clipped += trial.stop - trial.start < 0.99 * trial.seconds
            span = trial.start + trial.shift, trial.stop + trial.shift
            found.append((row, count, trial.label or label, number, trial.onset, *span, name))
    columns = ["label", "trial", "onset", "start", "stop", "source"]
    rows = pd.DataFrame(found, columns=["row", "windows", *columns])
    expanded = cohort.take(rows["row"])
    notes = [f"Each of the {len(rows)} epochs is a trial."]
    if any(trials[0].label for trials in prepared.trials.values()):
        notes = [f"The labels come from the events: {_by_class(rows['label'])} trials."]
    if clipped:
        notes.append(f"{clipped} trials are cut short by a break, or by an epoch's or file's edge.")
    notes += lost_notes(lost)
    table = expanded.table.assign(**{column: rows[column] for column in columns})
    rows["seconds"] = (rows["stop"] - rows["start"]).astype(float).round(6)
    expanded = replace(expanded, table=table, notes=cohort.notes + notes)
    return expanded, rows[["row", "windows", "seconds"]]


def without_lost_trials(cohort: Cohort, prepared: Prepared) -> Cohort:
    """Without the trials in memory that have no window, as a file's trials are left out."""
    is_lost = cohort.table["path"].isin(prepared.lost)
    notes = lost_notes(cohort.table.loc[is_lost, ["label", "recording"]].to_numpy().tolist())
    return replace(cohort.take(np.flatnonzero(~is_lost)), notes=cohort.notes + notes)


def lost_notes(lost: Sequence[Sequence[str]]) -> list[str]:
    """A note on the trials that have no window, from each one's label and name."""
    if not lost:
        return []
    labels, names = zip(*lost, strict=True)
    by_class = f" ({_by_class(pd.Series(labels))})" if any(labels) else ""
    return [
        f"Left out {len(lost)} trials{by_class} whose windows were rejected, or that are too short "
        f"or cut by a break: {listing(names, 6)}."
    ]


def _by_class(labels: pd.Series) -> str:
    return listing(
        f"{count} {label}" for label, count in labels.value_counts().sort_index().items()
    )
