"""Stacked samples, read as dense batches or as PyG graphs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.utils.data import DataLoader
from torch_geometric.data import Data

from eeggraphs.data.samples.batches import Dense, DenseBatch, PaddedBatch, filled
from eeggraphs.data.samples.from_graphs import stack_graphs, values_of
from eeggraphs.data.samples.graph_stack import Graphs
from eeggraphs.data.samples.labels import classes_of, encoded, y_of
from eeggraphs.data.samples.signature import Signature
from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, require
from eeggraphs.graphs.base import edges

_CHUNK_VALUES = 1 << 20


class Origin(NamedTuple):
    """Whose a recording is, and the digest of its signal, unless that is too plain to tell."""

    subject: str
    signal: str | None


class _Unpacked:
    """`Samples.adj`: it is kept as it was given, in `stored_adj`, and is read as an array."""

    def __set__(self, samples: "Samples", adj: Graphs | None) -> None:
        vars(samples)["stored_adj"] = adj

    def __get__(self, samples: "Samples | None", owner: type) -> np.ndarray | None:
        if samples is None:
            raise AttributeError("adj")  # Like the other fields, it belongs to an instance.
        adj = samples.stored_adj
        return adj if adj is None or isinstance(adj, np.ndarray) else adj.whole


@dataclass(frozen=True, eq=False, repr=False)
class Samples:
    """A view on stacked samples. An item is a PyG `Data`, so PyG's `DataLoader` takes it.

    Attributes:
        signature: What the axes mean.
        x: The stack of node values, often memory-mapped, which views share.
        adj: The stack of graphs: one for each sample, a single fixed one, or `None`. Reading it
            unpacks a cohort's triangles into memory, all at once; `batch` does not.
        x_rows: Each sample's row in `x`.
        adj_rows: Each sample's row in `adj`.
        y: The index of each sample's class, or its number in the target's own unit.
        subject: The index of its subject.
        recording: The index of its recording, or of its trial where there are trials.
        digests: A digest of each recording's content, by that index. Its gaze's follows a `+`.
        origins: Each recording's origin, by that index.
        rounding: Where nodes are means over electrodes: the error that rounding may have left in
            them, `[recordings, nodes]`. A mean that cancels does not show it by its own size.
        mask: Where samples have nodes of their own: which each has, by `adj_rows`.
        pos: Their positions, likewise, unless the signature's montage has them for all.
    """

    signature: Signature
    x: np.ndarray
    adj: Graphs | None
    x_rows: np.ndarray
    adj_rows: np.ndarray
    y: np.ndarray
    subject: np.ndarray
    recording: np.ndarray
    digests: Sequence[str] = ()
    origins: Sequence[Origin] = ()
    rounding: np.ndarray | None = None
    mask: np.ndarray | None = None
    pos: np.ndarray | None = None

    if TYPE_CHECKING:

        @property
        def stored_adj(self) -> Graphs | None: ...

    @classmethod
    def from_graphs(
        cls, graphs: Sequence[Data], classes: Sequence[str] | None = None, regression: bool = False
    ) -> "Samples":
        """Stack labelled PyG graphs, such as the converters return, to train a model on them.

        Args:
            graphs: A list or dataset of `Data`, each with a label `y`.
            classes: The classes' names, which a number in `y` is then an index into. Without
                them, the classes are the values of `y`.
            regression: Whether `y` is a number to predict.
        """
        graphs = list(graphs)
        labels = values_of(graphs, "y")
        if labels is None:
            raise InputError("Give graphs that each have a label `y`.")
        features = stack_graphs(graphs)
        if classes is not None:
            require(not regression, "Give either `classes` or regression=True, not both.")
            names = list(classes)
        else:
            names = ["y"] if regression else classes_of(labels)
        signature = Signature.of_features(features, names).with_positive(None)
        signature = replace(signature, labels_in_y=classes is None, regression=regression)
        y, rows = encoded(labels, signature).numpy(), np.arange(len(graphs))
        subject, recording = (_indices(graphs, key) for key in ("subject", "recording"))
        stacks = signature, features.x, features.adj, rows, rows, y, subject, recording
        return cls(*stacks, mask=features.mask, pos=features.pos)

    @property
    def independent(self) -> np.ndarray:
        """What each sample depends on with others: its subject, or within one subject its trial."""
        return self.subject if len(np.unique(self.subject)) > 1 else self.recording

    def __len__(self) -> int:
        return len(self.y)

    def __iter__(self) -> Iterator[Data]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, i: int) -> Data:
        if self.mask is not None:
            return self.of_one_montage([i]).changed(mask=None)[0]
        one, montage = self.batch([i]), self.signature.montage
        construction, graph = self.signature.make_graph(), {}
        if one.adj is not None:
            graph = edges(one.adj[0], construction)
        elif construction is not None:
            graph = construction.marks()
        pos = None if montage is None else torch.tensor(montage.pos, dtype=torch.float32)
        y = y_of(one.y, self.signature)
        indices = {"y": y, "subject": one.subject, "recording": one.recording}
        names = {"ch_names": self.signature.nodes, "feature_names": self.signature.feature_names}
        if self.signature.graph_bands:
            names["edge_names"] = list(self.signature.graph_bands)
        return Data(one.x[0], pos=pos, **indices, **names, **graph)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} of shape {self.signature.shape})"

    def changed(self, **fields: Any) -> "Samples":
        """A copy with other fields. Unlike `dataclasses.replace`, it leaves the graphs packed."""
        fields.setdefault("adj", self.stored_adj)
        return replace(self, **fields)

    def take(self, index: np.ndarray) -> "Samples":
        """The samples that an index or a mask selects, without copying the stacks."""
        names = ("x_rows", "adj_rows", "y", "subject", "recording")
        return self.changed(**{name: getattr(self, name)[index] for name in names})

    def originals(self) -> "Samples":
        """Without those that an augmenter added, each of which has the graph of its source."""
        return self.take(np.sort(np.unique(self.adj_rows, return_index=True)[1]))

    def batch(self, index: Sequence[int] | np.ndarray | None = None) -> Dense:
        """The given samples, or all of them, in the dense form."""
        index = np.arange(len(self)) if index is None else np.asarray(index)
        stack, adj = self.stored_adj, None
        if stack is not None:
            adj = torch.from_numpy(stack[self.adj_rows[index] if len(stack) > 1 else [0]])
        labels = (self.y[index], self.subject[index], self.recording[index], index)
        x = torch.from_numpy(self.x[self.x_rows[index]])
        batch = DenseBatch(x, adj, *(torch.from_numpy(values) for values in labels))
        if self.mask is None:
            return batch
        rows, montage = self.adj_rows[index], self.signature.montage
        mask, pos = torch.from_numpy(self.mask[rows]), None
        if self.pos is not None:
            pos = torch.from_numpy(self.pos[rows])
        elif montage is not None:
            pos = torch.tensor(montage.pos, dtype=torch.float32).repeat(len(rows), 1, 1)
        return PaddedBatch(*filled(x, adj, mask, 0.0), *batch[2:], mask, pos)

    def padded(self) -> "Samples":
        """With a mask, so that their batches carry their positions to a model for any nodes."""
        if self.mask is not None:
            return self
        mask = np.ones((self.adj_rows.max(initial=0) + 1, len(self.signature.nodes)), bool)
        return self.changed(signature=replace(self.signature, own_nodes=True), mask=mask)

    def of_one_montage(self, index: Sequence[int] | np.ndarray) -> "Samples":
        """Some padded samples that have the same nodes, in memory and with only those nodes."""
        batch = self.batch(index)
        assert isinstance(batch, PaddedBatch)
        kept, rows = batch.mask[0].nonzero()[:, 0], np.arange(len(batch.x))
        nodes, montage = [self.signature.nodes[i] for i in kept.tolist()], None
        if batch.pos is not None:
            montage = Montage(tuple(nodes), batch.pos[0, kept].double().numpy())
        adj = None if batch.adj is None else batch.adj[..., kept, :][..., kept].numpy()
        return self.take(np.asarray(index)).changed(
            signature=replace(self.signature, nodes=nodes, montage=montage),
            x=batch.x[:, kept].numpy(),
            adj=adj,
            x_rows=rows,
            adj_rows=rows,
            mask=np.ones((len(rows), len(nodes)), bool),
            pos=None,
        )

    def montages(self) -> np.ndarray:
        """A number for each sample, which is the same for those with the same nodes and places."""
        if self.mask is None:
            return np.zeros(len(self), int)
        layouts = self.mask[self.adj_rows]
        if self.pos is not None:
            layouts = np.hstack([layouts, self.pos[self.adj_rows].reshape(len(self), -1)])
        return pd.factorize(np.array([row.tobytes() for row in layouts], dtype=object))[0]

    def chunks(self, most: int = 256) -> Iterator[Dense]:
        """All samples in order, in batches that are small in memory."""
        nodes, values = self.signature.shape
        edges_of_node = nodes * max(1, len(self.signature.graph_bands))
        size = max(1, min(most, _CHUNK_VALUES // (nodes * (values + edges_of_node))))
        for start in range(0, len(self), size):
            yield self.batch(np.arange(start, min(start + size, len(self))))

    def loader(
        self, batch_size: int, shuffle: bool = False, num_workers: int = 0, pin_memory: bool = False
    ) -> DataLoader:
        """A loader of dense batches, each cut from the stacks in one step."""
        return DataLoader(
            _Batches(self),
            batch_size=batch_size,
            shuffle=shuffle,
            num_workers=num_workers,
            collate_fn=_unchanged,
            pin_memory=pin_memory,
            persistent_workers=num_workers > 0,
        )

    def recording_means(
        self, transform: Callable[[Tensor], Tensor] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each recording's mean of `x` or of `transform(x)`, flattened, and its first sample."""
        return self.means_of(lambda chunk: chunk.x if transform is None else transform(chunk.x))

    def means_of(self, values: Callable[[Dense], Tensor]) -> tuple[np.ndarray, np.ndarray]:
        """Like `recording_means`, for any values of a batch."""
        _, first, group = np.unique(self.recording, return_index=True, return_inverse=True)
        sums = torch.zeros(len(first), values(self.batch([0])).numel(), dtype=torch.float64)
        for chunk in self.chunks():
            own = values(chunk).flatten(1).double()
            sums.index_add_(0, torch.from_numpy(group)[chunk.position], own)
        return sums.numpy() / np.bincount(group)[:, None], first

    def content(self) -> set[str]:
        """The digests of the recordings that these samples come from."""
        return {files for files, _ in self.sources()}

    def sources(self) -> Iterator[tuple[str, Origin | None]]:
        """Each recording's file digest and origin. Outside a cohort there are none."""
        for row in np.unique(self.recording) if self.digests else []:
            yield self.digests[row].partition("+")[0], self.origins[row] if self.origins else None


Samples.adj = _Unpacked()  # type: ignore[assignment]


def evenly_spread(size: int, most: int) -> np.ndarray:
    """At most so many places below `size`, from the first to the last."""
    return np.unique(np.linspace(0, size - 1, most).astype(int))


def _indices(graphs: Sequence[Data], key: str) -> np.ndarray:
    """The graphs' ids as whole numbers. Without any, each graph has its own."""
    values = values_of(graphs, key)
    if values is None:
        return np.arange(len(graphs))
    ids = np.array(values)
    return ids if ids.dtype.kind == "i" else np.unique(ids, return_inverse=True)[1]


class _Batches(torch.utils.data.Dataset):
    def __init__(self, samples: Samples) -> None:
        self.samples = samples

    def __len__(self) -> int:
        return len(self.samples)

    def __getitems__(self, index: list[int]) -> Dense:
        return self.samples.batch(index)


def _unchanged(batch: Any) -> Dense:
    return batch
