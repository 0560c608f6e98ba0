"""Which recordings are aligned together, and whether that leaves anything to predict from."""

import numpy as np
import pandas as pd

from eeggraphs.data.samples.recipe import Recipe
from eeggraphs.data.splits.between import TEST_PREFIX, in_second_cohort
from eeggraphs.errors import InputError, listing
from eeggraphs.io import Cohort

ENOUGH_ROWS = 10
"""The mean of so many recordings is off by a third of their standard deviation."""


def alignment_groups(
    cohort: Cohort, recipe: Recipe, for_model: bool, trained_size: int
) -> tuple[pd.Series, list[str]]:
    """Each row's group under `align` or `recenter`, by a name for messages, and notes on them.

    Args:
        cohort: The recordings or trials. No group reaches from one cohort into a `test_path`.
        recipe: Its settings.
        for_model: Whether they are for a trained model, so that their labels do not matter.
        trained_size: The rows that this model's groups usually had; 0 if that is not known.
    """
    notes: list[str] = []
    names = ["subject"] if recipe.recenter else recipe.align or []
    columns = [_column(cohort, name, for_model, notes) for name in names]
    groups = columns[0].str.cat(columns[1:], sep=", ") if columns[1:] else columns[0]
    is_second = in_second_cohort(cohort)
    groups = groups.where(~is_second, TEST_PREFIX + groups.str.removeprefix(TEST_PREFIX))
    if for_model:
        _check_sizes(cohort, groups, recipe)
        return groups, notes + _size_notes(cohort, groups, recipe, trained_size)
    sides = [is_second, ~is_second] if recipe.align else [groups.notna()]
    for side in (own for own in sides if own.any()):
        notes += _label_notes(cohort.take(np.flatnonzero(side)), groups[side], recipe)
    _check_sizes(cohort, groups, recipe)
    return groups, notes + _sharing_notes(cohort, groups, recipe)


def check_within_groups(align: list[str] | None) -> None:
    """Refuse groups of several people where each has a model of their own."""
    if align and {"subject", "recording"}.isdisjoint(align):
        raise InputError(
            "Within a subject, each group must be one person's. Set --data.align "
            f"'[subject, {', '.join(align)}]'."
        )


def _label_notes(cohort: Cohort, groups: pd.Series, recipe: Recipe) -> list[str]:
    """Aligning removes all that a group's data share, and so a label that they all have."""
    labels = cohort.table["label"].groupby(groups.to_numpy()).nunique()
    doing, unit = ("re-centring" if recipe.recenter else "aligning"), _unit(recipe)
    if (labels == 1).all():
        remedy = "Set --data.recenter false."
        if recipe.align:
            remedy = "Align by a column whose groups hold all classes, such as site, or by cohort."
        raise InputError(
            f"{cohort.path}: each {unit} has one label, so {doing} each on their own data would "
            f"remove the very difference between the labels. {remedy}"
        )
    if constant := list(labels.index[labels == 1]):
        return [f"{listing(constant, 6)}: one label only, whose effect {doing} removes."]
    return []


def _column(cohort: Cohort, name: str, for_model: bool, notes: list[str]) -> pd.Series:
    """A column's values as text."""
    table, whole = cohort.table, pd.Series("the cohort", cohort.table.index)
    if name in ("subject", "recording"):
        return table[name]
    try:
        # A table that is only scored is read without `cohort.covariates`.
        features = cohort.features if for_model and cohort.features is not None else {}
        values = features[name] if name in features else cohort.covariate(name)
    except InputError as error:
        if name != "cohort" and not for_model:
            raise InputError(
                f"--data.align is subject, cohort or a column. {error.message}"
            ) from error
        values = whole.where(table["subject"].isna())
    absent = values.isna().groupby(in_second_cohort(cohort)).transform("all")
    if len(lacking := table["recording"][values.isna() & ~absent].unique()):
        raise InputError(
            f"{cohort.path}: {listing(lacking, 4)} has no '{name}' to be aligned by. Fill it in."
        )
    if absent.any() and name != "cohort":
        count = table["recording"][absent].nunique()
        notes.append(f"{count} recordings have no column '{name}', and are taken to share one.")
    texts = values.map(
        lambda own: f"{name} {own:.15g}" if isinstance(own, float) else f"{name} {own}"
    )
    return texts.where(~absent, whole)


def _check_sizes(cohort: Cohort, groups: pd.Series, recipe: Recipe) -> None:
    """A lone recording is centred to zero, which tells nothing of it and sets it apart."""
    sizes, unit = groups.groupby(groups).size(), _unit(recipe)
    does = "re-centres" if recipe.recenter else "aligns"
    if alone := list(sizes.index[sizes == 1]):
        raise InputError(
            f"{cohort.path}: this model {does} each {unit} on their own data, and "
            f"{listing(alone, 4)} has one recording or trial. That group is too small to align: "
            f"nothing would be left to tell. Give several for each `{unit}`, of all classes, or "
            "leave it out."
        )


def _size_notes(cohort: Cohort, groups: pd.Series, recipe: Recipe, trained: int) -> list[str]:
    sizes, unit = groups.groupby(groups).size(), _unit(recipe)
    notes = [f"Each of the {len(sizes)} subjects is re-centred on all of their data here."]
    if recipe.align:
        notes = [
            f"Each {unit} ({len(sizes)} here) is aligned on all of their data. That assumes "
            f"{_likeness(cohort)} as in training."
        ]
    if small := list(sizes.index[sizes < min(trained, ENOUGH_ROWS)]):
        notes.append(
            f"{listing(small, 4)}: too small a group to align well, with as few as {sizes.min()} "
            f"recordings or trials where those in training had {trained}. Each prediction depends "
            "much on the others of its group. Add more."
        )
    return notes


def _sharing_notes(cohort: Cohort, groups: pd.Series, recipe: Recipe) -> list[str]:
    """What it assumes to align different people together."""
    subject = cohort.table["subject"]
    if not recipe.align or subject.groupby(groups).nunique().max() == 1:
        return []
    if cohort.regression:
        means = pd.Series(cohort.y).groupby(groups).mean()
        span = f"the mean ranges from {means.min():.3g} to {means.max():.3g}"
    else:
        shares = pd.crosstab(groups, cohort.table["label"], normalize="index")
        label = (shares.max() - shares.min()).round(9).idxmax()
        shares = shares[label]
        span = f"'{label}' ranges from {shares.min():.0%} to {shares.max():.0%}"
    notes = [
        f"Aligning by {_unit(recipe)} assumes {_likeness(cohort)} in every group: any difference "
        f"in that is removed as if it were the {_unit(recipe)}'s. Here {span}."
    ]
    if groups.groupby(subject).nunique().max() > 1:
        notes.append(
            f"A {_unit(recipe)} is one group across all subjects. For each person's own, set "
            f"--data.align '[subject, {', '.join(recipe.align)}]'."
        )
    return notes


def _likeness(cohort: Cohort) -> str:
    return "the same mean target" if cohort.regression else "like shares of the classes"


def _unit(recipe: Recipe) -> str:
    return " and ".join(recipe.align or ["subject"])
