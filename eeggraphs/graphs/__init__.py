"""Graph constructions: batched pure functions, and a thin PyG transform over each.

A function returns a symmetric adjacency `(..., nodes, nodes)` with a zero diagonal, unless it
says otherwise. It takes tensors or arrays, and returns a tensor on its input's device.
"""

from eeggraphs.graphs.base import Graph
from eeggraphs.graphs.controls import Complete, Identity, Random, complete, identity, random
from eeggraphs.graphs.correlation import (
    Covariance,
    PartialCorrelation,
    Pearson,
    covariance,
    partial_correlation,
    pearson,
)
from eeggraphs.graphs.envelope import AEC, aec
from eeggraphs.graphs.given import Given
from eeggraphs.graphs.learning import Learned, learned
from eeggraphs.graphs.logarithm import (
    Instantaneous,
    Lagged,
    LogCovariance,
    instantaneous,
    lagged,
    log_covariance,
)
from eeggraphs.graphs.multi import MultiGraph
from eeggraphs.graphs.refining import refine
from eeggraphs.graphs.spatial import (
    KNN,
    Distance,
    Gaussian,
    Shortest,
    distance,
    gaussian,
    knn,
    shortest,
)
from eeggraphs.graphs.spectral import (
    PLV,
    WPLI,
    Coherence,
    ImaginaryCoherence,
    coherence,
    imaginary_coherence,
    plv,
    wpli,
)

__all__ = [
    "AEC",
    "KNN",
    "PLV",
    "WPLI",
    "Coherence",
    "Complete",
    "Covariance",
    "Distance",
    "Gaussian",
    "Given",
    "Graph",
    "Identity",
    "ImaginaryCoherence",
    "Instantaneous",
    "Lagged",
    "Learned",
    "LogCovariance",
    "MultiGraph",
    "PartialCorrelation",
    "Pearson",
    "Random",
    "Shortest",
    "aec",
    "coherence",
    "complete",
    "covariance",
    "distance",
    "gaussian",
    "identity",
    "imaginary_coherence",
    "instantaneous",
    "knn",
    "lagged",
    "learned",
    "log_covariance",
    "partial_correlation",
    "pearson",
    "plv",
    "random",
    "refine",
    "shortest",
    "wpli",
]
