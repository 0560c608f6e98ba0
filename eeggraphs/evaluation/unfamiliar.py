"""The columns `distance` and `unfamiliar` of a table of predictions, and the warning about them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eeggraphs.evaluation.tables import mean_rows
from eeggraphs.io import Cohort

CANNOT_CHECK = (
    "it cannot check whether these data are unfamiliar, since it has no summary of its training "
    "data. It is from an older release, or was trained on fewer than 3 subjects. Train it again to "
    "get the check."
)
_BY_CHANCE = 0.1


def distance_rows(cohort: Cohort, recording: np.ndarray, distance: np.ndarray) -> pd.DataFrame:
    """Each recording's row of `Cohort.identity`, with its distance."""
    return cohort.identity.loc[recording].assign(distance=distance)


def with_flags(predictions: pd.DataFrame, distances: pd.DataFrame) -> pd.DataFrame:
    """With each row's mean distance over any models, and whether that is above 1."""
    keys = [column for column in distances if column in predictions]
    means = mean_rows(distances[[*keys, "distance"]], ["distance"])
    table = predictions.merge(means, how="left", on=keys)
    return table.assign(unfamiliar=table["distance"] > 1)


def unfamiliar_notes(table: pd.DataFrame, causes: Sequence[str]) -> list[str]:
    """A warning, if `with_flags` flagged any row. `causes` has each model's main cause."""
    keys = [key for key in ("subject", "recording", "trial") if key in table]
    flagged = table.groupby(keys)["distance"].mean() > 1
    if not flagged.any():
        return []
    unit = "trials" if "trial" in table else "recordings"
    outputs = "probabilities" if table.columns.str.startswith("p_").any() else "predictions"
    cause = Counter(filter(None, causes)).most_common(1)[0][0]
    note = (
        f"{flagged.sum()} of {len(flagged)} {unit} are unfamiliar: unlike those that the model was "
        f"trained on, so their {outputs} cannot be trusted. What differs most is {cause}."
    )
    if flagged.mean() <= _BY_CHANCE:
        note += " About 5% of new people from the training cohort itself are flagged too."
    return [note]
