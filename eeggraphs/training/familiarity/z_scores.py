"""How far recordings lie from a group of others, in that group's standard deviations."""

from dataclasses import dataclass

import numpy as np

LIMIT = 30.0
"""For a z-score, so that a nearly constant value cannot decide alone."""


@dataclass(frozen=True)
class Recordings:
    """The `Profile`s of some recordings.

    Attributes:
        values: `[recordings, values]`, with NaN for those that are missing.
        subject: Whose each is.
        node_count: How many of the values come before the couplings.
    """

    values: np.ndarray
    subject: np.ndarray
    node_count: int

    def take(self, rows: np.ndarray) -> "Recordings":
        """Some of them."""
        return Recordings(self.values[rows], self.subject[rows], self.node_count)

    def count_subjects(self, rows: np.ndarray | slice = slice(None)) -> int:
        """How many people these rows are of."""
        return len(np.unique(self.subject[rows]))

    @np.errstate(invalid="ignore", divide="ignore")
    def against(self, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moments of a mask of rows, and each row's distance from those of other subjects.

        Returns:
            `[2, values]`, the means and standard deviations, and a distance for every row.
        """
        counts = np.isfinite(self.values) & members[:, None]
        count = counts.sum(axis=0)
        mean = self.values.sum(axis=0, where=counts) / count
        offsets = np.where(counts, self.values - mean, 0)
        squares = np.square(offsets).sum(axis=0)
        std = np.sqrt(squares / (count - 1))
        rounding = 1e-6 * np.maximum(np.abs(mean), std)
        distances = np.empty(len(members))
        for subject in np.unique(self.subject):
            rows = np.flatnonzero(self.subject == subject)
            rest = count - counts[rows].sum(axis=0)
            centre = -offsets[rows].sum(axis=0) / rest
            rest_squares = squares - np.square(offsets[rows]).sum(axis=0) - rest * centre**2
            rest_std = np.sqrt(rest_squares / (rest - 1))
            rest_std = np.where((rest > 1) & (rest_std > rounding), rest_std, 0)
            z = z_scores(self.values[rows] - (mean + centre), rest_std)
            distances[rows] = sizes(z, self.node_count).max(axis=1)
        return np.stack([mean, np.where(std > rounding, std, 0)]), distances


def z_scores(offsets: np.ndarray, std: np.ndarray) -> np.ndarray:
    """NaN for a value that is missing, or that was constant and so means nothing to the model."""
    return (offsets / np.where(std > 0, std, np.nan)).clip(-LIMIT, LIMIT)


def sizes(z: np.ndarray, node_count: int) -> np.ndarray:
    """`[rows, 2]`: the root mean square of the node values, and that of the couplings."""
    columns = []
    for block in np.split(z, [node_count], axis=1):
        known = ~np.isnan(block)
        columns.append(np.sqrt(np.square(block).sum(axis=1, where=known) / known.sum(1).clip(1)))
    return np.column_stack(columns)
