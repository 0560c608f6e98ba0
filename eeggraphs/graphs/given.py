"""The edges that ready-made samples come with."""

from typing import Any, ClassVar

from torch import Tensor

from eeggraphs.errors import InputError
from eeggraphs.graphs.base import Graph

NONE_GIVEN = (
    "The graph 'given' is for the edges of PyG graphs or of an `adj`, alone and between the nodes "
    "that they came with. There are none here, so choose another graph."
)


class Given(Graph):
    """A cohort's own edges: those of its PyG graphs, or the `adj` beside its features.

    They can be refined like any graph's. Of several columns, messages pass over the mean of their
    absolute values.
    """

    name = "given"
    registry: ClassVar[dict[str, type[Any]]] = {}  # It is no construction.

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        raise InputError(NONE_GIVEN)

    def merge(self, adj: Tensor) -> Tensor:
        return adj.abs().mean(dim=-3)


Graph.unlisted[Given.name] = Given
