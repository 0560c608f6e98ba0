"""What a model keeps of its training data, and how far other recordings lie from that."""

import base64
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from eeggraphs.data import Samples, Signature
from eeggraphs.preprocess.windows import spread
from eeggraphs.training.familiarity.any_nodes import profile_for
from eeggraphs.training.familiarity.cause import main_cause
from eeggraphs.training.familiarity.profile import Profile

FEWEST_SUBJECTS = 3
_COVERAGE = 0.95
_SUBJECTS_FOR_A_QUANTILE = 19  # The largest of so many is exceeded by 5% of new ones.
_MOST_RECORDINGS = 500  # At a time, which bounds the memory.
_LIMIT = 30.0  # For a z-score, so that a nearly constant value cannot decide alone.


class Distances(NamedTuple):
    """How unlike the training data some recordings or trials are.

    Attributes:
        recording: Each one's index, as in `Samples.recording`.
        distance: Its distance, in units of the threshold: above 1 it is unfamiliar.
        cause: What differs most in the unfamiliar ones; empty if there are none.
    """

    recording: np.ndarray
    distance: np.ndarray
    cause: str


@dataclass(frozen=True, repr=False)
class Summary:
    """The mean and spread of the training recordings' `Profile`s. It holds no recording.

    A recording's distance is the root mean square of its z-scores: of the node values or of the
    couplings, whichever is larger. Together, the many couplings would drown the powers.

    Attributes:
        moments: The means and standard deviations, as float32 in base64.
        threshold: The distance that 5% of new subjects' recordings are expected to exceed. It comes
            from each training subject's distance to the others.
        with_graph: Whether the samples' graphs count.
        windows: The harmonic mean of a recording's windows.
        window_noise: For node values and for couplings, the variance between one recording's
            windows over that between recordings. By it, a shorter recording may stray further.
    """

    moments: str
    threshold: float
    with_graph: bool
    windows: float
    window_noise: list[float]

    @classmethod
    def of(cls, train: Samples, with_graph: bool = True) -> "Summary | None":
        """That of these samples; `None` if they are of too few subjects, or are all alike."""
        train, stack = _some_recordings(train.originals()), train.stored_adj
        if len(np.unique(train.independent)) < FEWEST_SUBJECTS:
            return None
        profile = profile_for(
            train.signature, train.signature, with_graph and stack is not None and len(stack) > 1
        )
        train = _some_windows(train, profile.most_windows)
        values, first = train.means_of(profile)
        subject = train.independent[first]
        whole, distances = _moments(values, subject, profile)
        if not distances.any():
            return None
        counts = np.unique(train.recording, return_counts=True)[1]
        return cls(
            moments=base64.b64encode(whole.astype("<f4").tobytes()).decode(),
            threshold=_threshold(distances[distances > 0], len(np.unique(subject))),
            with_graph=profile.with_graph,
            windows=float(stats.hmean(counts)),
            window_noise=_window_noise(train, profile, whole[1]),
        )

    def distances(self, samples: Samples, signature: Signature) -> Distances:
        """Those of the samples' recordings, for the model with this signature."""
        profile = profile_for(signature, samples.signature, self.with_graph)
        samples = _some_windows(samples, profile.most_windows)
        mean, std = np.frombuffer(base64.b64decode(self.moments), "<f4").reshape(2, -1)
        recordings, counts = np.unique(samples.recording, return_counts=True)
        shortness = (1 / counts - 1 / self.windows).clip(0)
        limits = self.threshold * np.sqrt(1 + np.outer(shortness, self.window_noise))
        distances, differences = np.zeros(len(recordings)), list[np.ndarray]()
        for start in range(0, len(recordings), _MOST_RECORDINGS):
            rows = slice(start, start + _MOST_RECORDINGS)
            values, _ = samples.take(np.isin(samples.recording, recordings[rows])).means_of(profile)
            z = _z_scores(values - mean, std)
            found = (_sizes(z, profile) / limits[rows]).max(axis=1)
            distances[rows] = np.where(np.isnan(z).all(axis=1), _LIMIT, found)
            differences += list(
                z[distances[rows] > 1][: _MOST_RECORDINGS - len(differences)].copy()
            )
        cause = main_cause(profile, np.array(differences)) if differences else ""
        return Distances(recordings, distances, cause)


def _some_windows(samples: Samples, most: int | None) -> Samples:
    if most is None:
        return samples
    return samples.take(np.sort(spread(samples.recording, most)))


def _some_recordings(samples: Samples) -> Samples:
    recordings = np.unique(samples.recording)
    if len(recordings) <= _MOST_RECORDINGS:
        return samples
    chosen = np.random.default_rng(0).choice(recordings, _MOST_RECORDINGS, replace=False)
    return samples.take(np.isin(samples.recording, chosen))


@np.errstate(invalid="ignore", divide="ignore")
def _moments(
    values: np.ndarray, subject: np.ndarray, profile: Profile
) -> tuple[np.ndarray, np.ndarray]:
    """The columns' means and deviations, and each row's distance from the other subjects' rows."""
    offsets, subjects = [], [np.flatnonzero(subject == own) for own in np.unique(subject)]
    known = np.isfinite(values)
    count = known.sum(axis=0)
    mean = values.sum(axis=0, where=known) / count
    for rows in subjects:
        offsets.append(np.where(known[rows], values[rows] - mean, 0))
    own_squares = [np.square(own).sum(axis=0) for own in offsets]
    squares = np.sum(own_squares, axis=0)
    std = np.sqrt(squares / (count - 1))
    rounding = 1e-6 * np.maximum(np.abs(mean), std)
    distances = np.empty(len(values))
    for rows, own, own_square in zip(subjects, offsets, own_squares, strict=True):
        rest = count - known[rows].sum(axis=0)
        centre = -own.sum(axis=0) / rest
        others = np.sqrt((squares - own_square - rest * centre**2) / (rest - 1))
        others = np.where((rest > 1) & (others > rounding), others, 0)
        distances[rows] = _sizes(_z_scores(values[rows] - (mean + centre), others), profile).max(1)
    return np.stack([mean, np.where(std > rounding, std, 0)]), distances


def _z_scores(offsets: np.ndarray, std: np.ndarray) -> np.ndarray:
    """NaN for a value that is missing, or that was constant and so means nothing to the model."""
    return (offsets / np.where(std > 0, std, np.nan)).clip(-_LIMIT, _LIMIT)


def _sizes(z: np.ndarray, profile: Profile) -> np.ndarray:
    """`[rows, 2]`: the root mean square of the node values, and that of the couplings."""
    sizes = []
    for block in np.split(z, [profile.node_count], axis=1):
        known = ~np.isnan(block)
        sizes.append(np.sqrt(np.square(block).sum(axis=1, where=known) / known.sum(1).clip(1)))
    return np.column_stack(sizes)


def _threshold(distances: np.ndarray, subjects: int) -> float:
    quantile = float(np.quantile(distances, _COVERAGE, method="weibull"))
    if subjects >= _SUBJECTS_FOR_A_QUANTILE or len(distances) < 2:
        return quantile
    # Too few to show their own tail: Student's prediction limit for the logarithm.
    logs = np.log(distances)
    margin = stats.t.ppf(_COVERAGE, subjects - 1) * logs.std(ddof=1) * np.sqrt(1 + 1 / subjects)
    return max(quantile, float(np.exp(logs.mean() + margin)))


def _window_noise(train: Samples, profile: Profile, std: np.ndarray) -> list[float]:
    """From the first and the last window of some recordings that have several."""
    first = np.unique(train.recording, return_index=True)[1]
    last = len(train) - 1 - np.unique(train.recording[::-1], return_index=True)[1]
    several = np.flatnonzero(first != last)[:32]
    if not len(several):
        return [0.0, 0.0]
    steps = profile(train.batch(first[several])) - profile(train.batch(last[several]))
    sizes = _sizes(_z_scores(steps.numpy(), std), profile)
    return (np.median(sizes, axis=0) ** 2 / 2).tolist()
