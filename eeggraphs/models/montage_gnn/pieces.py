"""The training samples a recording at a time, on their own nodes or on a random subset of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from eeggraphs.data import PaddedBatch, Samples
from eeggraphs.data.samples.samples import evenly_spread
from eeggraphs.graphs.cross_spectrum import LogSpectrum

_MOST_WINDOWS = 32
_SUBSETS_OF_A_MONTAGE = 32
_WINDOWS_FOR_SUBSETS = 8
_WINDOWS_IN_A_SUBSET = 4
_FEWEST_NODES = 3


class Piece(NamedTuple):
    """Windows of one recording that have the same nodes, without padding.

    Attributes:
        x: `[windows, nodes, features]`, scaled.
        adj: `[windows, graphs, nodes, nodes]`.
        pos: `[nodes, 3]`.
        first: The place of its first window among the training samples.
    """

    x: Tensor
    adj: Tensor
    pos: Tensor
    first: int

    @property
    def key(self) -> bytes:
        """The same for pieces with the same nodes."""
        return self.pos.numpy().tobytes()


@dataclass
class Pieces:
    """The training samples, read anew on each pass, since a dense cap's graphs are large.

    Attributes:
        samples: They are padded.
        prepare: The model's scaler.
        spectrum: Their graphs' settings, if a subset's can be computed from them.
        average_reference: Whether a subset is then referred to its own average.
        power_gain: If the node features are the log powers in those bands, what scales them.
    """

    samples: Samples
    prepare: Callable[[Tensor], Tensor]
    spectrum: LogSpectrum | None
    average_reference: bool
    power_gain: Tensor | None

    def __post_init__(self) -> None:
        keys = pd.DataFrame({"recording": self.samples.recording, "nodes": self.samples.montages()})
        self.rows = [np.asarray(own) for own in keys.groupby(list(keys)).indices.values()]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Piece]:
        for rows in self.rows:
            batch = self.samples.batch(rows[evenly_spread(len(rows), _MOST_WINDOWS)])
            assert isinstance(batch, PaddedBatch)
            assert batch.adj is not None
            assert batch.pos is not None
            x, pos = self.prepare(batch.x), batch.pos[0]
            adj = batch.adj if batch.adj.ndim == 4 else batch.adj[:, None]
            if not batch.mask[0].all():
                kept = batch.mask[0].nonzero()[:, 0]
                x, adj, pos = x[:, kept], adj[..., kept[:, None], kept], pos[kept]
            yield Piece(x, adj, pos, int(rows[0]))

    def with_subsets(self, each: float, rng: np.random.Generator) -> Iterator[tuple[Piece, bool]]:
        """Each piece, and then about so many subsets of its nodes, with whether it is one."""
        pools: dict[bytes, list[Tensor]] = {}
        for piece in self:
            yield piece, False
            count, size = int(each + rng.random()), len(piece.pos)
            if not count or size <= _FEWEST_NODES:
                continue
            if piece.key not in pools:  # So that what follows from a subset is computed only once.
                pools[piece.key] = [_draw(size, rng) for _ in range(_SUBSETS_OF_A_MONTAGE)]
            chosen = rng.permutation(len(piece.x))[:_WINDOWS_FOR_SUBSETS]
            piece = piece._replace(x=piece.x[chosen], adj=piece.adj[chosen])
            whole = None if self.spectrum is None else self.spectrum.spectrum(piece.adj)
            for place in rng.integers(_SUBSETS_OF_A_MONTAGE, size=count):
                windows = rng.permutation(len(chosen))[:_WINDOWS_IN_A_SUBSET]
                yield self._subset(piece, whole, windows, pools[piece.key][place]), True

    def _subset(
        self, piece: Piece, whole: Tensor | None, windows: np.ndarray, nodes: Tensor
    ) -> Piece:
        x = piece.x[windows][:, nodes]
        if whole is None or self.spectrum is None:
            adj = piece.adj[windows][..., nodes[:, None], nodes]
            return Piece(x, adj, piece.pos[nodes], piece.first)
        own = self.spectrum.restricted(whole[windows], nodes, self.average_reference)
        if self.power_gain is not None:
            change = _log_powers(own) - _log_powers(whole[windows])[:, nodes]
            x = x + change * self.power_gain
        return Piece(x, self.spectrum.graphs(own), piece.pos[nodes], piece.first)


def _draw(size: int, rng: np.random.Generator) -> Tensor:
    """From a third of the nodes to all but one."""
    count = rng.integers(max(_FEWEST_NODES, size // 3), size)
    return torch.from_numpy(np.sort(rng.choice(size, count, replace=False)))


def _log_powers(spectrum: Tensor) -> Tensor:
    powers = spectrum.diagonal(dim1=-2, dim2=-1).real.mT
    return powers.clamp(min=1e-4 * powers.amax(dim=1, keepdim=True) + 1e-30).log()
