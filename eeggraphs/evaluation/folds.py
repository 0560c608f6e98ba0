"""Which folds are scored apart, where a covariate such as the site makes them.

Each site shifts a model's outputs in its own way. If sites also differ in their labels, pooled
predictions are ranked by those shifts, and noise scores far above or below chance.
"""

import numpy as np
import pandas as pd

POOLED = -1
"""What `folds_apart` gives the rows whose folds are pooled."""

_SAME_MEAN = 1e-9


def folds_apart(table: pd.DataFrame, within_subject: bool) -> np.ndarray | None:
    """A number for each row, shared by those that are scored together; `None` if all are pooled.

    Folds are pooled if one lacks a class. So are one person's folds if they all have the same
    class shares: that cannot flatter, and a run often has too few trials for a figure of its own.

    Args:
        table: Held-out rows with `subject`, `fold` and `label`. Numbers as labels are floats.
        within_subject: Whether each subject has folds of their own.
    """
    fold = table["fold"].to_numpy()
    if not within_subject:
        return None if lacking_folds(table) else fold
    numbers = table.groupby(["subject", "fold"]).ngroup().to_numpy(copy=True)
    for rows in table.groupby("subject").indices.values():
        person = table.iloc[rows]
        if lacking_folds(person) or _have_like_labels(person):
            numbers[rows] = POOLED
    return None if (numbers == POOLED).all() else numbers


def lacking_folds(table: pd.DataFrame) -> list[int]:
    """The folds that lack a class, or whose numbers are all the same."""
    labels = table["label"]
    needed = 2 if pd.api.types.is_float_dtype(labels) else labels.nunique()
    counts = labels.groupby(table["fold"].to_numpy()).nunique()
    return list(counts.index[counts < needed])


def _have_like_labels(table: pd.DataFrame) -> bool:
    columns = pd.get_dummies(table[["label"]], dtype=float)  # A number stays as it is.
    means = columns.groupby(table["fold"].to_numpy()).mean()
    return bool(np.allclose(means, columns.mean(), rtol=_SAME_MEAN))
