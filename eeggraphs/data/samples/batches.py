"""The dense forms of a batch."""

from typing import NamedTuple, TypeAlias

import torch
from torch import Tensor


class DenseBatch(NamedTuple):
    """A batch of graphs that all have the same nodes.

    Attributes:
        x: `[batch, nodes, values]`.
        adj: `[batch, nodes, nodes]`, or `[batch, bands, nodes, nodes]`, or `[1, nodes, nodes]` if
            the graph is fixed; `None` if the model makes the graph or needs none.
        y: The index of each sample's class, or its number in the target's own unit.
        subject: The index of its subject.
        recording: The index of its recording.
        position: Its place in the `Samples`, by which repeats across processes are dropped.
    """

    x: Tensor
    adj: Tensor | None
    y: Tensor
    subject: Tensor
    recording: Tensor
    position: Tensor


class PaddedBatch(NamedTuple):
    """A `DenseBatch` of graphs with nodes of their own. `x` and `adj` are 0 at the others.

    Attributes:
        mask: `[batch, nodes]`, true for the nodes that a graph has.
        pos: `[batch, nodes, 3]`, if the nodes have positions.
    """

    x: Tensor
    adj: Tensor | None
    y: Tensor
    subject: Tensor
    recording: Tensor
    position: Tensor
    mask: Tensor
    pos: Tensor | None


class Padded(NamedTuple):
    """Only the inputs of a `PaddedBatch`. Without a `mask`, every graph has all nodes."""

    x: Tensor
    adj: Tensor | None
    mask: Tensor | None
    pos: Tensor | None


Dense: TypeAlias = DenseBatch | PaddedBatch


def filled(
    x: Tensor, adj: Tensor | None, mask: Tensor, value: float
) -> tuple[Tensor, Tensor | None]:
    """`x` and `adj`, with this value wherever a node is padding."""
    if adj is not None:
        pairs = mask[:, :, None] & mask[:, None, :]
        adj = torch.where(pairs[:, None] if adj.ndim == 4 else pairs, adj, value)
    return torch.where(mask[..., None], x, value), adj


def with_gaps(batch: Dense) -> Dense:
    """With NaN for any padding, so that statistics pass over it as over missing values."""
    if not isinstance(batch, PaddedBatch):
        return batch
    x, adj = filled(batch.x, batch.adj, batch.mask, torch.nan)
    return batch._replace(x=x, adj=adj)
