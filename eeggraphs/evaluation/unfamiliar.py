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


def unfamiliar_notes(
    table: pd.DataFrame, causes: Sequence[str], groups: Sequence[float] = ()
) -> list[str]:
    """A warning, if `with_flags` flagged any row, or if the rows are unfamiliar as a group.

    Args:
        table: What `with_flags` gave.
        causes: Each model's main cause.
        groups: Each model's distance of the rows' mean.
    """
    keys = [key for key in ("subject", "recording", "trial") if key in table]
    flagged = table.groupby(keys)["distance"].mean() > 1
    is_foreign = len(groups) > 0 and np.mean(groups) > 1
    if not (flagged.any() or is_foreign):
        return []
    unit = "trials" if "trial" in table else "recordings"
    outputs = "probabilities" if table.columns.str.startswith("p_").any() else "predictions"
    cause = Counter(filter(None, causes)).most_common(1)[0][0]
    sentences = []
    if flagged.any():
        sentences.append(
            f"{flagged.sum()} of {len(flagged)} {unit} are unfamiliar: unlike those that the model "
            f"was trained on, so their {outputs} cannot be trusted."
        )
    if is_foreign and not flagged.all():
        sentences.append(
            f"As a group, all {len(flagged)} {unit} are unfamiliar: their mean is further from the "
            f"training data's than sampling or any class explains, so even the {outputs} that are "
            "not flagged may all lean one way."
        )
    sentences.append(f"What differs most is {cause}.")
    if flagged.mean() <= _BY_CHANCE and not is_foreign:
        sentences.append("Of new people from the training cohort itself, 5 to 10% are flagged too.")
    return [" ".join(sentences)]
