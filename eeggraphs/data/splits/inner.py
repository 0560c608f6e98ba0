"""Folds inside a fold, among the subjects or trials that it does not test."""

from collections.abc import Sequence

import numpy as np

from eeggraphs.data.splits.across import Split, make_splits
from eeggraphs.data.splits.within import Pairs, WithinSplit, within_splits
from eeggraphs.errors import InputError
from eeggraphs.io import Cohort


def inner_splits(
    cohort: Cohort,
    outer: Split,
    folds: int,
    stratify: str | None,
    val_share: float,
    shared: Pairs = (),
) -> Sequence[Split]:
    """Divide what `outer` trains and validates on; see `make_splits` and `within_splits`."""
    inside = cohort.take(np.flatnonzero(outer.rows(cohort, "train") | outer.rows(cohort, "val")))
    is_within = isinstance(outer, WithinSplit)
    try:
        if is_within:
            return within_splits(inside, folds, 1, outer.seed, val_share, shared=shared)
        return make_splits(inside, folds, 1, outer.seed, stratify, val_share)
    except InputError as error:
        cause = error.message.replace(" use --folds loso,", "").replace("--folds", "--tune_folds")
        unit = "trials" if is_within else "subjects"
        raise InputError(f"Among the training {unit} of one fold: {cause}") from error
