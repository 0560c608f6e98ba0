"""Group samples in memory into recordings, each with one subject and one label."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from eeggraphs.errors import InputError, listing
from eeggraphs.io.values import as_name, for_each, names_for_each

Covariates: TypeAlias = Mapping[str, Any] | pd.DataFrame | None

UNKNOWN_SUBJECT = "unknown#"
"""How the id begins that stands in for a sample's subject, where none was given."""

NO_SUBJECT = (
    "Without it they could only be split by window, which puts one person on both sides and "
    "inflates every score."
)


class Grouping(NamedTuple):
    """A cohort's `table` and `covariates`, and the places of the samples in each of its rows."""

    table: pd.DataFrame
    covariates: pd.DataFrame
    samples: list[np.ndarray]


def group_samples(
    count: int, y: Any, subject: Any, recording: Any = None, covariates: Covariates = None
) -> Grouping:
    """Group `count` samples; `Cohort.from_arrays` gives the rule."""
    if subject is None and y is not None:
        raise InputError(f"The samples have no `subject`. {NO_SUBJECT} Say whose each one is.")
    places = [str(place).zfill(len(str(count - 1))) for place in range(count)]
    stand_ins = [UNKNOWN_SUBJECT + place for place in places]
    samples = pd.DataFrame(
        {
            "subject": stand_ins if subject is None else names_for_each(subject, count, "subject"),
            "label": "" if y is None else names_for_each(y, count, "y"),
        }
    )
    if recording is not None:
        names = pd.Series(names_for_each(recording, count, "recording"))
        shared = samples["subject"].groupby(names).nunique().max() > 1
        names = samples["subject"] + "#" + names if shared and subject is not None else names
    elif subject is None:
        names = pd.Series(places)
    elif y is not None and has_one_label_each(samples):
        names = samples["subject"]
    else:
        names = samples["subject"] + "#" + places
        samples["trial"] = range(count)
    samples.insert(1, "recording", names)
    extra = covariate_frame(covariates, count)
    _check_constant(pd.concat([samples["label"], extra], axis=1), names)
    groups = list(samples.groupby("recording", sort=False).indices.values())
    first = [group[0] for group in groups]
    table, extra = (frame.iloc[first].reset_index(drop=True) for frame in (samples, extra))
    return Grouping(table, extra, groups)


def has_one_label_each(samples: pd.DataFrame) -> bool:
    """Whether the label is a property of the subject, in a table with those two columns."""
    return bool(samples.groupby("subject")["label"].nunique().max() == 1)


def covariate_frame(covariates: Covariates, count: int) -> pd.DataFrame:
    """The covariates of so many samples, as numbers or else as text."""
    columns = {}
    for name, values in ({} if covariates is None else covariates).items():
        column = pd.Series(for_each(values, count, str(name)))
        is_number = pd.api.types.is_numeric_dtype(column)
        columns[str(name)] = column.astype(float) if is_number else column.map(_text_or_none)
    return pd.DataFrame(columns, index=range(count))


def _text_or_none(value: Any) -> str | None:
    return as_name(value) or None


def _check_constant(columns: pd.DataFrame, recording: pd.Series) -> None:
    for name, counts in columns.groupby(recording).nunique().items():
        if mixed := list(counts.index[counts > 1]):
            raise InputError(
                f"The recordings {listing(mixed, 4)} have more than one {name}. Give each stretch "
                "with one value a `recording` of its own."
            )
