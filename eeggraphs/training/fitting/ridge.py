"""Ridge regression that chooses its own penalties, by leaving out each training subject."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

# Relative to the features' total variance. They reach from nearly none to predicting the mean.
_PENALTIES_FOR_A_NUMBER = tuple(np.logspace(-6, 2, 17))
_FAVOURED = 8.0


class Ridge(NamedTuple):
    """A solution.

    Attributes:
        weight: `[targets, features]`.
        centre: The features' mean.
        prior: The targets' mean.
        left_out: Each row's prediction less `prior`, had its subject been left out.
    """

    weight: np.ndarray
    centre: np.ndarray
    prior: np.ndarray
    left_out: np.ndarray


def regress(
    x: np.ndarray, y: np.ndarray, subject: np.ndarray, block: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Weights `[1, features]` and a bias `[1]` that predict a number; see `solve`."""
    block = np.zeros(x.shape[1], dtype=int) if block is None else block
    share = np.full(len(y), 1 / len(y))
    ridge = solve(x.astype(float), y[:, None], subject, block, share, _PENALTIES_FOR_A_NUMBER)
    return ridge.weight, ridge.prior - ridge.weight @ ridge.centre


def solve(
    x: np.ndarray,
    y: np.ndarray,
    subject: np.ndarray,
    block: np.ndarray,
    share: np.ndarray,
    penalties: Sequence[float],
) -> Ridge:
    """The mean of many ridge regressions, each weighted by how well it predicts left-out subjects.

    Each block of features gets the same total variance, so that thousands of covariances do not
    drown a few powers. Each penalty is tried so, and with each block favoured in turn. Averaging
    the solutions by their likelihood is steadier than picking the best.

    Args:
        x: `[recordings, features]`.
        y: `[recordings, targets]`.
        subject: Each recording's subject.
        block: Each feature's block.
        share: Each recording's weight. They add up to 1.
        penalties: Those to try, relative to the features' total variance.
    """
    root, centre, prior = np.sqrt(share)[:, None], share @ x, share @ y
    z, targets = root * (x - centre), root * (y - prior)

    scales, duals, residuals = [], [], []
    for scale, basis, power in _decompositions(z, block):
        for penalty in penalties:
            projected = basis.T @ targets
            scales.append(scale)
            duals.append(basis @ (projected / (power + penalty)[:, None]))
            hat = np.hstack([basis * np.sqrt(power / (power + penalty)), root])
            residuals.append(left_out_residuals(hat, targets, subject))
    errors = np.array([np.square(residual).sum() for residual in residuals]) + 1e-12
    belief = (errors / errors.min()) ** (-len(np.unique(subject)) / 2)
    belief /= belief.sum()

    weight = sum(
        b * s[:, None] ** 2 * (z.T @ d) for b, s, d in zip(belief, scales, duals, strict=True)
    )
    left_out = (targets - np.tensordot(belief, residuals, 1)) / root
    return Ridge(np.asarray(weight).T, centre, prior, left_out)


def left_out_residuals(hat: np.ndarray, targets: np.ndarray, subject: np.ndarray) -> np.ndarray:
    """Each row's residual, had its subject been left out of the fit `hat @ hat.T @ targets`."""
    residuals = targets - hat @ (hat.T @ targets)
    _, group, sizes = np.unique(subject, return_inverse=True, return_counts=True)
    order = np.argsort(group, kind="stable")
    for size in np.unique(sizes):  # Subjects with equally many rows are solved together.
        rows = order[sizes[group[order]] == size].reshape(-1, size)
        own, rank = hat[rows], hat.shape[1]
        if size <= rank:
            rest = (1 + 1e-9) * np.eye(size) - own @ own.mT
            residuals[rows] = np.linalg.solve(rest, residuals[rows])
        else:  # The same by Woodbury's identity, for a subject with thousands of rows.
            rest = (1 + 1e-9) * np.eye(rank) - own.mT @ own
            residuals[rows] += own @ np.linalg.solve(rest, own.mT @ residuals[rows])
    return residuals


def _decompositions(z: np.ndarray, block: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """For each way to weigh the blocks: the features' scales, and the principal components."""
    variance = np.bincount(block, np.square(z).sum(axis=0))
    count = len(variance)
    wide = z.shape[1] >= len(z)
    grams = [z[:, block == b] @ z[:, block == b].T for b in range(count)] if wide else []
    for mix in [np.ones(count), *(1 + (_FAVOURED - 1) * np.eye(count) if count > 1 else [])]:
        gain = mix / mix.sum() / np.where(variance > 0, variance, np.inf)
        scale = np.sqrt(gain[block])
        if wide:
            power, basis = np.linalg.eigh(np.tensordot(gain, grams, 1))
            yield scale, basis, power.clip(0)
        else:
            basis, singular, _ = np.linalg.svd(z * scale, full_matrices=False)
            yield scale, basis, singular**2
