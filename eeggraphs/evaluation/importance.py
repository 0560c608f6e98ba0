"""How much a model relies on each electrode, band or feature, on held-out subjects."""

import re
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from eeggraphs.data import DenseBatch, Samples, Signature
from eeggraphs.data.gaze import PREFIX
from eeggraphs.features.bands import BANDS, band_edges
from eeggraphs.models import Classifier

_MOST_WINDOWS = 128
_MOST_VALUES = 1 << 24
_MOST_FEATURES = 200

Hidden = tuple[str, str, Tensor, Tensor | None]


@torch.no_grad()
def importance(model: Classifier, train: Samples, test: Samples) -> dict[str, dict[str, float]]:
    """By kind and name: the fall in the true class's mean probability when that thing is hidden.

    What is hidden takes its training mean, in the node values and in the graph. From a signal, a
    band is filtered out. It is measured on up to 128 windows, spread over the test subjects. The
    log loss would not do: hiding anything makes an overconfident model look better by it.
    """
    nodes, values = test.signature.shape
    count = int(np.clip(_MOST_VALUES // (nodes**2 * (values + nodes)), 32, _MOST_WINDOWS))
    batch, usual = _spread(test, count), _spread(train, _MOST_WINDOWS)

    def confidence(x: Tensor, adj: Tensor | None) -> float:
        logits = model(x.to(model.device), None if adj is None else adj.to(model.device))
        return float(logits.float().cpu().softmax(dim=1).gather(1, batch.y[:, None]).mean())

    model.eval()
    whole, result = confidence(batch.x, batch.adj), dict[str, dict[str, float]]()
    for kind, name, x, adj in _hidden(test.signature, batch, usual):
        result.setdefault(kind, {})[name] = whole - confidence(x, adj)
    return result


def _spread(samples: Samples, count: int) -> DenseBatch:
    return samples.batch(np.unique(np.linspace(0, len(samples) - 1, count).astype(int)))


def _hidden(signature: Signature, batch: DenseBatch, usual: DenseBatch) -> Iterator[Hidden]:
    mean = usual.x.nanmean(dim=0)
    mean_graph = None if usual.adj is None else usual.adj.mean(dim=0)
    of_nodes = [set(name.split("/")) for name in signature.nodes]
    of_values = [set(name.split("/")) for name in signature.feature_names]

    def named(part: str, names: list[set[str]]) -> Tensor:
        return torch.tensor([part in parts for parts in names])

    def without(part: str) -> tuple[Tensor, Tensor | None]:
        rows, adj = named(part, of_nodes), batch.adj
        if adj is not None and mean_graph is not None:
            edges = rows[:, None] | rows
            if adj.ndim == 4:
                edges = (
                    edges | named(part, [{band} for band in signature.graph_bands])[:, None, None]
                )
            adj = torch.where(edges, mean_graph, adj)
        return torch.where(rows[:, None] | named(part, of_values), mean, batch.x), adj

    of_eeg = [
        name for name in signature.nodes + signature.feature_names if not name.startswith(PREFIX)
    ]
    parts = {part for name in of_eeg for part in name.split("/")}
    electrodes = signature.preprocessed.ch_names if signature.preprocessed else ()
    for electrode in (name for name in electrodes if name in parts):
        yield "electrodes", electrode, *without(electrode)
    if signature.is_signal and signature.sfreq:
        spectrum = torch.fft.rfft(batch.x)
        freqs = torch.fft.rfftfreq(batch.x.shape[-1], 1 / signature.sfreq)
        for band, (low, high) in BANDS.items():
            kept = spectrum * ((freqs < low) | (freqs >= high))
            yield "bands", band, torch.fft.irfft(kept, batch.x.shape[-1]), without(band)[1]
    elif signature.sfreq:
        bands = {
            p
            for p in (*parts, *signature.graph_bands)
            if p in BANDS or re.fullmatch(r"[\d.]+-[\d.]+", p)
        }
        for band in sorted(bands, key=band_edges):
            yield "bands", band, *without(band)
    if signature.montage is None and len(signature.nodes) <= _MOST_FEATURES:
        for row, name in enumerate(signature.nodes):
            x = batch.x.clone()
            x[:, row] = mean[row]
            yield "features", name, x, batch.adj
