"""Tell recordings that are unlike a model's training data, and say how they differ."""

from eeggraphs.training.familiarity.summary import Distances, Summary

__all__ = ["Distances", "Summary"]
