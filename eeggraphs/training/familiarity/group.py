"""Judge the recordings that are scored together as a group."""

import numpy as np

from eeggraphs.training.familiarity.kind import Kind
from eeggraphs.training.familiarity.z_scores import sizes

_FEWEST_SUBJECTS = 8
_MARGIN = 1.5  # From the 95% of a threshold to about 99.7%.


class Group:
    """The mean z-scores of recordings that are scored together, in which subjects count alike.

    People's own differences average out of it, and what their laboratory adds does not.
    """

    def __init__(self, subject: np.ndarray, kinds: list[Kind]) -> None:
        _, index, counts = np.unique(subject, return_inverse=True, return_counts=True)
        self.subjects, self.kinds = len(counts), kinds
        self.weight = 1 / counts[index] / len(counts)
        self.kind_shares = np.zeros(len(kinds))
        self.total = self.known = np.zeros(())

    def add(self, rows: slice, kind: np.ndarray, z: np.ndarray) -> None:
        """Count some of the recordings, with the place of each one's nearest kind."""
        self.total = self.total + self.weight[rows] @ np.nan_to_num(z)
        self.known = self.known + self.weight[rows] @ ~np.isnan(z)
        self.kind_shares += np.bincount(kind, self.weight[rows], len(self.kinds))

    @property
    def mean(self) -> np.ndarray:
        """NaN for a value that most lack, whose mean would be that of a smaller group."""
        return self.total / np.where(self.known >= 0.5, self.known, np.nan)

    @property
    def error(self) -> float:
        """How far sampling moves the mean, against one recording: its own and that of training."""
        trained = np.array([kind.subjects for kind in self.kinds])
        return float(np.sqrt(1 / self.subjects + (self.kind_shares**2 / trained).sum()))

    def distance(self, node_count: int) -> float:
        """That of the mean, in units of its threshold; 0 where that cannot be known."""
        if self.subjects < _FEWEST_SUBJECTS or not self.kinds[0].subjects:
            return 0.0
        threshold = self.kind_shares @ [kind.threshold for kind in self.kinds]
        of_classes = self.kind_shares @ [kind.class_distance for kind in self.kinds]
        limit = np.hypot(_MARGIN * threshold * self.error, of_classes)
        return float(sizes(self.mean[None], node_count).max() / limit)
