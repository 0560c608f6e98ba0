"""Centre each group of recordings on its own mean, so that people or sites become comparable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eeggraphs.data.samples.batches import Dense, with_gaps
from eeggraphs.data.samples.graph_stack import CentredGraphs
from eeggraphs.data.samples.samples import Samples, evenly_spread
from eeggraphs.data.samples.signature import Signature
from eeggraphs.preprocess.recenter import inverse_root

_DENSE = 0.95
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Alignment:
    """A cohort's samples before they are aligned, and their groups. It uses no label.

    Features and dense graphs lose their group's mean, in which each recording or trial counts
    once. A signal is whitened by the group's mean covariance, and the feature `band_covariance` by
    its log-Euclidean mean in each band.

    Attributes:
        samples: All of them, as they were made.
        group: The group of each recording or trial.
    """

    samples: Samples
    group: np.ndarray

    def aligned(self, signature: Signature, rows: np.ndarray, training: np.ndarray) -> Samples:
        """The samples of some recordings.

        Args:
            signature: That of the result, which says which graphs to centre.
            rows: A mask of the recordings.
            training: A mask of those that a model is trained on. A group that has any takes its
                mean from them alone, so that no held-out recording shapes a training sample.
        """
        raw, stack = self.samples, self.samples.stored_adj
        chosen = raw.take(rows[raw.recording])
        groups, place = np.unique(self.group[chosen.recording], return_inverse=True)
        x, centres = np.empty((len(chosen), *signature.shape), np.float32), []
        for index, group in enumerate(groups):
            members = self.group == group
            members &= training if (members & training).any() else rows
            reference = raw.take(members[raw.recording])
            align, own = _node_alignment(reference), np.flatnonzero(place == index)
            for chunk in chosen.take(own).chunks():
                x[own[chunk.position.numpy()]] = align(chunk.x.numpy())
            if signature.centred_graphs:
                centres.append(_graph_centre(reference, signature.centred_graphs))
        if stack is not None and centres:
            centre_of_row = np.zeros(len(stack), int)
            centre_of_row[chosen.adj_rows] = place
            stack = CentredGraphs(stack, np.stack(centres), centre_of_row)
        return chosen.changed(signature=signature, x=x, x_rows=np.arange(len(x)), adj=stack)

    def reaches_beyond(self, rows: np.ndarray) -> bool:
        """Whether a group has recordings both in this mask and outside it."""
        return bool(np.isin(self.group[~rows], self.group[rows]).any())


def with_centred_graphs(samples: Samples) -> Signature:
    """Their signature, once aligned. A sparse graph is not centred, which would fill it."""
    signature, stack = samples.signature, samples.stored_adj
    if stack is None or len(stack) == 1:
        return signature
    adj = with_gaps(samples.batch(evenly_spread(len(samples), 64))).adj
    assert adj is not None
    nodes = adj.shape[-1]
    graphs = adj.numpy().reshape(len(adj), -1, nodes, nodes)[..., ~np.eye(nodes, dtype=bool)]
    # The median, since a flat channel leaves a few samples without its edges.
    pairs = np.isfinite(graphs).sum(axis=-1).clip(1)
    density = np.median((np.abs(graphs) > 0).sum(axis=-1) / pairs, axis=0)
    return replace(signature, centred_graphs=tuple(np.flatnonzero(density >= _DENSE).tolist()))


def _node_alignment(reference: Samples) -> Callable[[np.ndarray], np.ndarray]:
    """What aligns the node values of this group."""
    signature = reference.signature
    signal, bands = signature.columns_of("signal"), signature.matrix_columns("band_covariance")
    centre = _mean(reference, lambda chunk: with_gaps(chunk).x.numpy())
    centre[:, signal] = 0

    def covariance(chunk: Dense) -> np.ndarray:
        windows = chunk.x.numpy()[..., signal].astype(float)
        return windows @ windows.mT / len(signal)

    def logarithms(chunk: Dense) -> np.ndarray:
        return _of_eigenvalues(chunk.x.numpy()[..., bands].swapaxes(1, 2), _log)

    of_signal = inverse_root(_mean(reference, covariance)) if len(signal) else None
    of_bands = None
    if len(bands):
        of_bands = _of_eigenvalues(_mean(reference, logarithms), lambda own: np.exp(-own / 2))

    def align(x: np.ndarray) -> np.ndarray:
        aligned = x - centre
        aligned[np.abs(aligned) <= _ROUNDING * np.abs(centre)] = 0  # Or a scaler would blow it up.
        if of_signal is not None:
            aligned[..., signal] = of_signal @ x[..., signal]
        if of_bands is not None:
            aligned[..., bands] = (of_bands @ x[..., bands].swapaxes(1, 2) @ of_bands).swapaxes(
                1, 2
            )
        return aligned

    return align


def _graph_centre(reference: Samples, columns: Sequence[int]) -> np.ndarray:
    mean = _mean(reference, lambda chunk: np.asarray(with_gaps(chunk).adj)).astype(np.float32)
    by_column = mean.reshape(-1, *mean.shape[-2:])
    by_column[~np.isin(np.arange(len(by_column)), columns)] = 0
    return mean


def _mean(samples: Samples, values: Callable[[Dense], np.ndarray]) -> np.ndarray:
    """The mean of the recordings' means. Missing values do not count."""
    _, recording, counts = np.unique(samples.recording, return_inverse=True, return_counts=True)
    total = known = np.zeros(())
    for chunk in samples.chunks():
        own, weight = values(chunk), 1 / counts[recording[chunk.position.numpy()]]
        total = total + np.tensordot(weight, np.nan_to_num(own), 1)
        known = known + np.tensordot(weight, ~np.isnan(own), 1)
    return total / np.where(known > 0, known, 1)


def _of_eigenvalues(matrices: np.ndarray, function: Callable[..., np.ndarray]) -> np.ndarray:
    values, axes = np.linalg.eigh(matrices.astype(float))
    return (axes * function(values)[..., None, :]) @ axes.mT


def _log(eigenvalues: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(eigenvalues, 1e-10 * eigenvalues[..., -1:] + 1e-30))
