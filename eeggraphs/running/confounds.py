"""What a run's covariates predict alone, and what its model adds among people alike in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eeggraphs.data import Split, WithinSplit
from eeggraphs.data.splits.inner import inner_splits
from eeggraphs.errors import InputError, listing, require
from eeggraphs.evaluation.adjustment import UNDEFINED
from eeggraphs.evaluation.covariates import Design, covariate_columns, is_category
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.tables import is_demographic
from eeggraphs.training import Target

_INNER_FOLDS = 3


def check_confounds(cohort: Cohort, names: Sequence[str], splits: Sequence[Split]) -> list[str]:
    """Refuse covariates that cannot serve, and note what is assumed of them."""
    if not names:
        return []
    require(
        not isinstance(splits[0], WithinSplit),
        "--confounds compares people who are alike, and --within_subject compares none. Leave one "
        "of them out; `audit` tests the order of each person's trials.",
    )
    covariates, labels = _covariates(cohort, names), cohort.table["label"]
    known = covariates.notna().all(axis=1).to_numpy()
    tested = [split.rows(cohort, "test") for split in splits]
    trained = [split.rows(cohort, "train") for split in splits]
    is_tested = known & np.any(tested, axis=0)
    if not is_tested.any() or any(labels[known & rows].nunique() < 2 for rows in trained):
        side = "training" if is_tested.any() else "test"
        raise InputError(
            f"{cohort.path}: too few {side} recordings have all of {listing(names)}. Fill in those "
            "columns, or change --confounds."
        )
    require(
        any(labels[rows].nunique() > 1 for rows in tested),
        "--confounds compares people within a fold, and each of these folds tests one label only. "
        "Use larger folds, such as --folds 5.",
    )
    notes, subjects = [], cohort.table["subject"][is_tested].nunique()
    for name, column in covariates[is_tested].items():
        may_be_codes = not is_category(column, subjects) and column.nunique() <= subjects / 2
        if may_be_codes and not is_demographic(str(name)):
            notes.append(
                f"--confounds takes '{name}' for a quantity with a smooth effect. If its numbers "
                "are only codes, write them as text, or their effect will pass for a true one."
            )
    if not known.all():
        lacking = cohort.table["subject"][~known].unique()
        notes.append(
            f"Subject {listing(lacking, 6)} lacks a value of {listing(names)}. The figures of "
            f"--confounds are without those {(~known).sum()} rows; all other figures have them."
        )
    return notes


def confound_metrics(
    cohort: Cohort,
    names: Sequence[str],
    splits: Sequence[Split],
    target: Target,
    predictions: pd.DataFrame,
    by_fold: bool = False,
) -> dict[str, Any]:
    """What `metrics.json` has as `confounds`.

    Args:
        cohort: Who has which covariates.
        names: Those to account for.
        splits: The run's folds.
        target: What it predicts.
        predictions: Its `recording_table`, with `repeat` and `fold`.
        by_fold: Whether a covariate made the folds.
    """
    covariates = _covariates(cohort, names)
    known = np.flatnonzero(covariates.notna().all(axis=1))
    cohort, covariates = cohort.take(known), covariates.iloc[known].reset_index(drop=True)
    result: dict[str, Any] = {"covariates": list(names), "metric": target.association}
    identity = cohort.identity.drop(columns=["onset"], errors="ignore")
    tested = predictions.merge(identity.reset_index(names="row"))
    if tested.empty:
        return result | {"alone": dict(UNDEFINED), "adjusted": dict(UNDEFINED)}
    own, subjects = covariates.iloc[tested["row"]], tested["subject"].nunique()
    result["categories"] = [name for name in names if is_category(own[name], subjects)]
    design = Design.of(own, tested["fold"].to_numpy(), subjects)
    alone = pd.concat(_predicted_alone(cohort, covariates, split, target) for split in splits)
    of_covariates = target.evaluate(target.recording_table(alone), by_fold=by_fold)
    return result | {
        "alone": of_covariates[target.association],
        "adjusted": target.adjusted(tested, design),
    }


def _covariates(cohort: Cohort, names: Sequence[str]) -> pd.DataFrame:
    try:
        table = pd.DataFrame({name: cohort.covariate(name) for name in names})
    except InputError as error:
        raise InputError(f"--confounds: {error.message}") from error
    return table.replace([np.inf, -np.inf], np.nan)


def _predicted_alone(
    cohort: Cohort, covariates: pd.DataFrame, split: Split, target: Target
) -> pd.DataFrame | None:
    """By a linear model, with curves and products if inner folds show that they help."""
    if not split.rows(cohort, "test").any():
        return None

    def predicted(own: Split, flexible: bool) -> pd.DataFrame:
        train, test = own.rows(cohort, "train"), np.flatnonzero(own.rows(cohort, "test"))
        subjects, labels = cohort.table["subject"][train].nunique(), cohort.identity["label"][train]
        columns = covariate_columns(covariates, train, subjects, flexible)
        predictions, fitted = target.linear_predictions(columns[train], labels, columns[test])
        table = target.window_table(cohort, test, predictions)
        return table.assign(**fitted, repeat=split.repeat, fold=split.fold)

    def merit(flexible: bool) -> float:
        table = pd.concat(predicted(own, flexible) for own in inner)
        return target.merit(target.recording_table(table))[1]  # The steadier of its two figures.

    try:
        inner = inner_splits(cohort, split, _INNER_FOLDS, None, 0.0)
    except InputError:  # Too few subjects, for curves as well.
        return predicted(split, flexible=False)
    return predicted(split, max((False, True), key=merit))
