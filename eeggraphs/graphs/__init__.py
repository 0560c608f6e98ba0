"""Graph constructions: batched pure functions, and a thin PyG transform over each.

A function returns a symmetric adjacency `(..., nodes, nodes)` with a zero diagonal, unless it
says otherwise. It takes tensors or arrays, and returns a tensor on its input's device.
"""

from eeggraphs.graphs.base import Graph
from eeggraphs.graphs.controls import Complete, Identity, Random, complete, identity, random
from eeggraphs.graphs.correlation import Covariance, Pearson, covariance, pearson
from eeggraphs.graphs.learning import Learned, learned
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
from eeggraphs.graphs.spectral import PLV, WPLI, Coherence, coherence, plv, wpli

__all__ = [
    "KNN",
    "PLV",
    "WPLI",
    "Coherence",
    "Complete",
    "Covariance",
    "Distance",
    "Gaussian",
    "Graph",
    "Identity",
    "Learned",
    "Pearson",
    "Random",
    "Shortest",
    "coherence",
    "complete",
    "covariance",
    "distance",
    "gaussian",
    "identity",
    "knn",
    "learned",
    "pearson",
    "plv",
    "random",
    "refine",
    "shortest",
    "wpli",
]
