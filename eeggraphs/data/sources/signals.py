"""A cohort's recordings as windows: cut into any trials, and re-centred if that is asked for."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from eeggraphs.cache import Cache
from eeggraphs.cache.store import Entry
from eeggraphs.data.samples.recipe import Recipe
from eeggraphs.data.splits.between import with_test_classes
from eeggraphs.electrodes import Montage
from eeggraphs.errors import listing, raise_all
from eeggraphs.io import Cohort
from eeggraphs.preprocess.cohort import Prepared, Progress
from eeggraphs.preprocess.recenter import recentered
from eeggraphs.preprocess.trial_table import has_events, with_trials
from eeggraphs.preprocess.unusable import HOW_TO_SKIP, can_skip, prepare_usable
from eeggraphs.processes import Jobs


@dataclass
class Signals:
    """The windows of a cohort.

    Attributes:
        cohort: With a row for each trial, if there are trials.
        prepared: What reading and preprocessing gave.
        windows: For each recording, the windows that features and graphs are made from.
        quality: For each row, what its recording holds and what was done to it.
    """

    cohort: Cohort
    prepared: Prepared
    windows: list[Entry]
    quality: pd.DataFrame


def prepare_signals(
    cohort: Cohort,
    recipe: Recipe,
    store: Cache,
    montage: Montage | None,
    jobs: Jobs,
    progress: Progress | None,
) -> Signals:
    """Preprocess a cohort's recordings through the cache; see `load_dataset`."""
    steps = recipe.reading, recipe.preprocessing, recipe.trials, recipe.unusable
    cohort, prepared = prepare_usable(
        cohort, *steps, store=store, montage=montage, jobs=jobs, progress=progress
    )
    raise_all(
        cohort.problems + prepared.problems, HOW_TO_SKIP if can_skip(cohort, prepared) else ""
    )
    paths, subjects = list(cohort.table["path"]), list(cohort.table["subject"])
    cohort = replace(cohort, notes=cohort.notes + prepared.notes)
    quality = prepared.table().loc[paths].reset_index(drop=True)
    if prepared.trials:
        cohort, rows = with_trials(cohort, prepared)
        quality = quality.iloc[rows["row"].to_numpy()].reset_index(drop=True)
        quality[["windows", "seconds"]] = rows[["windows", "seconds"]]
    elif montage is not None and has_events(cohort):
        cohort = replace(cohort, notes=cohort.notes + _whole_file_notes(prepared, recipe))
    windows = [prepared.windows[path] for path in paths]
    if recipe.recenter:
        windows = recentered(windows, subjects, store)
    labelled = with_test_classes(cohort)
    if prepared.rejections is not None:
        prepared.rejections = with_test_classes(replace(cohort, table=prepared.rejections)).table
    return Signals(labelled, prepared, windows, quality)


def _whole_file_notes(prepared: Prepared, recipe: Recipe) -> list[str]:
    if recipe.cohort.by_trial:
        return [
            "The model was trained on trials, and these recordings are scored as wholes. List "
            "their trials in a cohort table, or name their cues with --data.trials.events."
        ]
    names = [Path(path).name for path, own in prepared.surveys.items() if len(own["epochs"]) > 1]
    if not names:
        return []
    return [
        f"{listing(names, 3)}: all epochs of a file get one prediction together. For a row for "
        "each, add --data.trials.each_epoch true."
    ]
