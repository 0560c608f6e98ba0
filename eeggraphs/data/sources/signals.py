"""A cohort's recordings as windows: cut into any trials, and re-centred if that is asked for."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from eeggraphs.cache import Cache
from eeggraphs.cache.store import Entry
from eeggraphs.data.samples.recipe import Recipe
from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, listing, raise_all
from eeggraphs.io import Cohort
from eeggraphs.preprocess.cohort import Prepared, Progress, prepare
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
    steps = recipe.reading, recipe.preprocessing, store, montage, jobs, progress, cohort.held
    trials = recipe.trials, cohort.listed_trials
    cohort, prepared = prepare_usable(
        cohort, lambda paths: prepare(paths, *steps, *trials), recipe.unusable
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
        notes = _check_recentering(cohort, for_training=montage is None)
        cohort = replace(cohort, notes=cohort.notes + notes)
        windows = recentered(windows, subjects, store)
    return Signals(cohort, prepared, windows, quality)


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


def _check_recentering(cohort: Cohort, for_training: bool) -> list[str]:
    """Re-centring removes all that a subject's data share, and so a label that they all have."""
    by_subject = cohort.table.groupby("subject")["label"]
    if not for_training:
        sizes = by_subject.size()
        if alone := list(sizes.index[sizes == 1]):
            raise InputError(
                f"{cohort.path}: this model re-centres each subject on their own data, and "
                f"{listing(alone, 4)} has one recording or trial, of which that would leave "
                "nothing to tell. Give several for each `subject`, of all classes."
            )
        return [f"Each of the {len(sizes)} subjects is re-centred on all of their data here."]
    labels = by_subject.nunique()
    if (labels == 1).all():
        raise InputError(
            f"{cohort.path}: each subject has one label, so re-centring each on their own data "
            "would remove the very difference between the labels. Set --data.recenter false."
        )
    if constant := list(labels.index[labels == 1]):
        return [f"{listing(constant, 6)}: one label only, whose effect re-centring removes."]
    return []
