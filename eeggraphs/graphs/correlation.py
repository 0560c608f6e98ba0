"""Graphs from the signals' correlation."""

from typing import Any

from torch import Tensor

from eeggraphs.graphs.base import Graph
from eeggraphs.graphs.tensors import Values, as_float, unit_rows, without_loops

_DEFAULT_THRESHOLD = 0.3


def pearson(x: Values, signed: bool = False) -> Tensor:
    """The correlation of `(..., nodes, times)`, absolute unless `signed`. Flat nodes get 0."""
    unit = unit_rows(x)
    correlation = without_loops(unit @ unit.mT).clamp(-1, 1)
    return correlation if signed else correlation.abs()


def covariance(
    x: Values, threshold: float = _DEFAULT_THRESHOLD, standardize: bool = True
) -> Tensor:
    """The covariance of `(..., nodes, times)` where it is above `threshold`, and 0 elsewhere.

    Raw covariance depends on the unit, so by default each node is first scaled to variance 1.
    """
    if standardize:
        values = pearson(x, signed=True)
    else:
        x = as_float(x)
        x = x - x.mean(dim=-1, keepdim=True)
        values = without_loops(x @ x.mT) / max(1, x.shape[-1] - 1)
    return values * (values > threshold)


class Pearson(Graph):
    """Pearson correlation; see `pearson`.

    Args:
        signed: Keep the sign.
    """

    name = "pearson"

    def __init__(self, signed: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.signed = signed

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        return pearson(values, self.signed)


class Covariance(Graph):
    """Thresholded covariance; see `covariance`. With no rule to sparsify, the threshold is 0.3.

    Args:
        standardize: Scale each node to variance 1 first.
        binary: Give every edge the weight 1, as Zhang et al. do.
    """

    name = "covariance"

    def __init__(self, standardize: bool = True, binary: bool = True, **kwargs: Any) -> None:
        super().__init__(binary=binary, **kwargs)
        self.standardize = standardize

    def weights(self, values: Tensor, sfreq: float | None) -> Tensor:
        no_rule = self.threshold is None and self.top_k is None and self.density is None
        return covariance(values, _DEFAULT_THRESHOLD if no_rule else 0.0, self.standardize)
