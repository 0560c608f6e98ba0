"""Warn where the labels fall so unevenly over the folds that the metrics suffer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eeggraphs.data import Split, WithinSplit
from eeggraphs.errors import listing
from eeggraphs.evaluation.folds import lacking_folds
from eeggraphs.io import Cohort
from eeggraphs.io.values import as_name

# How far the folds' class shares may be from the cohort's, on average, without a note.
_UNEVEN = 0.15
_UNEVEN_FOR_LOSO = 0.01  # One rare class keeps the average low, and is the worst case.
_UNLIKE_MEANS = 0.3  # The same for a number's means, in its standard deviations.
_SUBJECTS_FOR_AN_ERROR = 80  # From here on, its interval holds a normal number's in 93%.
_SKEWED = 1.0


def balance_notes(
    cohort: Cohort, splits: Sequence[Split], covariate: str | None = None
) -> list[str]:
    """What to know about the metrics of these folds, which a `covariate` may have made."""
    splits = [split for split in splits if split.repeat == 0]
    if covariate is not None:
        return _pooling_notes(cohort, splits, covariate) or _offset_notes(cohort, splits, covariate)
    if cohort.regression:
        return _unlike_means_notes(cohort, splits)
    tested = [cohort.table[split.rows(cohort, "test")] for split in splits]
    if isinstance(splits[0], WithinSplit):
        return _one_class_notes(pd.concat(tested))
    overall = pd.concat(tested)["label"].value_counts(normalize=True)
    shares = [fold["label"].value_counts(normalize=True) for fold in tested]
    distance = np.mean([overall.sub(own, fill_value=0).abs().sum() / 2 for own in shares])
    is_loso = all(len(split.test) == 1 for split in splits)
    if distance <= (_UNEVEN_FOR_LOSO if is_loso else _UNEVEN):
        return []
    cause = "Leaving one subject out" if is_loso else "Testing on folds with unlike class shares"
    return [
        f"{cause} biases the pooled AUC and accuracy downwards, even with class weights: whichever "
        "class is tested most is trained on least, so noise scores below 0.5. Stratified folds, "
        "such as --folds 5, avoid that."
    ]


def narrow_interval_notes(rows: pd.DataFrame) -> list[str]:
    """A note, if the errors' intervals may miss more than they should, from `Cohort.identity`."""
    if not pd.api.types.is_float_dtype(rows["label"]):
        return []
    if abs(rows["label"].skew()) > _SKEWED:
        return [
            "The target is skewed, so the errors' intervals are too narrow: in simulations as few "
            "as 6 in 10 held the truth. Its logarithm may be a better target."
        ]
    if rows["subject"].nunique() < _SUBJECTS_FOR_AN_ERROR:
        return [
            f"With fewer than {_SUBJECTS_FOR_AN_ERROR} subjects, the intervals can be too narrow, "
            "those of the errors most of all: in simulations 8 or 9 in 10 held the truth, and "
            "fewer if the target was skewed."
        ]
    return []


def fold_values(cohort: Cohort, splits: Sequence[Split], covariate: str) -> list[str]:
    """The value of the covariate that each of its folds leaves out, as text."""
    column = cohort.covariate(covariate)
    return [as_name(column[split.rows(cohort, "test")].iloc[0]) for split in splits]


def _pooling_notes(cohort: Cohort, splits: Sequence[Split], covariate: str) -> list[str]:
    """A note, unless the covariate's folds can be scored apart."""
    tested = pd.concat(
        cohort.identity[split.rows(cohort, "test")].assign(fold=split.fold) for split in splits
    )
    fault = "has one value of the target" if cohort.regression else "lacks a class"
    if isinstance(splits[0], WithinSplit):
        subjects = [name for name, rows in tested.groupby("subject") if lacking_folds(rows)]
        where = f"In subject {listing(subjects, 6)}, a '{covariate}'" if subjects else ""
    else:
        values = fold_values(cohort, splits, covariate)
        lacking = [values[fold] for fold in lacking_folds(tested)]
        where = f"The '{covariate}' {listing(lacking, 6)}" if lacking else ""
    if not where:
        return []
    return [
        f"{where} {fault}, so the metrics pool the folds. Each '{covariate}' shifts the "
        "predictions in its own way, so the figures and their intervals can err either way, even "
        "on noise. Merge such a fold with another, or leave it out."
    ]


def _offset_notes(cohort: Cohort, splits: Sequence[Split], covariate: str) -> list[str]:
    if not (cohort.regression and _have_unlike_means(cohort, splits)):
        return []
    return [
        f"The mean target differs by '{covariate}'. The errors, and any difference between two "
        "pipelines' errors, then depend on which way each fold's predictions happen to be shifted. "
        "Pearson's r does not."
    ]


def _have_unlike_means(cohort: Cohort, splits: Sequence[Split]) -> bool:
    if isinstance(splits[0], WithinSplit) or len(splits) < 2:
        return False
    y = cohort.y
    means = [y[split.rows(cohort, "test")].mean() for split in splits]
    return np.abs(means - y.mean()).mean() > _UNLIKE_MEANS * y.std()


def _unlike_means_notes(cohort: Cohort, splits: Sequence[Split]) -> list[str]:
    if not _have_unlike_means(cohort, splits):
        return []
    return [
        "The folds differ in their mean target, and one that tests high values was trained on low "
        "ones. That biases the pooled R² and Pearson's r downwards, so noise scores below 0, even "
        "after r's correction. Stratified folds, such as --folds 5, avoid most of that."
    ]


def _one_class_notes(tested: pd.DataFrame) -> list[str]:
    classes = tested.groupby("subject")["label"].nunique()
    if not (subjects := list(classes.index[classes == 1])):
        return []
    return [
        f"Subject {listing(subjects, 6)} is tested on one class only, and so is left out of the "
        "mean AUC. Raise --data.test_share, or give --folds a number."
    ]
