"""Go on without the recordings that cannot be used, and say which they are."""

from collections import Counter
from dataclasses import replace
from typing import Any, Literal

from eeggraphs.errors import listing
from eeggraphs.io import Cohort, Reading
from eeggraphs.io.cohorts.listed import Skipped
from eeggraphs.preprocess.cohort import Prepared, prepare
from eeggraphs.preprocess.rejections import rejection_table
from eeggraphs.preprocess.settings import Preprocessing
from eeggraphs.preprocess.trial_table import without_lost_trials
from eeggraphs.preprocess.trials import Trials

Unusable = Literal["stop", "skip"]

HOW_TO_SKIP = "To go on without the recordings that cannot be used, add --data.unusable skip."


def prepare_usable(
    cohort: Cohort,
    reading: Reading,
    settings: Preprocessing,
    trials: Trials,
    unusable: Unusable,
    **options: Any,
) -> tuple[Cohort, Prepared]:
    """The usable recordings as a cohort, with notes on the others, and their windows.

    Args:
        cohort: The recordings.
        reading: How they are read.
        settings: Their preprocessing.
        trials: How they are cut.
        unusable: With `stop`, or if none would be left, their faults stay among the problems.
        **options: The other arguments of `prepare`.
    """
    of_cohort = {"held": cohort.held, "listed": cohort.listed_trials}
    options |= of_cohort | {"trials": trials, "own_settings": cohort.own_settings}
    prepared = prepare(list(cohort.table["path"]), reading, settings, **options)
    while unusable == "skip" and can_skip(cohort, prepared):
        rows = cohort.table[["recording", "path"]].to_numpy()
        faults = prepared.faults
        cohort = cohort.without({name: faults[path] for name, path in rows if path in faults})
        # Once more, so that a skipped recording has no say in the others' electrodes and windows.
        prepared = prepare(list(cohort.table["path"]), reading, settings, **options)
    prepared.rejections = rejection_table(cohort, prepared)
    cohort = without_lost_trials(cohort, prepared)
    return replace(cohort, notes=cohort.notes + skipped_notes(cohort)), prepared


def can_skip(cohort: Cohort, prepared: Prepared) -> bool:
    """Whether some recordings have a fault, but not all."""
    return 0 < len(prepared.faults) < cohort.table["path"].nunique()


def skipped_notes(cohort: Cohort) -> list[str]:
    """How many recordings of each class were skipped, and then a line for each."""
    if not cohort.skipped:
        return []
    return [_counts(cohort), *map(_line, cohort.skipped)]


def _counts(cohort: Cohort) -> str:
    gone = Counter("" if cohort.regression else own.label for own in cohort.skipped)
    listed = gone + Counter(cohort.row_classes)
    by_class = listing(f"{gone[k]} of {listed[k]} {k}" for k in sorted(listed) if k)
    return f"Skipped {gone.total()} of {listed.total()} recordings{by_class and ': '}{by_class}."


def _line(own: Skipped) -> str:
    about = listing(filter(None, [f"subject {own.subject}", own.label]))
    return f"Skipped {own.recording} ({about}): {own.reason}"
