"""What the probe scores honestly, under a split by window, and under shuffled labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import mean_absolute_error, r2_score
from torch import Tensor

from eeggraphs.auditing.association import association_for, rank_auc
from eeggraphs.auditing.permutation import shuffled_labels
from eeggraphs.auditing.probe import probe_scores, smoother, standardized
from eeggraphs.data import Dataset, Samples, Split
from eeggraphs.data.samples.batches import Dense
from eeggraphs.training.inputs.scaler import constant_values

_MOST_VALUES = 1 << 25
_FEWEST_WINDOWS = 5


def window_split(dataset: Dataset, splits: Sequence[Split], seed: int) -> dict[str, Any] | None:
    """A linear model's scores for windows, split `by_subject` and, leakily, by window.

    `None` if every subject has a single sample, so that the two splits are the same thing.
    """
    samples, rng = _without_rounding(dataset.samples), np.random.default_rng(seed)
    if len(samples) == len(dataset.cohort.subjects):
        return None
    # A few windows of each recording, if all would not fit in memory.
    most = max(
        _FEWEST_WINDOWS,
        _MOST_VALUES // _values(samples.batch([0])).numel() // len(dataset.cohort.table),
    )
    place = np.arange(len(samples)) - np.searchsorted(samples.recording, samples.recording)
    samples = samples.take(place < most)
    x, y = _values(samples.batch()).numpy(), samples.y
    ids = np.array(dataset.cohort.subjects)[samples.subject]
    dealt = np.empty(len(y), dtype=int)
    dealt[np.lexsort((rng.random(len(y)), y))] = np.arange(len(y)) % len(splits)
    ways = {
        "by_subject": [np.isin(ids, split.test) for split in splits],
        "leaky_by_window": [dealt == fold for fold in range(len(splits))],
    }
    scores = _number_scores if samples.signature.regression else _class_scores
    result: dict[str, Any] = {name: scores(x, y, tests) for name, tests in ways.items()}
    honest, leaky = result.values()
    return result | {"inflation": {name: leaky[name] - honest[name] for name in honest}}


def permutation_test(
    dataset: Dataset, splits: Sequence[Split], permutations: int, seed: int
) -> dict[str, Any]:
    """The probe's held-out score on recordings' means, against that under shuffled labels."""
    samples, table = _without_rounding(dataset.samples), dataset.cohort.table
    means, first = samples.means_of(_values)
    matrix = smoother(means, (table["subject"].isin(split.test).to_numpy() for split in splits))
    measure = association_for(dataset.cohort)
    shuffled = shuffled_labels(measure.labels, samples.subject[first], permutations, seed)
    scores = probe_scores(matrix, np.vstack([measure.labels, shuffled]), measure)
    return {
        measure.name: float(scores[0]),
        "p_value": float((scores >= scores[0] - 1e-12).mean()),
        "permutations": permutations,
        f"null_{measure.name}s": scores[1:].round(4).tolist(),
    }


def _without_rounding(samples: Samples) -> Samples:
    """With 0 for means that cancel, whose rounding error the probes would scale up."""
    if samples.rounding is None:
        return samples
    return samples.changed(x=np.where(constant_values(samples).numpy(), 0, samples.x))


def _values(batch: Dense) -> Tensor:
    """`[samples, values]`: the node features, and the upper triangles of any graphs."""
    if batch.adj is None:
        return batch.x.flatten(1)
    row, col = torch.triu_indices(*batch.adj.shape[-2:])
    edges = batch.adj[..., row, col].flatten(1).expand(len(batch.x), -1)
    return torch.cat([batch.x.flatten(1), edges], dim=1)


def _class_scores(x: np.ndarray, y: np.ndarray, tests: list[np.ndarray]) -> dict[str, float]:
    classes = np.unique(y)
    p = np.zeros((len(y), len(classes)))
    for test in tests:
        z = standardized(x, ~test)
        model = LogisticRegression(
            C=min(0.1, 20 / x.shape[1]), class_weight="balanced", max_iter=1000
        )
        p[test] = model.fit(z[~test], y[~test]).predict_proba(z[test])
    return {
        "accuracy": float((p.argmax(axis=1) == y).mean()),
        "auc": float(np.mean([rank_auc(p[:, c], y == c) for c in classes])),
    }


def _number_scores(x: np.ndarray, y: np.ndarray, tests: list[np.ndarray]) -> dict[str, float]:
    predicted = np.zeros(len(y))
    for test in tests:
        z = standardized(x, ~test)
        predicted[test] = Ridge(max(10, x.shape[1])).fit(z[~test], y[~test]).predict(z[test])
    return {"mae": float(mean_absolute_error(y, predicted)), "r2": float(r2_score(y, predicted))}
