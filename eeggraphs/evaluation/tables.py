"""From windows' probabilities to the tables of a run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eeggraphs.io import Cohort


def window_table(
    cohort: Cohort, recording: np.ndarray, probabilities: np.ndarray, classes: Sequence[str]
) -> pd.DataFrame:
    """A row for each window: its row of `Cohort.identity`, and `p_<label>` for each class."""
    rows = cohort.identity.loc[recording].reset_index(drop=True)
    return rows.join(pd.DataFrame(probabilities, columns=[f"p_{label}" for label in classes]))


def recording_table(windows: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """A row for each recording or trial, with its windows' mean probabilities and its verdict."""
    columns = [f"p_{label}" for label in classes]
    keys = [column for column in windows if column not in columns]
    table = windows.groupby(keys, sort=False)[columns].mean().reset_index()
    table.insert(
        len(keys), "predicted", np.array(classes)[table[columns].to_numpy().argmax(axis=1)]
    )
    return table
