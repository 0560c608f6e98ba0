"""Covariates as the columns of a regression."""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

_SUBJECTS_FOR_A_COLUMN = 5
_NAMES_OF_CODES = re.compile(
    r"(?<![a-z])(site|cent(er|re)|clinic|lab|scanner|device|batch|day|date|id)(?![a-z])"
)


class Design(NamedTuple):
    """The columns that a score is adjusted for.

    Attributes:
        shared: Those whose effect is the same in all folds.
        by_fold: Those whose effect each fold has for itself. Each fold's model has learned the
            covariates' effect from other people's labels, and errs against its own test subjects.
            With one effect for all folds, that would push a score far below chance.
    """

    shared: np.ndarray
    by_fold: np.ndarray

    @classmethod
    def of(cls, covariates: pd.DataFrame, fold: np.ndarray, subjects: int) -> "Design":
        """From covariates without missing values, each row's fold, and the number of people."""
        rows = np.ones(len(fold), bool)
        plain = covariate_columns(covariates, rows, subjects, flexible=False)
        folds = _indicators(pd.Series(fold), np.unique(fold))
        by_fold = np.hstack([folds, _products(folds, plain)])
        return cls(covariate_columns(covariates, rows, subjects), by_fold)


def is_category(column: pd.Series, subjects: int) -> bool:
    """Whether it is text, or numbers that are few, or that repeat under a name such as `site`."""
    if not pd.api.types.is_numeric_dtype(column):
        return True
    is_code = _NAMES_OF_CODES.search(str(column.name).lower())
    return column.nunique() <= max(2, subjects // (2 if is_code else _SUBJECTS_FOR_A_COLUMN))


def covariate_columns(
    covariates: pd.DataFrame, fitted: np.ndarray, subjects: int, flexible: bool = True
) -> np.ndarray:
    """`[rows, columns]`, flexible enough that a curve or an interaction cannot hide in them.

    A number gives its z-score and a spline, and a category an indicator for each value. Each pair
    of covariates gives its products, if there are enough subjects for all that.

    Args:
        covariates: Without missing values.
        fitted: A mask of the rows that decide the scales, knots and categories.
        subjects: How many people those rows are of.
        flexible: Without it, there are no splines and no products.
    """
    plain, further = [], []
    for _, column in covariates.items():
        levels, own = column[fitted].unique(), []
        if pd.api.types.is_numeric_dtype(column) and len(levels) > 2:
            values = column.to_numpy(float)[:, None]
            own.append((values - values[fitted].mean()) / values[fitted].std())
        if is_category(column[fitted], subjects):
            own.append(_indicators(column, levels))
        else:
            further.append(_spline(values, fitted, subjects))
        plain.append(np.hstack(own))
    if not flexible:
        return np.hstack(plain)
    widest = np.hstack(plain + further + [_products(*pair) for pair in combinations(plain, 2)])
    fits = np.linalg.matrix_rank(widest[fitted]) <= subjects // _SUBJECTS_FOR_A_COLUMN
    return widest if fits else np.hstack(plain + further)


def _products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)


def _indicators(column: pd.Series, levels: np.ndarray) -> np.ndarray:
    return np.column_stack([(column == level).to_numpy(float) for level in levels])


def _spline(values: np.ndarray, fitted: np.ndarray, subjects: int) -> np.ndarray:
    count = int(np.clip(round(subjects ** (1 / 3)), 2, 8))
    knots = np.unique(np.quantile(values[fitted], np.linspace(0, 1, count)))
    return SplineTransformer(degree=2, knots=knots[:, None]).fit(values[fitted]).transform(values)
