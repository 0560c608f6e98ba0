"""A cohort's graphs as they are stored: each pair of nodes once, where symmetry allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
import torch
from torch import Tensor

from eeggraphs.errors import InputError
from eeggraphs.graphs.base import Graph, Symmetry


def pack(adj: Tensor, graph: Graph) -> np.ndarray:
    """`(..., nodes, nodes) -> (..., entries)`: the upper triangle, or all of a directed graph."""
    if graph.symmetry == "directed":
        return adj.flatten(-2).numpy()
    mirrored = adj.mT if graph.symmetry == "symmetric" else -adj.mT
    if not torch.equal(adj.triu(1), mirrored.triu(1)):
        raise InputError(
            f"The graph '{graph.name}' is not finite and {graph.symmetry}, as its `symmetry` says. "
            "Correct its weights, or remove that attribute."
        )
    row, col = np.triu_indices(adj.shape[-1])
    return adj.numpy()[..., row, col]


def pad_packed(packed: np.ndarray, mask: np.ndarray, graph: Graph) -> np.ndarray:
    """What `pack` would give for all nodes, from what it gave for those in the mask."""
    pairs = np.outer(mask, mask)
    pairs = pairs.ravel() if graph.symmetry == "directed" else pairs[np.triu_indices(len(mask))]
    padded = np.zeros((*packed.shape[:-1], len(pairs)), packed.dtype)
    padded[..., pairs] = packed
    return padded


@dataclass(frozen=True, eq=False)
class PackedGraph:
    """One construction's graphs.

    Attributes:
        values: What `pack` gave, `[samples, entries]` or `[samples, bands, entries]`. A graph that
            all samples share has one row.
        symmetry: How the lower triangle follows from the upper.
    """

    values: np.ndarray
    symmetry: Symmetry

    @property
    def num_bands(self) -> int:
        """The length of the bands' axis; 0 without one."""
        return self.values.shape[1] if self.values.ndim == 3 else 0

    def unpack(self, rows: np.ndarray, out: np.ndarray) -> None:
        """Fill `out [rows, bands, nodes * nodes]`."""
        rows = rows if len(self.values) > 1 else np.zeros_like(rows)
        values = self.values.reshape(len(self.values), out.shape[1], -1)
        if self.symmetry == "directed":
            out[:] = values[rows]
            return
        entry, sign = _mirroring(math.isqrt(out.shape[-1]))
        # A sample at a time stays in the processor's cache. With `wrap`, `take` needs no buffer.
        for row, own in zip(rows, out, strict=True):
            values[row].take(entry, axis=1, out=own, mode="wrap")
            if self.symmetry == "antisymmetric":
                own *= sign


@cache
def _mirroring(nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """For each cell of a flattened matrix: its entry in the triangle, and -1 if it lies below."""
    row, col = np.triu_indices(nodes)
    entry = np.empty((nodes, nodes), dtype=np.int64)
    entry[row, col] = entry[col, row] = np.arange(len(row))
    sign = 1 - 2 * np.tri(nodes, k=-1, dtype=np.float32)
    return entry.ravel(), sign.ravel()


@dataclass(frozen=True, eq=False)
class GraphStack:
    """Packed graphs that are indexed like an array `[samples, (columns,) nodes, nodes]`."""

    parts: Sequence[PackedGraph]
    nodes: int

    def __len__(self) -> int:
        return max(len(part.values) for part in self.parts)

    def __getitem__(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        ends = np.cumsum([max(1, part.num_bands) for part in self.parts])
        adj = np.empty((len(rows), ends[-1], self.nodes**2), np.float32)
        for part, columns in zip(self.parts, np.split(adj, ends[:-1], axis=1), strict=True):
            part.unpack(np.asarray(rows), columns)
        adj = adj.reshape(len(rows), ends[-1], self.nodes, self.nodes)
        return adj if len(self.parts) > 1 or self.parts[0].num_bands else adj[:, 0]

    @cached_property
    def whole(self) -> np.ndarray:
        """All of it as one array, in memory."""
        return self[np.arange(len(self))]


@dataclass(frozen=True, eq=False)
class CentredGraphs:
    """A stack of graphs, each of which loses its group's mean as it is read.

    Attributes:
        stack: The graphs as they were made.
        centres: Each group's mean, with 0 in the columns that are not centred.
        group: The group of each row of the stack.
    """

    stack: "Graphs"
    centres: np.ndarray
    group: np.ndarray

    def __len__(self) -> int:
        return len(self.stack)

    def __getitem__(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        return self.stack[rows] - self.centres[self.group[rows]]

    @cached_property
    def whole(self) -> np.ndarray:
        """All of it as one array, in memory."""
        return self[np.arange(len(self))]


Graphs: TypeAlias = np.ndarray | GraphStack | CentredGraphs
