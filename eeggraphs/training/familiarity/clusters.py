"""Divide training recordings into kinds, and set aside the wild ones.

Two amplifiers, or a few broken recordings, inflate the standard deviations until nothing seems far.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from eeggraphs.training.familiarity.z_scores import Recordings, z_scores

_COVERAGE = 0.95
_SUBJECTS_FOR_A_QUANTILE = 19  # The largest of so many is exceeded by 5% of new ones.
_MOST_VALUES = 500  # Of each block, for the search.
# In robust standard deviations above the median distance: what is wild, and the highest threshold.
_WILD, _HIGHEST = 3.5, 4.0
_SUBJECTS_FOR_A_FENCE = 10
_SUBJECTS_FOR_A_SPLIT = 8  # On each side, and for each principal component.
_SUBJECTS_FOR_A_WILD_KIND = 5
_MOST_COMPONENTS = 6
_GAP = 5.0  # Between two kinds, in standard deviations. The halves of one normal kind have 2.7.


class Found(NamedTuple):
    """A kind of recording.

    Attributes:
        members: A mask of the training recordings that it is measured on.
        moments: Their means and standard deviations.
        threshold: The distance beyond which a recording is not of this kind.
    """

    members: np.ndarray
    moments: np.ndarray
    threshold: float


def find_kinds(recordings: Recordings) -> list[Found]:
    """The kinds, the largest first. There are none if the recordings are all alike."""
    sketch = _with_fewer_values(recordings)
    is_wild = np.zeros(len(sketch.subject), dtype=bool)
    kinds = []
    for rows in _clusters(sketch, np.arange(len(is_wild))):
        cluster = np.isin(np.arange(len(is_wild)), rows)
        is_wild[rows] = ~_tame(sketch.take(rows))
        kinds += _measured(recordings, cluster & ~is_wild, cluster)
    if sketch.count_subjects(is_wild) >= _SUBJECTS_FOR_A_WILD_KIND:
        # They are a kind if they are wild in one way, and not scattered all around the others.
        distances = sketch.against(is_wild)[1]
        limit = _quantile(distances[is_wild], sketch.count_subjects(is_wild))
        if distances[is_wild].any() and (distances[~is_wild] > limit).mean() > _COVERAGE:
            kinds += _measured(recordings, is_wild, is_wild)
    return sorted(kinds, key=lambda kind: -kind.members.sum())


def _with_fewer_values(recordings: Recordings) -> Recordings:
    rng = np.random.default_rng(0)
    blocks = np.split(np.arange(recordings.values.shape[1]), [recordings.node_count])
    nodes, couplings = (rng.permutation(block)[:_MOST_VALUES] for block in blocks)
    values = recordings.values[:, np.concatenate([nodes, couplings])]
    return Recordings(values, recordings.subject, len(nodes))


def _clusters(recordings: Recordings, rows: np.ndarray) -> list[np.ndarray]:
    """The rows, divided in two for as long as there is a clear gap."""
    side = _widest_gap(recordings.take(rows))
    if side is None:
        return [rows]
    return _clusters(recordings, rows[side]) + _clusters(recordings, rows[~side])


def _widest_gap(recordings: Recordings) -> np.ndarray | None:
    """A mask of the rows on one side of it; `None` if there is no clear one."""
    components = min(_MOST_COMPONENTS, recordings.count_subjects() // _SUBJECTS_FOR_A_SPLIT)
    if components < 2:
        return None
    mean, std = recordings.against(np.ones(len(recordings.subject), dtype=bool))[0]
    z = np.nan_to_num(z_scores(recordings.values - mean, std)).clip(-3, 3)
    axes, lengths, _ = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
    scores = axes[:, lengths > 1e-6 * lengths[0]][:, :components]
    widest = _GAP * (1 + _GAP / recordings.count_subjects())  # Chance leaves gaps among few.
    best = None
    for start in scores.T[:3]:
        side, gap = _two_means(scores, start > 0)
        smaller = min(recordings.count_subjects(side), recordings.count_subjects(~side))
        if gap > widest and smaller >= _SUBJECTS_FOR_A_SPLIT:
            widest, best = gap, side
    return best


def _two_means(scores: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, float]:
    """Two clusters that share a covariance, from a first guess, and their Mahalanobis distance."""
    gap = 0.0
    for _ in range(10):
        if side.all() or not side.any():
            return side, 0.0
        first, second = scores[side].mean(axis=0), scores[~side].mean(axis=0)
        within = scores - np.where(side[:, None], first, second)
        covariance = (within.T @ within + 1e-9 * np.eye(len(first))) / len(scores)
        direction = np.linalg.solve(covariance, first - second)
        gap = float(np.sqrt(direction @ (first - second)))
        side = scores @ direction > (first + second) @ direction / 2
    return side, gap


def _tame(recordings: Recordings) -> np.ndarray:
    """A mask of those that are not far beyond most. Without the wildest, others may show."""
    tame = np.ones(len(recordings.subject), dtype=bool)
    if recordings.count_subjects() < _SUBJECTS_FOR_A_FENCE:
        return tame
    for _ in range(3):
        distances = recordings.against(tame)[1]
        within = distances <= _fence(distances, _WILD)
        if (within == tame).all() or recordings.count_subjects(within) < _SUBJECTS_FOR_A_WILD_KIND:
            break
        tame = within
    return tame


def _fence(distances: np.ndarray, spreads: float) -> float:
    spread = stats.median_abs_deviation(distances, scale="normal")
    # Values that are mostly the same, as categories are, have no spread to judge by.
    return float(np.median(distances) + spreads * spread) if spread > 0 else np.inf


def _measured(recordings: Recordings, members: np.ndarray, cluster: np.ndarray) -> list[Found]:
    """The kind of a cluster's tame members, unless those are all alike."""
    moments, distances = recordings.take(cluster).against(members[cluster])
    of_members = distances[members[cluster]]
    if not of_members.any():
        return []
    subjects = recordings.count_subjects(members)
    threshold = _quantile(of_members, subjects)
    if len(of_members) < len(distances):  # The wild ones count too, but only as far as the fence.
        with_wild = min(_quantile(distances, subjects), _fence(distances, _HIGHEST))
        threshold = max(threshold, with_wild)
    return [Found(members, moments, threshold)]


def _quantile(distances: np.ndarray, subjects: int) -> float:
    """The distance that 5% of new subjects' recordings are expected to exceed."""
    distances = distances[distances > 0]
    if not len(distances):
        return 0.0
    quantile = float(np.quantile(distances, _COVERAGE, method="weibull"))
    if subjects >= _SUBJECTS_FOR_A_QUANTILE or len(distances) < 2:
        return quantile
    # Too few to show their own tail: Student's prediction limit for the logarithm.
    logs = np.log(distances)
    margin = stats.t.ppf(_COVERAGE, subjects - 1) * logs.std(ddof=1) * np.sqrt(1 + 1 / subjects)
    return max(quantile, float(np.exp(logs.mean() + margin)))
