"""Arrays, labels and ids as people have them in memory."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from eeggraphs.errors import InputError, listing

# Two people can well have the same few scores, but not this many different fractions.
_FEWEST_VALUES = 5


def as_array(values: Any) -> np.ndarray:
    """An array from a list, a pandas object, a sparse matrix or a tensor on any device."""
    if hasattr(values, "detach"):
        values = values.detach().cpu().to_dense()
        if values.is_floating_point() and values.element_size() < 4:  # NumPy has no bfloat16.
            values = values.float()
    return np.asarray(values.toarray() if hasattr(values, "toarray") else values)


def as_numbers(values: Any, name: str) -> np.ndarray:
    """An array of real numbers. `name` is the argument's."""
    try:
        array = as_array(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"`{name}` is not one array. Give all samples one shape.") from error
    if array.dtype.kind not in "fiub" or not array.size:
        raise InputError(
            f"`{name}` is a {type(values).__name__} with {array.size} values of type "
            f"{array.dtype}. Give an array of real numbers."
        )
    return array


def as_trials(x: Any, name: str) -> list[np.ndarray]:
    """Each trial of an array, or of a list, Series or MATLAB cell whose trials differ in length."""
    if isinstance(x, np.ndarray | pd.Series) and x.dtype == object:
        cells = np.ravel(x.to_numpy() if isinstance(x, pd.Series) else x)
        x = list(cells) if len(cells) and np.ndim(cells[0]) else x
    if isinstance(x, list | tuple) and x:
        return [as_numbers(trial, name) for trial in x]
    return list(np.atleast_1d(as_numbers(x, name)))


def without_one_hot(y: Any, count: int) -> Any:
    """Labels `[count, classes]` with a single 1 in each row as that column's name or index."""
    try:
        rows = as_array(y)
    except (ValueError, TypeError):
        return y
    if rows.ndim != 2 or len(rows) != count or rows.shape[1] < 2 or rows.dtype.kind not in "fiub":
        return y
    if not (np.isin(rows, (0, 1)).all() and (rows.sum(axis=1) == 1).all()):
        return y
    return np.asarray(getattr(y, "columns", range(rows.shape[1])))[rows.argmax(axis=1)]


def for_each(values: Any, count: int, name: str) -> list[Any]:
    """A plain value for each of `count` samples, from as many values or from one for all."""
    if name == "y":
        values = without_one_hot(values, count)
    if hasattr(values, "detach"):
        values = as_array(values)
    given = [_plain(value) for value in np.asarray(values, dtype=object).ravel()]
    if len(given) not in (1, count) or not all(map(pd.api.types.is_scalar, given)):
        raise InputError(
            f"`{name}` has {len(given)} values, and there are {count} samples. Give one number or "
            "text for each, or one for all."
        )
    return given * (count // len(given))


def names_for_each(values: Any, count: int, name: str) -> list[str]:
    """Like `for_each`, as text. None may be missing."""
    names = [as_name(value) for value in for_each(values, count, name)]
    if missing := [place for place, own in enumerate(names) if not own]:
        raise InputError(
            f"`{name}` is missing for the samples {listing(missing, 6)}. Fill it in, or leave "
            "them out."
        )
    return names


def as_name(value: Any) -> str:
    """A label or an id as text, so that 1, 1.0 and "1" are the same. A missing one is empty."""
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.decode() if isinstance(value, bytes) else str(value).strip()


def array_digest(*arrays: np.ndarray) -> str:
    """The SHA-256 of arrays' shapes, types and values."""
    sha256 = hashlib.sha256()
    for array in arrays:
        sha256.update(f"{array.shape}{array.dtype}".encode())
        sha256.update(np.ascontiguousarray(array).data)
    return sha256.hexdigest()


def row_digest(row: np.ndarray) -> str | None:
    """A digest of a row of features, unless two people could well have that same row."""
    fractions = np.unique(row[np.isfinite(row) & (row != np.round(row))])
    if len(fractions) < _FEWEST_VALUES:
        return None
    return hashlib.sha256(row.tobytes()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    is_one = hasattr(value, "item") and np.prod(np.shape(value)) == 1
    return value.item() if is_one else value
