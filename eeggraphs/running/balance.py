"""Warn where the labels fall so unevenly over the folds that the metrics suffer."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eeggraphs.data import Split, WithinSplit
from eeggraphs.errors import listing
from eeggraphs.io import Cohort

# How far the folds' class shares may be from the cohort's, on average, without a note.
_UNEVEN = 0.15
_UNEVEN_FOR_LOSO = 0.01  # One rare class keeps the average low, and is the worst case.
_UNLIKE_MEANS = 0.3  # The same for a number's means, in its standard deviations.


def balance_notes(cohort: Cohort, splits: Sequence[Split]) -> list[str]:
    """What to know about the metrics of these folds."""
    splits = [split for split in splits if split.repeat == 0]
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


def _unlike_means_notes(cohort: Cohort, splits: Sequence[Split]) -> list[str]:
    if isinstance(splits[0], WithinSplit) or len(splits) < 2:
        return []
    y = cohort.y
    means = [y[split.rows(cohort, "test")].mean() for split in splits]
    if np.abs(means - y.mean()).mean() <= _UNLIKE_MEANS * y.std():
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
