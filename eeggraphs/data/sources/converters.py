"""From arrays, MNE objects and node features to PyG graphs, in one call."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import mne
import numpy as np
import torch
from numpy.typing import ArrayLike
from torch_geometric.data import Data

from eeggraphs.data.samples.labels import as_attribute
from eeggraphs.data.sources.node_features import graphs_of_features
from eeggraphs.data.sources.stacker import feature_names, node_values
from eeggraphs.electrodes import Montage, identify_channels
from eeggraphs.errors import InputError, listing, logger, require, unknown
from eeggraphs.features.base import FeatureLike, as_features
from eeggraphs.graphs import Given
from eeggraphs.graphs.base import DEFAULT_GRAPH, Graph, GraphLike, edges
from eeggraphs.io import Reading, Recording
from eeggraphs.io.cohorts.node_features import NodeFeatures
from eeggraphs.io.events.annotations import event_names
from eeggraphs.io.reading import VOLTS
from eeggraphs.io.recordings.recording import identify_info
from eeggraphs.io.values import as_numbers, for_each, names_for_each
from eeggraphs.preprocess import Preprocessing, preprocess
from eeggraphs.preprocess.notes import report_notes
from eeggraphs.preprocess.quality import unit_factor

Features = Sequence[FeatureLike] | FeatureLike
Ids = ArrayLike | None

_WINDOWS_FOR_AMPLITUDE = 32


def from_array(
    windows: ArrayLike,
    sfreq: float,
    ch_names: Sequence[str] | None = None,
    features: Features = "band_power",
    graph: GraphLike | None = "pearson",
    y: Ids = None,
    subject: Ids = None,
    recording: Ids = None,
    unit: str | None = None,
) -> list[Data]:
    """A graph for each window of an array, which is not filtered.

    Args:
        windows: `[windows, channels, times]`, or `[channels, times]` for one window.
        sfreq: The sampling rate in Hz.
        ch_names: The channels' labels. With them, the nodes are the scalp electrodes in
            canonical order and have `pos`. Without them, the nodes are the array's rows.
        features: The node features, by name or as objects. `signal` keeps the samples.
        graph: The graph, by name or as an object, or a list of several.
        y: The label of all windows, or of each. A number becomes a tensor, and text stays text.
        subject: The same for the subject's id.
        recording: The same for the recording's id.
        unit: That of the array: `V`, `mV`, `uV` or `nV`. It is converted to microvolts, which all
            other samples are in. Without it, the array is taken as it is.

    Returns:
        `Data` with `x`, `edge_index`, `edge_weight`, `feature_names` and `sfreq`, and as far as
        they are known `pos`, `ch_names`, `y`, `subject` and `recording`. Bands and several graphs
        are the columns of `edge_attr`, which `edge_names` names.
    """
    array = np.asarray(windows, dtype=float)
    array = array[None] if array.ndim == 2 else array
    require(array.ndim == 3, f"Give [windows, channels, times], not an array of {array.shape}.")
    montage = None
    if ch_names is not None:
        labels = list(ch_names)
        if len(labels) != array.shape[1] or len(set(labels)) < len(labels):
            raise InputError(
                f"The array has {array.shape[1]} channels and there are {len(set(labels))} "
                "different names. Give one for each, and put channels before times."
            )
        found = identify_channels(labels)
        _report_left_out(found.left_out)
        array, montage = array[:, [labels.index(label) for label in found.labels]], found.montage
    if unit is None:
        _report_amplitude(array, "Give its `unit`, such as unit='V'.")
    elif unit in VOLTS:
        array = array * (VOLTS[unit] / VOLTS["uV"])
    else:
        raise unknown("unit", unit, VOLTS)
    ids = {"y": y, "subject": subject, "recording": recording}
    return _graphs(array, sfreq, montage, features, graph, ids)


def from_epochs(
    epochs: mne.BaseEpochs,
    features: Features = "band_power",
    graph: GraphLike | None = "pearson",
    y: Ids = None,
    subject: Ids = None,
    recording: Ids = None,
    reading: Reading | None = None,
) -> list[Data]:
    """A graph for each epoch, from its scalp electrodes in microvolts; see `from_array`.

    The epochs are taken to be clean. Channels marked as bad are kept, with a warning. By default
    `y` is the name of each epoch's event, as a number if all names are whole numbers. Epochs that
    were made without events get none.
    """
    found = identify_info(epochs.info, reading or Reading())
    _report_left_out(found.left_out)
    if bads := [label for label in found.labels if label in epochs.info["bads"]]:
        logger.warning(f"Kept the bad channels {listing(bads)}; interpolate them first.")
    picks = [epochs.ch_names.index(label) for label in found.labels]
    array = epochs.get_data(picks, verbose="error") * 1e6
    _report_amplitude(array, "MNE's objects must hold volts.")
    # MNE gives epochs without events this one. The data come first, since that drops bad epochs.
    has_events = epochs.event_id != {"1": 1} or ("IGNORED",) in epochs.drop_log
    if y is None and has_events:
        names = event_names(epochs)
        y = list(map(int, names)) if all(name.isdecimal() for name in names) else names
    ids = {"y": y, "subject": subject, "recording": recording}
    return _graphs(array, epochs.info["sfreq"], found.montage, features, graph, ids)


def from_raw(
    raw: mne.io.BaseRaw,
    features: Features = "band_power",
    graph: GraphLike | None = "pearson",
    y: Ids = None,
    subject: Ids = None,
    recording: Ids = None,
    preprocessing: Preprocessing | None = None,
    reading: Reading | None = None,
) -> list[Data]:
    """A graph for each clean window of a recording, preprocessed as in `cv`; see `from_array`."""
    source = Recording.from_raw(raw, reading)
    _report_left_out(source.channels.left_out)
    windows = preprocess(source, preprocessing)
    for note in report_notes({source.name: windows.report}):
        logger.warning(note)
    ids = {"y": y, "subject": subject, "recording": recording}
    return _graphs(windows.data, windows.sfreq, windows.montage, features, graph, ids)


def from_features(
    x: ArrayLike,
    ch_names: Sequence[str] | None = None,
    graph: GraphLike | None = DEFAULT_GRAPH,
    y: Ids = None,
    subject: Ids = None,
    recording: Ids = None,
    *,
    adj: ArrayLike | None = None,
    pos: ArrayLike | None = None,
    feature_names: Sequence[str] | None = None,
) -> list[Data]:
    """A graph for each sample of ready-made node features; see `from_array` for the ids.

    Args:
        x: `[samples, nodes, features]`, or `[nodes, features]` for one. Every node is kept, in
            this order.
        ch_names: The nodes' names. If all are electrodes, the graphs have `pos`.
        graph: A graph of positions, such as `knn`, or of each sample's features, such as
            `pearson` or `KNN(space="features")`; or a list of several.
        adj: Your own weights in place of `graph`: `[nodes, nodes]` for all samples,
            `[samples, nodes, nodes]`, or `[samples, bands, nodes, nodes]`. 0 is no edge.
        pos: The nodes' positions `[nodes, coordinates]`, in place of the electrodes'.
        feature_names: A name for each feature, such as its band's.
    """
    values = as_numbers(x, "x")
    values = values[None] if values.ndim == 2 else values
    features = NodeFeatures.of_arrays(values, ch_names, feature_names, adj, pos)
    if adj is not None and (graph is DEFAULT_GRAPH or graph is None):
        graph = Given()
    builder = None if graph is None else Graph.create(graph)
    require(adj is None or isinstance(builder, Given), "Give either `graph` or `adj`, not both.")
    shared: dict[str, Any] = {}
    if ch_names is not None:
        shared["ch_names"] = features.nodes
    if feature_names is not None:
        shared["feature_names"] = features.feature_names
    if features.montage is not None:
        shared["pos"] = torch.tensor(features.montage.pos, dtype=torch.float32)
    graphs = [Data(own, **shared) for own in torch.from_numpy(features.x)]
    _add_ids(graphs, {"y": y, "subject": subject, "recording": recording})
    if builder is not None:
        for data, own in zip(graphs, cycle(_edges_of_features(features, builder))):
            data.update(own)
    return graphs


def _edges_of_features(features: NodeFeatures, graph: Graph) -> list[dict[str, Any]]:
    """Each sample's sparse graph, or the one that all share."""
    stack, columns = graphs_of_features(features, graph)
    if stack is None:
        return [edges(graph.adjacency(features.x[0]), graph)]
    names = {"edge_names": columns} if columns else {}
    return [edges(torch.from_numpy(stack[[i]][0]), graph) | names for i in range(len(stack))]


def _add_ids(graphs: list[Data], ids: dict[str, Ids]) -> None:
    for key, given in ids.items():
        if given is None:
            continue
        names = names_for_each(given, len(graphs), key)
        values = for_each(given, len(graphs), key)
        are_numbers = all(isinstance(value, int | float) for value in values)
        for data, value in zip(graphs, values if are_numbers else names, strict=True):
            data[key] = as_attribute(value)


def _report_left_out(labels: Sequence[str]) -> None:
    if labels:
        logger.warning(f"Channels left out, as no scalp electrodes in use: {listing(labels)}.")


def _report_amplitude(microvolts: np.ndarray, remedy: str) -> None:
    some = microvolts[:: max(1, len(microvolts) // _WINDOWS_FOR_AMPLITUDE)]
    amplitude = float(np.median(some.std(axis=-1))) if some.size else 0.0
    if np.isfinite(amplitude) and unit_factor(amplitude) != 1:
        logger.warning(
            f"The signal is taken to be in microvolts, but its standard deviation is "
            f"{amplitude:.2g}, which no EEG has. {remedy}"
        )


def _graphs(
    windows: np.ndarray,
    sfreq: float,
    montage: Montage | None,
    features: Features,
    graph: GraphLike | None,
    ids: dict[str, Ids],
) -> list[Data]:
    steps, (_, channels, times) = as_features(features), windows.shape
    x = node_values(windows, sfreq, steps)
    nodes = [str(i) for i in range(channels)] if montage is None else list(montage.ch_names)
    names = feature_names(steps, nodes, times, sfreq, x.shape[-1])
    shared: dict[str, Any] = {"sfreq": float(sfreq), "feature_names": names}
    if montage is not None:
        shared |= {"pos": torch.tensor(montage.pos, dtype=torch.float32), "ch_names": nodes}
    graphs = [Data(values, **shared) for values in torch.from_numpy(x)]

    _add_ids(graphs, ids)
    if graph is not None:
        builder = Graph.create(graph)
        _add_edges(graphs, windows, montage, builder)
    return graphs


def _add_edges(
    graphs: list[Data], windows: np.ndarray, montage: Montage | None, builder: Graph
) -> None:
    if montage is None and any(part.source == "positions" for part in builder.parts):
        raise InputError(f"The graph '{builder.name}' needs positions. Give `ch_names`.")
    pos, names = None if montage is None else montage.pos, None
    for data, signal in zip(graphs, windows, strict=True):
        sources = Data(data.x, pos=pos, signal=signal, sfreq=data.sfreq)
        data.update(edges(builder.dense(sources), builder))
        if data.edge_attr is not None:
            data.edge_names = names = names or _edge_names(builder, sources)


def _edge_names(builder: Graph, sources: Data) -> list[str]:
    adjs = [part.dense(sources) for part in builder.parts]
    return builder.column_names([len(adj) if adj.ndim == 3 else 0 for adj in adjs])
