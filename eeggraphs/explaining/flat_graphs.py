"""Find the graphs whose edges are all alike, as those of a learned graph that has collapsed are."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from eeggraphs.data import Signature
from eeggraphs.training.inputs.edges import is_control

# The standard deviation of the edges, as a share of their mean.
_FLAT = 0.01


def flat_graphs(signature: Signature, folds: Sequence[dict[str, Any]]) -> dict[str, int]:
    """By a graph's name, the folds in which it is flat. A mean over the folds would hide some.

    Args:
        signature: The samples. A control is meant to be flat, and does not count.
        folds: Each fold's `adjacency`, as its record has it.
    """
    if is_control(signature):
        return {}
    flat = (name for fold in folds for name, table in fold.items() if _is_flat(table["data"]))
    return dict(Counter(flat))


def _is_flat(weights: list[list[float]]) -> bool:
    adj = np.array(weights, dtype=float)
    edges = adj[~np.eye(len(adj), dtype=bool)]
    return len(adj) > 2 and bool(edges.std() < _FLAT * abs(edges.mean()))
