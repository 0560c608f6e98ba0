"""Ways to add to a fold's training samples, or to thin them out."""

from typing import ClassVar

import numpy as np
import torch

from eeggraphs.data.samples.samples import Samples
from eeggraphs.errors import unknown


class Augmenter:
    """Adds samples. It is fitted on a fold's training samples, and never on any others.

    Attributes:
        device: Where the model trains, once an `EEGDataModule` knows it from its trainer.
        needs_classes: True if it cannot serve a regression.
    """

    needs_classes: ClassVar[bool] = False
    device: torch.device | None = None

    def __call__(self, train: Samples) -> Samples:
        """The training samples, followed by the new ones."""
        raise NotImplementedError

    def evaluate(self, train: Samples, test: Samples) -> dict[str, float]:
        """Figures on the quality of the new samples, asked for once the fold's model is saved.

        Args:
            train: What the last call returned.
            test: The fold's held-out samples.
        """
        return {}


class Oversample(Augmenter):
    """Repeat random samples of the smaller classes until all classes are as large."""

    needs_classes: ClassVar[bool] = True

    def __call__(self, train: Samples) -> Samples:
        return train.take(np.concatenate([np.arange(len(train)), balancing_sources(train)]))


def balancing_sources(train: Samples, extra: int = 0) -> np.ndarray:
    """The samples to copy, so that each class is as large as the largest plus `extra`."""
    counts, sources = np.bincount(train.y), []
    for label in np.flatnonzero(counts):
        own = np.flatnonzero(train.y == label)[torch.randperm(counts[label]).numpy()]
        sources.append(np.resize(own, counts.max() + extra - len(own)))
    return np.concatenate(sources)


def with_synthetic(train: Samples, x: np.ndarray, sources: np.ndarray) -> Samples:
    """Append new node values. Each takes the label, graph and subject of its source sample."""
    stack = np.concatenate([train.x[train.x_rows], x])
    grown = train.take(np.concatenate([np.arange(len(train)), sources]))
    return grown.changed(x=stack, x_rows=np.arange(len(stack)))


def thinned(train: Samples, shares: dict[str, float], seed: int) -> Samples:
    """With only a random share of the recordings of each named class."""
    rng, classes = np.random.default_rng(seed), train.signature.classes
    for label, share in sorted(shares.items()):
        if label not in classes:
            raise unknown("class in train_share", label, classes)
        own = rng.permutation(np.unique(train.recording[train.y == classes.index(label)]))
        train = train.take(~np.isin(train.recording, own[max(1, round(share * len(own))) :]))
    return train
