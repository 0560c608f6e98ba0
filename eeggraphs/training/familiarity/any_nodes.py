"""Profiles for a model that takes any nodes, so that another montage alone is not unfamiliar."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from eeggraphs.data import Signature
from eeggraphs.data.samples.batches import Dense, PaddedBatch, with_gaps
from eeggraphs.training.familiarity.profile import MEANINGS, Profile, meaning


def profile_for(signature: Signature, given: Signature, with_graph: bool) -> Profile:
    """For a model with this signature, and samples with the `given` one."""
    if not signature.own_nodes:
        return Profile(signature, with_graph)
    if all(name.isdigit() for name in signature.nodes):
        return Pooled(signature, with_graph)
    kind = Derivations if with_graph and signature.log_spectrum else ByName
    return kind(signature, with_graph, given.nodes)


class ByName(Profile):
    """The usual values, at those nodes of training that a sample has. The others are missing."""

    def __init__(self, signature: Signature, with_graph: bool, given: list[str]) -> None:
        super().__init__(signature, with_graph)
        self.rows = torch.from_numpy(pd.Index(given).get_indexer(signature.nodes))

    def __call__(self, batch: Dense) -> Tensor:
        assert isinstance(batch, PaddedBatch)
        rows, has = self.rows.clamp(min=0), self._has(batch)
        adj = None if batch.adj is None else batch.adj[..., rows[:, None], rows]
        values = super().__call__(batch._replace(x=batch.x[:, rows], adj=adj))
        per_node = has.repeat(1, self.node_count // has.shape[1])
        per_pair = (has[:, self.pairs[0]] & has[:, self.pairs[1]]).repeat(1, len(self.matrices))
        return torch.where(torch.cat([per_node, per_pair], dim=1), values, torch.nan)

    def _has(self, batch: PaddedBatch) -> Tensor:
        return batch.mask[:, self.rows.clamp(min=0)] & (self.rows >= 0)


class Derivations(ByName):
    """The log power of the difference between two electrodes, which no third one changes.

    Its mean over all of a sample's pairs, in each band, takes the place of the node values. So
    electrodes that training never had are checked too, if only by that.
    """

    most_windows = 4  # Each takes a matrix exponential in each band.

    @property
    def node_count(self) -> int:
        return len(self.signature.graph_columns) // 2

    def __call__(self, batch: Dense) -> Tensor:
        assert isinstance(batch, PaddedBatch)
        spectrum = self.signature.log_spectrum
        assert spectrum is not None
        assert batch.adj is not None
        # Padding is a block of its own in the logarithm, and so in its exponential.
        shrunk = torch.linalg.matrix_exp(spectrum.logarithm(batch.adj.float())).real
        power, mask = shrunk.diagonal(dim1=-2, dim2=-1), batch.mask[:, None]
        mean = (power * mask).sum(dim=-1, keepdim=True) / mask.sum(dim=-1, keepdim=True)
        floor = (mean * spectrum.shrinkage / (1 + spectrum.shrinkage))[..., None]
        difference = power[..., :, None] + power[..., None, :] - 2 * shrunk - 2 * floor
        logs = difference.clamp(min=1e-3 * floor + 1e-30).log()
        pairs = (mask[..., :, None] & mask[..., None, :]).triu(1)
        level = (logs * pairs).sum(dim=(-2, -1)) / pairs.sum(dim=(-2, -1))
        rows, has = self.rows.clamp(min=0), self._has(batch)
        known = (has[:, self.pairs[0]] & has[:, self.pairs[1]])[:, None]
        values = torch.where(known, logs[..., rows[self.pairs[0]], rows[self.pairs[1]]], torch.nan)
        return torch.cat([level, values.flatten(1)], dim=1)

    @cached_property
    def meanings(self) -> pd.DataFrame:
        nodes = np.array(self.signature.nodes)
        bands = [band for _, band in self.signature.graph_columns[: self.node_count]]
        pairs = list(zip(nodes[self.pairs[0]], nodes[self.pairs[1]], strict=True))
        rows = [("", band, "", "", True) for band in bands]
        rows += [("", band, *pair, True) for band in bands for pair in pairs]
        return pd.DataFrame(rows, columns=MEANINGS)


class Pooled(Profile):
    """For nodes without names: each feature's mean over the nodes, and each graph's mean weight."""

    def __init__(self, signature: Signature, with_graph: bool) -> None:
        super().__init__(replace(signature, nodes=["0"]), with_graph)

    @property
    def node_count(self) -> int:
        return self.signature.shape[1]

    def __call__(self, batch: Dense) -> Tensor:
        batch = with_gaps(batch)
        parts = [batch.x.nanmean(dim=1)]
        if self.with_graph and batch.adj is not None:
            strength = batch.adj.nansum(dim=(-2, -1)).reshape(len(batch.x), -1)
            edges = (batch.adj.abs() > 0).sum(dim=(-2, -1)).reshape(len(batch.x), -1)
            parts.append(strength / edges.clamp(min=1))
        return torch.cat(parts, dim=1)

    @cached_property
    def meanings(self) -> pd.DataFrame:
        rows = [meaning(name, "") for name in self.signature.feature_names]
        rows += [("", "", "", "any", False)] * len(self.signature.graph_columns) * self.with_graph
        return pd.DataFrame(rows, columns=MEANINGS)
