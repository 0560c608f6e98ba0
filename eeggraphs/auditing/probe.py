"""A linear probe that is fast enough to refit thousands of times: the audit's stand-in model."""

from collections.abc import Iterable

import numpy as np

from eeggraphs.auditing.association import Association

_PENALTY = 0.01


def smoother(x: np.ndarray, test_masks: Iterable[np.ndarray]) -> np.ndarray:
    """`[rows, rows]`: maps any targets to their held-out predictions by ridge regression.

    Scaling and imputation are fitted on each fold's training rows. The predictions are centred on
    the training mean, which would otherwise reveal the test rows' labels by their absence.
    """
    matrix = np.zeros((len(x), len(x)))
    for test in test_masks:
        z = standardized(x, ~test)
        gram = z[~test] @ z[~test].T
        ridge = _PENALTY * np.trace(gram) + 1e-9
        weights = np.linalg.solve(gram + ridge * np.eye(len(gram)), z[~test] @ z[test].T)
        matrix[np.ix_(test, ~test)] = (weights - weights.mean(axis=0)).T
    return matrix


def standardized(x: np.ndarray, train: np.ndarray) -> np.ndarray:
    """All rows, scaled by the training rows; missing values and constant columns become 0."""
    known = np.ma.masked_invalid(x[train])
    mean, std = known.mean(axis=0).filled(0.0), known.std(axis=0).filled(0.0)
    return np.nan_to_num((x - mean) / np.where(std > 1e-6 * np.abs(mean), std, np.inf))


def probe_scores(matrix: np.ndarray, labels: np.ndarray, association: Association) -> np.ndarray:
    """The probe's score for each row of `labels [count, rows]`, averaged over any classes."""
    targets = association.targets(labels)
    return np.mean([association.between(np.round(y @ matrix.T, 12), y) for y in targets], axis=0)
