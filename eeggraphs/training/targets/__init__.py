"""What a model predicts: one of several classes, or a number."""

from eeggraphs.data import Signature
from eeggraphs.training.targets.classes import Classes
from eeggraphs.training.targets.number import Number
from eeggraphs.training.targets.target import Target

__all__ = ["Classes", "Number", "Target", "target_of"]


def target_of(signature: Signature) -> Target:
    """An unfitted target for these samples."""
    if signature.regression:
        return Number(signature.classes[0])
    return Classes(signature.classes, signature.positive)
