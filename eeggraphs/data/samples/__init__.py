"""The stacks that models train on, and what describes them."""

from eeggraphs.data.samples.batches import DenseBatch
from eeggraphs.data.samples.samples import Samples

__all__ = ["DenseBatch", "Samples"]
