"""Tell the notes that call for a decision from those that only say what was done."""

import re
from collections.abc import Iterable
from typing import NamedTuple

ROUTINE = (
    "Channels left out, as no scalp",
    "bad windows, at most",
    "Rejection removes",
    "The labels come from",
    "The recordings are cut into",
    "A trial is shorter than a window",
    "of classes not asked for",
    "From the class names, the feature",
    "Covariates, which no model sees",
    "The node features are used as they are",
    "' is made from",
    "No model sees the graphs'",
    "Each recording keeps its own electrodes",
    "is used, and not",
    "are used, and not the",
    "as in our results",
    "so all of it is used",
    ": high from",
    "are not trained on:",
    "does not use the electrodes",
    "The rate is taken from the time stamps",
    "its rows are read as the samples of",
    "The montage is bipolar",
    "Removed ICA components",
    "Took the flat or absent reference",
    "fixations under",
    ": resuming, with",
    "folds at a time, not",
)
"""A part of each routine note. Any other counts as one to check, so a new note is never buried."""

# From here on, rejection has cost a recording so much that someone should look at it.
_MUCH_REJECTED = re.compile(r"bad windows, at most ([5-9]\d|100)%")


class Flag(str):
    """A note that the design gives the label away. It comes first among those to check."""


class Notes(NamedTuple):
    """Notes in two groups, each once and in their order."""

    to_check: list[str]
    routine: list[str]


def sort_notes(notes: Iterable[str]) -> Notes:
    """Divide notes into those to check and the routine ones."""
    found = Notes([], [])
    notes = list(notes)
    found.to_check.extend(dict.fromkeys(note for note in notes if isinstance(note, Flag)))
    for note in dict.fromkeys(note for note in notes if not isinstance(note, Flag)):
        is_routine = any(part in note for part in ROUTINE) and not _MUCH_REJECTED.search(note)
        (found.routine if is_routine else found.to_check).append(note)
    return found
