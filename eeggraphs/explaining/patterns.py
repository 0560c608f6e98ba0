"""Which edges go with the target, by the patterns of a model that reads them.

A weight may be large only to cancel noise in another edge, and small because other edges say the
same. A pattern has neither fault (Haufe et al. 2014, doi:10.1016/j.neuroimage.2013.10.067): it is
an input's covariance with the model's output. With both standardised, that is their correlation,
which compares between graphs and needs no linear model.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch

from eeggraphs.data import Samples
from eeggraphs.training import Classifier

STRONGEST_SHARE = 0.1
"""An edge counts as found in a fold if it is among this share of its graph and band."""


@torch.no_grad()
def edge_patterns(model: Classifier, samples: Samples) -> np.ndarray:
    """`[classes, graphs, nodes, nodes]`: each edge's correlation with each of the model's outputs.

    Args:
        model: A fitted model that reads edges. It is left in evaluation mode.
        samples: Those to measure on, usually the training samples.
    """
    if model.edge_reader is None:
        raise ValueError("This model reads no edges. Fit it with read_edges, on a signal graph.")
    model.eval()
    scores, total, squares, products = [], 0.0, 0.0, 0.0
    for chunk in samples.chunks():
        chunk = model.transfer_batch_to_device(chunk, model.device, 0)
        score = model.prediction_target.contrasts(model(chunk).float().cpu())
        edges = model.edge_reader.standardize(chunk.adj).flatten(1).float().cpu()
        edges = edges.expand(len(score), -1)  # A graph that all samples share comes once.
        scores.append(score.numpy())
        total += edges.sum(dim=0).double().numpy() / len(samples)
        squares += edges.square().sum(dim=0).double().numpy() / len(samples)
        products += (score.T @ edges).double().numpy() / len(samples)
    all_scores = np.concatenate(scores).astype(float)
    covariance = products - np.outer(all_scores.mean(axis=0), total)
    spread = np.outer(all_scores.std(axis=0), np.sqrt(np.maximum(squares - total**2, 0)))
    correlation = covariance / np.where(spread > 0, spread, np.inf)
    return correlation.reshape(-1, *model.edge_reader.mean.shape)


def fold_patterns(model: Classifier, train: Samples) -> list[dict[str, Any]]:
    """A fold's patterns as plain values, for each class, graph and band.

    Of two classes only the positive one is kept, since the other's pattern is its negative.
    """
    if model.edge_reader is None:
        return []
    signature, patterns = model.signature, edge_patterns(model, train)
    labels = [signature.positive] if len(signature.classes) == 2 else signature.classes
    mirrored = model.edge_reader.mirrored().tolist()
    records = []
    for label in labels:
        for column, (graph, band) in enumerate(signature.graph_columns):
            pairs = _pairs(len(signature.nodes), mirrored[column])
            pattern = patterns[signature.classes.index(str(label)), column][pairs]
            records.append(
                {
                    "label": label,
                    "graph": graph,
                    "band": band,
                    "nodes": signature.nodes,
                    "mirrored": mirrored[column],
                    "pattern": pattern.round(4).tolist(),
                }
            )
    return records


def pattern_table(folds: Sequence[list[dict[str, Any]]]) -> pd.DataFrame:
    """`edge_patterns.csv`, from each fold's `fold_patterns`. The strongest edge comes first."""
    grouped = defaultdict(list)
    for own in (record for records in folds for record in records):
        key = own["label"], own["graph"], own["band"], tuple(own["nodes"]), own["mirrored"]
        grouped[key].append(own["pattern"])
    tables = []
    for (label, graph, band, nodes, mirrored), patterns in grouped.items():
        source, target = _pairs(len(nodes), mirrored)
        if len(source):
            names = np.array(nodes)
            about = {"label": label, "graph": graph, "band": band}
            about |= {"source": names[source], "target": names[target]}
            tables.append(pd.DataFrame(about | _over_folds(np.array(patterns))))
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables).sort_values("pattern", key=np.abs, ascending=False, kind="stable")


def _over_folds(patterns: np.ndarray) -> dict[str, Any]:
    """The summary of `[folds, edges]`."""
    mean, strength = patterns.mean(axis=0), np.abs(patterns)
    strongest = strength >= np.quantile(strength, 1 - STRONGEST_SHARE, axis=1, keepdims=True)
    found = strongest & (patterns * mean > 0)
    return {
        "pattern": mean.round(4),
        "sd": patterns.std(axis=0).round(4),
        "stability": found.mean(axis=0).round(4),
        "folds": len(patterns),
    }


def _pairs(nodes: int, mirrored: bool) -> tuple[np.ndarray, ...]:
    """The edges between different nodes: each pair once if the graph mirrors it."""
    return np.triu_indices(nodes, 1) if mirrored else np.nonzero(~np.eye(nodes, dtype=bool))
