"""What a model keeps of one kind of training recording."""

import base64
from dataclasses import dataclass

import numpy as np

from eeggraphs.data import Samples
from eeggraphs.training.familiarity.clusters import Found
from eeggraphs.training.familiarity.profile import Profile
from eeggraphs.training.familiarity.z_scores import Recordings, sizes, z_scores

_SUBJECTS_FOR_A_CLASS = 3


@dataclass(frozen=True, repr=False)
class Kind:
    """One kind of training recording.

    Attributes:
        moments: The means and standard deviations of its `Profile`s, as float32 in base64.
        threshold: The distance that 5% of its new subjects' recordings are expected to exceed. It
            comes from each training subject's distance to the others.
        window_noise: For node values and for couplings, the variance between one recording's
            windows over that between recordings. By it, a shorter recording may stray further.
        subjects: How many it was measured on; 0 if that is not known.
        class_distance: How far the mean of one class lies from that of all, at most. A group of
            patients alone may stray so far.
    """

    moments: str
    threshold: float
    window_noise: list[float]
    subjects: int = 0
    class_distance: float = 0.0

    def z_scores(self, values: np.ndarray) -> np.ndarray:
        """Those of some profiles."""
        mean, std = np.frombuffer(base64.b64decode(self.moments), "<f4").reshape(2, -1)
        return z_scores(values - mean, std)


def measure_kind(
    found: Found, recordings: Recordings, train: Samples, first: np.ndarray, profile: Profile
) -> Kind:
    """What to keep of a kind. `first` has the first sample of each of the recordings."""
    mean, std = found.moments
    members = recordings.take(found.members)
    labels = train.y[first][found.members]
    classes = labels > np.median(labels) if train.signature.regression else labels
    samples = train.take(np.isin(train.recording, train.recording[first][found.members]))
    return Kind(
        moments=base64.b64encode(found.moments.astype("<f4").tobytes()).decode(),
        threshold=found.threshold,
        window_noise=_window_noise(samples, profile, std),
        subjects=members.count_subjects(),
        class_distance=_class_distance(members, z_scores(members.values - mean, std), classes),
    )


def _class_distance(members: Recordings, z: np.ndarray, classes: np.ndarray) -> float:
    masks = [classes == label for label in np.unique(classes)]
    enough = [rows for rows in masks if members.count_subjects(rows) >= _SUBJECTS_FOR_A_CLASS]
    means = [np.ma.masked_invalid(z[rows]).mean(axis=0).filled(np.nan) for rows in enough]
    return float(sizes(np.array(means), members.node_count).max()) if means else 0.0


def _window_noise(train: Samples, profile: Profile, std: np.ndarray) -> list[float]:
    """From the first and the last window of some recordings that have several."""
    first = np.unique(train.recording, return_index=True)[1]
    last = len(train) - 1 - np.unique(train.recording[::-1], return_index=True)[1]
    several = np.flatnonzero(first != last)[:32]
    if not len(several):
        return [0.0, 0.0]
    steps = profile(train.batch(first[several])) - profile(train.batch(last[several]))
    step_sizes = sizes(z_scores(steps.numpy(), std), profile.node_count)
    return (np.median(step_sizes, axis=0) ** 2 / 2).tolist()
