"""How much a model relies on each electrode, band, graph or feature, on held-out subjects."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import torch
from torch import Tensor

from eeggraphs.data import PaddedBatch, Samples, Signature
from eeggraphs.data.samples.batches import Dense
from eeggraphs.data.samples.samples import evenly_spread
from eeggraphs.data.sources.gaze import PREFIX
from eeggraphs.features.bands import BANDS, band_edges
from eeggraphs.training import Classifier

_MOST_WINDOWS = 128
_MOST_VALUES = 1 << 24
_MOST_FEATURES = 200
_CACHED_VALUES = 1 << 20

Hidden = tuple[str, str, Tensor, Tensor | None]


@torch.no_grad()
def importance(model: Classifier, train: Samples, test: Samples) -> dict[str, dict[str, float]]:
    """By kind and name: the fall in the target's mean `support` when that thing is hidden.

    What is hidden takes its training mean, in the node values and in the graph. From a signal, a
    band is filtered out. Where the model reads edges, each graph is hidden too, and so are the node
    features as a whole; a named band then takes the narrower ones within it along.

    It is measured on up to 128 windows, spread over the test subjects. The loss would not do:
    hiding anything makes an overconfident model look better by it.

    For a model of any nodes, those windows are of the commonest montage, and give the mean too.
    """
    if model.signature.own_nodes:
        if test.signature.montage is None:
            return {}
        train = test = _of_commonest_montage(test.padded())
    signature = test.signature
    nodes, values = signature.shape
    edges_of_node = nodes * len(signature.graph_columns)
    count = int(np.clip(_MOST_VALUES // (nodes**2 * (values + edges_of_node)), 32, _MOST_WINDOWS))
    windows, usual = _spread(test, count), _spread(train, _MOST_WINDOWS).batch()
    means = usual.x.nanmean(dim=0), None if usual.adj is None else usual.adj.mean(dim=0)

    def confidence(x: Tensor, adj: Tensor | None, batch: Dense) -> float:
        inputs = [x, adj, *(batch[-2:] if isinstance(batch, PaddedBatch) else ())]
        outputs = model(*(own if own is None else own.to(model.device) for own in inputs))
        return float(model.prediction_target.support(outputs.float().cpu(), batch.y).sum())

    model.eval()
    reads_edges = model.edge_reader is not None or signature.log_spectrum is not None
    result: dict[str, dict[str, float]] = {}
    # Each batch is run once for every electrode, so it should stay in the processor's cache.
    for batch in windows.chunks(most=max(1, _CACHED_VALUES // (nodes * edges_of_node))):
        whole = confidence(batch.x, batch.adj, batch)
        for kind, name, x, adj in _hidden(signature, batch, *means, reads_edges):
            falls = result.setdefault(kind, {})
            fall = (whole - confidence(x, adj, batch)) / len(windows)
            falls[name] = falls.get(name, 0.0) + fall
    return result


def _of_commonest_montage(samples: Samples) -> Samples:
    montage = samples.montages()
    rows = np.flatnonzero(montage == np.bincount(montage).argmax())
    count = int(np.clip(_MOST_VALUES // len(samples.signature.nodes) ** 3 // 32, 8, _MOST_WINDOWS))
    return samples.of_one_montage(rows[evenly_spread(len(rows), count)])


def _spread(samples: Samples, count: int) -> Samples:
    return samples.take(evenly_spread(len(samples), count))


def _hidden(
    signature: Signature,
    batch: Dense,
    mean: Tensor,
    mean_graph: Tensor | None,
    reads_edges: bool,
) -> Iterator[Hidden]:
    of_nodes = [set(name.split("/")) for name in signature.nodes]
    of_values = [set(name.split("/")) for name in signature.feature_names]
    graphs, graph_bands = zip(*signature.graph_columns, strict=True)

    def named(parts: Collection[str], names: list[set[str]]) -> Tensor:
        return torch.tensor([not own.isdisjoint(parts) for own in names])

    def graph_without(rows: Tensor, columns: Tensor) -> Tensor | None:
        if batch.adj is None or mean_graph is None:
            return None
        adj, nodes = batch.adj.clone(), rows.nonzero()[:, 0]
        adj[..., nodes, :] = mean_graph[..., nodes, :]
        adj[..., nodes] = mean_graph[..., nodes]
        if adj.ndim == 4:
            adj[:, columns] = mean_graph[columns]
        elif columns.any():
            adj[:] = mean_graph
        return adj

    def without(*parts: str) -> tuple[Tensor, Tensor | None]:
        rows, columns = named(parts, of_nodes), named(parts, [{band} for band in graph_bands])
        x = torch.where(rows[:, None] | named(parts, of_values), mean, batch.x)
        return x, graph_without(rows, columns)

    of_eeg = [
        name for name in signature.nodes + signature.feature_names if not name.startswith(PREFIX)
    ]
    parts = {part for name in of_eeg for part in name.split("/")}
    if signature.ready_made and not signature.nodes_are_features:
        no_columns = torch.zeros(len(graphs), dtype=torch.bool)
        for name, rows in zip(signature.nodes, torch.eye(len(of_nodes)).bool(), strict=True):
            # A number names a node and a feature alike, and so does not say what to hide.
            values = named([] if name.isdigit() else [name], of_values)
            x = torch.where(rows[:, None] | values, mean, batch.x)
            yield "electrodes", name, x, graph_without(rows, no_columns)
    electrodes = signature.preprocessed.ch_names if signature.preprocessed else ()
    for electrode in (name for name in electrodes if name in parts):
        yield "electrodes", electrode, *without(electrode)
    if signature.is_signal and signature.sfreq:
        spectrum = torch.fft.rfft(batch.x)
        freqs = torch.fft.rfftfreq(batch.x.shape[-1], 1 / signature.sfreq)
        for band, (low, high) in BANDS.items():
            kept = spectrum * ((freqs < low) | (freqs >= high))
            within = _band_groups([band, *graph_bands], reads_edges)[band]
            yield "bands", band, torch.fft.irfft(kept, batch.x.shape[-1]), without(*within)[1]
    elif signature.sfreq or signature.ready_made:
        for band, within in _band_groups([*parts, *graph_bands], reads_edges).items():
            yield "bands", band, *without(*within)
    if reads_edges:
        no_rows = torch.zeros(len(of_nodes), dtype=torch.bool)
        for graph in dict.fromkeys(graphs):
            columns = torch.tensor([own == graph for own in graphs])
            yield "graphs", graph, batch.x, graph_without(no_rows, columns)
        yield "graphs", "node features", mean.expand_as(batch.x), batch.adj
    if signature.nodes_are_features and len(signature.nodes) <= _MOST_FEATURES:
        for row, name in enumerate(signature.nodes):
            x = batch.x.clone()
            x[:, row] = mean[row]
            yield "features", name, x, batch.adj


def _band_groups(parts: Collection[str], nested: bool) -> dict[str, list[str]]:
    """Of the parts that name bands: each one, with what is hidden along with it.

    If `nested`, a named band such as `alpha` takes the narrower ones within it.
    """
    edges = {p: band_edges(p) for p in parts if p in BANDS or re.fullmatch(r"[\d.]+-[\d.]+", p)}
    named = [band for band in edges if nested and band in BANDS]
    groups: dict[str, list[str]] = {}
    for band in sorted(edges, key=edges.__getitem__):
        low, high = edges[band]
        around = (wide for wide in named if edges[wide][0] <= low and high <= edges[wide][1])
        groups.setdefault(next(around, band), []).append(band)
    return groups
