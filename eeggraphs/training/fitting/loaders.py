"""The training samples behind a user's own `DataLoader`."""

from collections.abc import Sized

from lightning.pytorch import Trainer
from torch_geometric.data import Batch, Data

from eeggraphs.data import Samples
from eeggraphs.errors import InputError

_REMEDY = "Fit it with PyG's DataLoader over graphs that have `y`, or with an EEGDataModule."


def training_samples(trainer: Trainer) -> Samples:
    """What one pass over the training loader gives.

    Its dataset would not do: behind a sampler, that also holds the test subjects.
    """
    source = trainer.fit_loop._data_source  # Lightning opens the loader only after `setup`.
    loader = source.dataloader() if source.is_defined() else None
    if isinstance(stacked := getattr(getattr(loader, "dataset", None), "samples", None), Samples):
        return stacked
    if not isinstance(loader, Sized):
        raise InputError(f"The model is not built yet, and has no loader to measure. {_REMEDY}")
    graphs: list[Data] = []
    for batch in loader:  # type: ignore[attr-defined]
        if not isinstance(batch, Batch):
            raise InputError(f"The loader gives a {type(batch).__name__}, not a Batch. {_REMEDY}")
        graphs += batch.to_data_list()
    return Samples.from_graphs(graphs)
