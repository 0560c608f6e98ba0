"""Covariates as the columns of a regression."""

from itertools import combinations

import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

_SUBJECTS_FOR_A_COLUMN = 5


def covariate_columns(
    covariates: pd.DataFrame, fitted: np.ndarray, subjects: int, flexible: bool = True
) -> np.ndarray:
    """`[rows, columns]`, flexible enough that a curve or an interaction cannot hide in them.

    A number gives its z-score and a spline, and text gives an indicator for each value. A number
    with few values, such as a day, also gets those indicators. Each pair of covariates gives its
    products, if there are enough subjects for all that.

    Args:
        covariates: Without missing values.
        fitted: A mask of the rows that decide the scales, knots and categories.
        subjects: How many people those rows are of.
        flexible: Without it, a number gives only its z-score, and there are no products.
    """
    plain, further = [], []
    most = max(2, subjects // _SUBJECTS_FOR_A_COLUMN)
    for name, column in covariates.items():
        levels = column[fitted].unique()
        is_number = pd.api.types.is_numeric_dtype(column) and "site" not in str(name).lower()
        if not is_number or len(levels) <= 2:
            plain.append(_indicators(column, levels))
            continue
        values = column.to_numpy(float)[:, None]
        plain.append((values - values[fitted].mean()) / values[fitted].std())
        is_coarse = len(levels) <= most
        further.append(
            _indicators(column, levels) if is_coarse else _spline(values, fitted, subjects)
        )
    products = [
        (a[:, :, None] * b[:, None, :]).reshape(len(a), -1) for a, b in combinations(plain, 2)
    ]
    if products and np.linalg.matrix_rank(np.hstack(plain + further + products)[fitted]) <= most:
        further += products
    return np.hstack(plain + further if flexible else plain)


def _indicators(column: pd.Series, levels: np.ndarray) -> np.ndarray:
    return np.column_stack([(column == level).to_numpy(float) for level in levels])


def _spline(values: np.ndarray, fitted: np.ndarray, subjects: int) -> np.ndarray:
    count = int(np.clip(round(subjects ** (1 / 3)), 2, 8))
    knots = np.unique(np.quantile(values[fitted], np.linspace(0, 1, count)))
    return SplineTransformer(degree=2, knots=knots[:, None]).fit(values[fitted]).transform(values)
