"""Apply saved models to new recordings."""

import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from eeggraphs.config.layers import Settings
from eeggraphs.data import Dataset, Samples
from eeggraphs.errors import InputError, listing, logger, require
from eeggraphs.evaluation.tables import mean_rows
from eeggraphs.evaluation.wording import assumed_shares
from eeggraphs.io import Cohort
from eeggraphs.io.output import write_csv
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.running import Run, read_run
from eeggraphs.training import Classifier, load_model
from eeggraphs.training.checkpoints.compiled import uncompiled
from eeggraphs.training.checkpoints.digests import Digests
from eeggraphs.workflows.flags import Checked, flagged
from eeggraphs.workflows.new_data import aligned, as_new_data, load_like

Saved = str | Path | Run | Classifier


def score(
    model: Saved,
    recordings: Any,
    out: str | Path | None = None,
    *,
    missing: Literal["interpolate", "refuse"] = "interpolate",
    settings: Settings = None,
    trust: Collection[Any] = (),
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The predictions for new recordings, which are made into samples exactly as in training.

    Args:
        model: A checkpoint or a fitted model; or a `Run` or its folder, whose models'
            predictions are averaged. Of a run within subject, each subject gets their own.
        recordings: Recordings, as paths or MNE's objects, or any data that `cross_validate` takes.
            No labels or subjects are needed.
        out: A CSV file to write the result to.
        missing: Whether to `interpolate` electrodes that a recording lacks, or to `refuse` it.
        settings: How to read these files: `data.reading`, `data.cohort`, `data.gaze`,
            `data.trials`, `data.unusable`, and the condition, time range, rejection,
            `max_interpolated` and `amplitude_uv` of `data.preprocessing`.
        trust: Your own classes that the checkpoints may build; see `load_model`.
        progress: A callback, called with (stage, done, total).

    Returns:
        `recording`, any `trial` and `onset`, `predicted`, and `p_<label>` for any classes. Then the
        `distance` from the training data, and whether that is above 1 and so `unfamiliar`, unless
        the model is from a release without that check.
    """
    model = uncompiled(model)
    data, name = as_new_data(recordings), name_of(model)
    paths = [name, *data] if isinstance(data, list) else [name]
    if out is not None and Path(out).resolve() in [Path(path).resolve() for path in paths]:
        raise InputError(f"{out}: this is one of the inputs. Choose another --out.")
    models, tables, seen = load_models(model, trust), [], Digests()
    datasets: dict[str, Dataset] = {}
    checks: list[Checked] = []
    owners = owners_of(model) or [None] * len(models)
    for member, owner in zip(models, owners, strict=True):
        signature = member.signature
        # Tuned folds may differ in their recipes.
        if (key := json.dumps(signature.recipe)) not in datasets:
            datasets[key] = load_like(name, signature, data, settings, missing, progress)
        cohort, samples = datasets[key].cohort, aligned(datasets[key], signature)
        own = samples if owner is None else _of_owner(name, cohort, samples, owner, owners)
        if not len(own):
            continue
        target = member.prediction_target
        windows = target.window_table(cohort, own.recording, member.predict_samples(own))
        tables.append(mean_rows(windows, target.columns))
        checks.append(Checked(cohort, member.training_distances(own)))
        seen |= member.seen_in_training | member.seen_in_validation
    for note in dict.fromkeys(note for d in datasets.values() for note in d.cohort.notes):
        logger.warning(note)
    if used := len(seen.recordings_in(samples)):
        logger.warning(f"{used} of these recordings were used in training: no held-out score.")
    for note in seen.notes_on(samples):
        logger.warning(f"{name}: {note}")
    result = target.prediction_table(pd.concat(tables).drop(columns=["subject", "label"]))
    result = flagged(name, result, checks)
    if target.scale is not None and (shares := member.training_record.class_shares):
        logger.warning(assumed_shares(shares, calibrated=True))
    if out is not None:
        write_csv(Path(out), result)
    return result


def owners_of(model: Saved) -> list[Any]:
    """Whose each model of a run within subject is; empty for any other."""
    if isinstance(model, Classifier) or not Path(name_of(model)).is_dir():
        return []
    run = read_run(name_of(model))
    return [fold["subject"] for fold in run.metrics["folds"]] if run.within_subject else []


def _of_owner(
    name: str, cohort: Cohort, samples: Samples, owner: str, owners: list[Any]
) -> Samples:
    if strangers := sorted(set(cohort.subjects) - set(owners)):
        raise InputError(
            f"{name}: it has a model for each person, and none for {listing(strangers, 4)}. Give a "
            "cohort table with its subjects' ids, or one person's checkpoint."
        )
    return samples.take((cohort.table["subject"] == owner).to_numpy()[samples.recording])


def load_models(model: Saved, trust: Collection[Any] = ()) -> list[Classifier]:
    """The model in a checkpoint, or those of all folds of a run."""
    if isinstance(model, Classifier):
        require(
            model.is_built, f"This {model.display_name} is not fitted. Give the `Run`, or fit it."
        )
        return [model]
    path = Path(name_of(model))
    files = read_run(path).checkpoints if path.is_dir() else [path]
    return [load_model(file, trust) for file in files]


def name_of(model: Saved) -> str:
    """What messages call a model: its path, if it has one."""
    if isinstance(model, Classifier):
        return model.display_name
    if not isinstance(model, str | os.PathLike | Run):
        raise InputError(
            f"This {type(model).__name__} is no trained model. Give a `Run` or its folder, a "
            "checkpoint, or one of our models that is fitted."
        )
    return os.fspath(model.path if isinstance(model, Run) else model)
