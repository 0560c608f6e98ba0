"""From windows' predictions to the tables of a run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eeggraphs.io import Cohort


def window_rows(
    cohort: Cohort, recording: np.ndarray, predictions: np.ndarray, columns: Sequence[str]
) -> pd.DataFrame:
    """A row for each window: its row of `Cohort.identity`, and its predictions."""
    rows = cohort.identity.loc[recording].reset_index(drop=True)
    return rows.join(pd.DataFrame(predictions, columns=list(columns)))


def mean_rows(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The mean of these columns over the rows that are alike in all others."""
    keys = [column for column in table if column not in columns]
    means = table.groupby(keys, sort=False, dropna=False)[list(columns)].mean()
    return means.copy().reset_index()  # The copy joins the columns of many classes in one block.


def window_table(
    cohort: Cohort, recording: np.ndarray, probabilities: np.ndarray, classes: Sequence[str]
) -> pd.DataFrame:
    """`window_rows`, with `p_<label>` for each class."""
    return window_rows(cohort, recording, probabilities, [f"p_{label}" for label in classes])


def recording_table(windows: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """A row for each recording or trial, with its windows' mean probabilities and its verdict."""
    columns = [f"p_{label}" for label in classes]
    table = mean_rows(windows, columns)
    predicted = np.array(classes)[table[columns].to_numpy().argmax(axis=1)]
    table.insert(table.shape[1] - len(columns), "predicted", predicted)
    return table
