"""Standard errors and 95% intervals from leaving out one subject at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

NO_ERROR = 1e-12
_TAIL = 0.025
_NEXT_TO_NOTHING = 1e-4


class Spread(NamedTuple):
    """The standard error of a figure, and its degrees of freedom."""

    error: float
    degrees: float

    @property
    def margin(self) -> float:
        """Half the width of Student's interval."""
        return self.error * stats.t.isf(_TAIL, self.degrees)


def reuse_factor(auc: float) -> float:
    """By how much a variance grows because the test subjects also trained the other folds' models.

    On noise, a chance likeness of two subjects counts twice, once as each is tested, and that
    doubles the variance. The more the models rest on a real effect, the less it matters. The curve
    between those ends is a choice that fits simulations with linear models.
    """
    auc = max(0.5, np.nan_to_num(auc))
    return 1 + 4 * auc * (1 - auc)


def with_and_without(by_subject: np.ndarray) -> np.ndarray:
    """The sum over all subjects, and then without each in turn."""
    total = by_subject.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - by_subject])


def jackknife(without_each: np.ndarray, strata: np.ndarray, factor: float = 1.0) -> list[Spread]:
    """What each stratum adds to a figure's error. It is NaN if some subject cannot be done without.

    Args:
        without_each: The figure without each subject in turn.
        strata: A number for each subject, which is the same for those with the same labels.
        factor: What to multiply the variance by.
    """
    count = len(without_each)
    squares = factor * (without_each - without_each.mean()) ** 2 * (count - 1) / count
    sums, sizes = np.bincount(strata, squares), np.bincount(strata)
    return [Spread(np.sqrt(own), max(1, size - 1)) for own, size in zip(sums, sizes, strict=True)]


def combined(parts: Sequence[Spread]) -> Spread:
    """The spread of a sum, by Welch and Satterthwaite, so that a small class counts as small."""
    errors, degrees = np.array(parts).T
    variance = (errors**2).sum()
    if not variance > 0:
        return Spread(np.sqrt(variance), degrees.sum())
    return Spread(np.sqrt(variance), variance**2 / (errors**4 / degrees).sum())


def unseen_share(observations: float) -> float:
    """The largest share of a population that so many draws can all have missed."""
    return 1 - _TAIL ** (1 / observations)


def share_interval(
    share: float, spread: Spread, subjects: float, factor: float = 1.0
) -> tuple[float, float]:
    """The interval of a figure from 0 to 1, after Korn and Graubard (1998).

    It is Clopper and Pearson's, for the number of coin tosses that would have this margin. The
    floor under that number is our own. Each of the `subjects` whom the figure rests on could at
    worst score only 0 or 1, so it is never below theirs, divided by the `factor` that the variance
    was multiplied by. It is at that floor where they show no spread, as with a perfect score.
    """
    tosses = subjects / factor
    if spread.error > NO_ERROR:
        implied = share * (1 - share) * (stats.norm.isf(_TAIL) / spread.margin) ** 2
        # Near 0 or 1 the subjects' scores are skewed, and a few of them understate their spread.
        tosses = max(tosses, implied * (subjects - 1) / subjects)
    hits, misses = share * tosses, (1 - share) * tosses
    low = stats.beta.ppf(_TAIL, hits, misses + 1) if hits > 0 else 0.0
    high = stats.beta.isf(_TAIL, hits + 1, misses) if misses > 0 else 1.0
    return float(low) if low > _NEXT_TO_NOTHING else 0.0, float(high)
