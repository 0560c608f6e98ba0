"""How many windows rejection took from each recording or trial, and from each class."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from eeggraphs.errors import InputError, TooFewLabels, listing
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.cohort import unify
from eeggraphs.preprocess.prepared import Prepared

REMEDY = (
    "If large amplitudes belong to the label, as in seizures, raise "
    "--data.preprocessing.reject_ratio and any reject_uv, or set them to null."
)


def rejection_table(cohort: Cohort, prepared: Prepared) -> pd.DataFrame:
    """`subject`, `label`, `windows` and `rejected` of each recording or trial, lost ones too."""
    rows = []
    for subject, path, label in cohort.table[["subject", "path", "label"]].to_numpy():
        if path not in prepared.window_counts:
            continue
        labels = [trial.label or label for trial in prepared.trials.get(path, ())] or [label]
        for trial_label, counts in zip(labels, prepared.window_counts[path], strict=True):
            rows.append((subject, trial_label, *counts))
    table = pd.DataFrame(rows, columns=["subject", "label", "windows", "rejected"])
    table["label"] = unify(table["label"], cohort.path, [])
    return table[table["windows"] > 0].reset_index(drop=True)


def class_shares(table: pd.DataFrame) -> pd.DataFrame:
    """By class, the `windows`, the `rejected` and their `share`, the highest first."""
    sums = table.groupby("label")[["windows", "rejected"]].sum()
    sums["share"] = sums["rejected"] / sums["windows"]
    return sums.sort_values("share", ascending=False, kind="stable")


def shares_sentence(table: pd.DataFrame) -> str:
    """What rejection removes from each class."""
    shares = [
        f"{_percent(row['share'])} of the '{label}' windows ({row['rejected']} of {row['windows']})"
        for label, row in class_shares(table).to_dict("index").items()
    ]
    return f"Rejection removes {listing(shares, 6)}."


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


@contextmanager
def blaming_rejection(cohort: Cohort, table: pd.DataFrame | None) -> Iterator[None]:
    """Put rejection first in an error about too few labels, if it took a class from a subject."""
    try:
        yield
    except TooFewLabels as error:
        if table is None or cohort.regression:
            raise
        sums = table.groupby(["subject", "label"])[["windows", "rejected"]].sum()
        if (sums["rejected"] < sums["windows"]).all():
            raise
        cause = error.message.removeprefix(f"{cohort.path}: ")
        if len(cohort.classes) < 2 <= table["label"].nunique():
            cause = "there is only one class."
        raise InputError(
            f"{cohort.path}: {shares_sentence(table)} {REMEDY} As it is, {cause}"
        ) from error
