"""Choose settings inside a fold, by cross-validation on its training subjects."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from eeggraphs.config.experiment import Experiment
from eeggraphs.data import Split
from eeggraphs.errors import InputError, require
from eeggraphs.running.fold import fit_fold, loaded_data
from eeggraphs.training.descriptions import describe

_TUNABLE = ("model", "data", "trainer", "optimizer", "lr_scheduler")
_DEFINE_THE_COHORT = (
    "data.path",
    "data.test_",
    "data.cohort",
    "data.gaze.path",
    "data.positive",
    "data.regression",
    "data.trials",
)
_DEFINE_THE_SPLIT = ("data.stratify", "data.val_share", "data.test_share")


class Candidate(NamedTuple):
    """An experiment, and the values of the tuned settings in it."""

    values: dict[str, Any]
    experiment: Experiment


def grid_points(grid: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination of the values; one empty combination for an empty grid."""
    for key, values in grid.items():
        require(isinstance(values, list) and values, f"Give a list of values for '{key}'.")
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def candidates(experiment: Experiment) -> list[Candidate]:
    """Each combination in `tune`, and the experiment that it gives."""
    grid = experiment.protocol.tune
    for key in grid:
        if not key.startswith(_TUNABLE) or key.startswith(_DEFINE_THE_COHORT + _DEFINE_THE_SPLIT):
            raise InputError(
                f"'{key}' cannot be tuned. Tune settings of the model, the training, or the "
                "steps that make the samples."
            )
    if not grid:
        return [Candidate({}, experiment)]
    return [Candidate(describe(point), experiment.changed(point)) for point in grid_points(grid)]


def tune(options: Sequence[Candidate], split: Split, slot: int = 0) -> Candidate:
    """The candidate with the best `Target.merit` on the inner folds' recordings."""
    if len(options) == 1:
        return options[0]
    return max(options, key=lambda option: _inner_score(option.experiment, split, slot))


def _inner_score(experiment: Experiment, outer: Split, slot: int) -> tuple[float, float]:
    data = loaded_data(experiment)
    cohort, tables = data.load().cohort, []
    for split in data.inner_splits(outer, experiment.protocol.tune_folds):
        model, fold, _ = fit_fold(experiment, split, data, slot=slot, nested=True)
        target, predictions = model.prediction_target, model.predict_samples(fold.test)
        tables.append(target.window_table(cohort, fold.test.recording, predictions))
    return target.merit(target.recording_table(pd.concat(tables).assign(repeat=0)))
