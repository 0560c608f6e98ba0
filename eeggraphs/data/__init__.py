"""Datasets, splits by subject, converters to PyG, and the simulated cohort."""

from eeggraphs.data.datamodule import EEGDataModule
from eeggraphs.data.samples.augmenters import Augmenter, Oversample
from eeggraphs.data.samples.batches import DenseBatch, PaddedBatch
from eeggraphs.data.samples.recipe import Recipe
from eeggraphs.data.samples.samples import Samples
from eeggraphs.data.samples.signature import Signature
from eeggraphs.data.sources.converters import from_array, from_epochs, from_features, from_raw
from eeggraphs.data.sources.dataset import Dataset, load_dataset
from eeggraphs.data.sources.simulation import Effects, simulate_cohort
from eeggraphs.data.splits.across import Split, make_splits
from eeggraphs.data.splits.within import WithinSplit, within_splits
from eeggraphs.moved import former_names

__getattr__ = former_names(__name__)
__all__ = [
    "Augmenter",
    "Dataset",
    "DenseBatch",
    "EEGDataModule",
    "Effects",
    "Oversample",
    "PaddedBatch",
    "Recipe",
    "Samples",
    "Signature",
    "Split",
    "WithinSplit",
    "from_array",
    "from_epochs",
    "from_features",
    "from_raw",
    "load_dataset",
    "make_splits",
    "simulate_cohort",
    "within_splits",
]
