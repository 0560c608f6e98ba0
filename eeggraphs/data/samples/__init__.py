"""The stacks that models train on, and what describes them."""

from eeggraphs.data.samples.samples import DenseBatch, Samples

__all__ = ["DenseBatch", "Samples"]
