"""How many subjects each metric of classes rests on, which bounds how narrow its interval can be.

The jackknife sees only the spread that the subjects show. Five cases who are all found show none,
and beside 500 controls they would seem to add no uncertainty to the balanced accuracy.
"""

from typing import NamedTuple

import numpy as np

from eeggraphs.evaluation.uncertainty import unseen_share


class Count(NamedTuple):
    """Some rows, such as those of one class.

    Attributes:
        subjects: How many subjects have any.
        observations: How many of them can be independent. A subject with one label gives one.
    """

    subjects: int
    observations: float


class Term(NamedTuple):
    """One of the shares that a metric is the weighted mean of: that of one class in one fold."""

    weight: float
    value: float
    rows: Count


def count_rows(subject: np.ndarray, has_one_label: np.ndarray, repeats: int) -> Count:
    """The `Count` of the rows of these subjects, given a mask of all who have one label."""
    sizes = np.bincount(subject, minlength=len(has_one_label))
    observations = np.where(has_one_label, sizes > 0, sizes / repeats)
    return Count(int((sizes > 0).sum()), float(observations.sum()))


def least_margins(terms: list[Term]) -> tuple[float, float]:
    """How far an interval must reach below and above the mean of these terms.

    A few subjects cannot rule out that a part of their class is all wrong, or all right. The
    terms' margins add as independent errors do.
    """
    below, above = 0.0, 0.0
    for weight, value, rows in terms:
        shows_spread = 0 < value < 1
        unseen = unseen_share(rows.observations if shows_spread else rows.subjects)
        below += (weight * unseen * value) ** 2
        above += (weight * unseen * (1 - value)) ** 2
    return below**0.5, above**0.5
