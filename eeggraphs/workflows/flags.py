"""Flag the unfamiliar recordings among a saved model's predictions, and warn of them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from eeggraphs.errors import logger
from eeggraphs.evaluation.unfamiliar import (
    CANNOT_CHECK,
    distance_rows,
    unfamiliar_notes,
    with_flags,
)
from eeggraphs.io import Cohort
from eeggraphs.training.familiarity import Distances


class Checked(NamedTuple):
    """What one model found in a cohort; `None` if it cannot check."""

    cohort: Cohort
    found: Distances | None


def flagged(name: str, predictions: pd.DataFrame, checks: Sequence[Checked]) -> pd.DataFrame:
    """The predictions with `distance` and `unfamiliar`, if all models could check."""
    done = [(cohort, found) for cohort, found in checks if found is not None]
    if len(done) < len(checks):
        logger.warning(f"{name}: {CANNOT_CHECK}")
        return predictions
    rows = [distance_rows(cohort, found.recording, found.distance) for cohort, found in done]
    table = with_flags(predictions, pd.concat(rows))
    causes = [found.cause for _, found in done]
    for note in unfamiliar_notes(table, causes, [found.group for _, found in done]):
        logger.warning(note)
    return table
