"""A user's own network or scikit-learn estimator as one of our models."""

from eeggraphs.adapters.estimator import SklearnAdapter
from eeggraphs.adapters.network import TorchAdapter

__all__ = ["SklearnAdapter", "TorchAdapter"]
