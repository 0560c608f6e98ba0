"""Calibrated logits from a ridge regression."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from eeggraphs.training.fitting.ridge import solve

# Relative to the features' total variance, so that they suit any number of features.
PENALTIES = (3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1, 3e-1)


def fit_ridge(
    x: np.ndarray, y: np.ndarray, subject: np.ndarray, block: np.ndarray, class_weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weights `[classes, features]` and biases, with a temperature fitted to left-out subjects.

    Args:
        x: `[recordings, features]`.
        y: Each recording's class.
        subject: Each recording's subject.
        block: Each feature's block.
        class_weight: The weight of each class's recordings.
    """
    share = class_weight[y] / class_weight[y].sum()
    onehot = np.eye(len(class_weight))[y]
    ridge = solve(x, onehot, subject, block, share, PENALTIES)
    offset = np.log(ridge.prior + 1e-12)
    weight = _temperature(ridge.left_out, onehot, share, offset) * ridge.weight
    return weight, offset - weight @ ridge.centre


def _temperature(
    scores: np.ndarray, onehot: np.ndarray, share: np.ndarray, offset: np.ndarray
) -> float:
    # Platt's softened labels keep it finite when the classes separate.
    soft = (len(onehot) * onehot / 2 + 1) / (len(onehot) / 2 + onehot.shape[1])

    def loss(gain: float) -> float:
        return float(-share @ (soft * log_softmax(gain * scores + offset, axis=1)).sum(axis=1))

    return float(minimize_scalar(loss, bounds=(0.5, 30), method="bounded").x)
