"""Compute node features and graphs through the cache, and stack them for a whole cohort."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from eeggraphs.cache import Cache
from eeggraphs.cache.keys import class_version, code_version, digest
from eeggraphs.cache.store import Entry, Result
from eeggraphs.data.samples.graph_stack import GraphStack, PackedGraph, pack, pad_packed
from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, listing
from eeggraphs.features import Feature, Signal, compute_features
from eeggraphs.graphs import Graph, Learned
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.registry import Step

_CHUNK_VALUES = 1 << 19


def node_values(windows: np.ndarray, sfreq: float, features: Sequence[Feature]) -> np.ndarray:
    """The features of `[windows, channels, times]`, as float32."""
    values = compute_features(windows, sfreq, features).astype(np.float32)
    if values.shape[:2] != windows.shape[:2] or values.ndim != 3 or not np.isfinite(values).all():
        raise InputError(
            f"{features} must give finite values of shape (windows, channels, features), "
            f"but gave {values.shape} for windows {windows.shape}. Correct the feature."
        )
    return values


def feature_names(
    features: Sequence[Feature], ch_names: Sequence[str], samples: int, sfreq: float, width: int
) -> list[str]:
    """The name of each of a node's `width` values; numbers, if the features do not name all."""
    names = [name for feature in features for name in feature.names(ch_names, samples, sfreq)]
    return names if len(names) == width else [f"feature/{i}" for i in range(width)]


def fixed_graph(graph: Graph, nodes: Montage) -> np.ndarray | None:
    """`[1, (columns,) nodes, nodes]` for a graph that all samples share; `None` if learned."""
    if isinstance(graph, Learned):
        return None
    return graph.adjacency(nodes.pos).float().numpy()[None]


def step_version(step: Step) -> str:
    """The step's `class_version`, kept on the class: a worker has no file for a script's class."""
    cls: Any = type(step)
    if "_code_version" not in vars(cls):
        cls._code_version = class_version(cls)
    return cls._code_version


@dataclass
class Stacker:
    """Builds a cohort's stacks from its recordings' cached windows, a few windows at a time.

    A recording that keeps its own electrodes is computed on those, and then padded to `nodes`.
    """

    windows: Sequence[Entry]
    montage: Montage
    nodes: Montage
    sfreq: float
    store: Cache
    progress: Progress | None = None

    def mask(self, paths: Mapping[str, str]) -> np.ndarray | None:
        """`[samples, nodes]`: the nodes that each has, if the recordings keep their own.

        Args:
            paths: By the key of its windows, what messages call each recording.
        """
        if not self._has_own_nodes:
            return None
        masks = np.array([np.isin(self.nodes.ch_names, self._names(own)) for own in self.windows])
        if few := [paths[own.key] for own in self.windows if len(self._names(own)) < 2]:
            raise InputError(
                f"{listing(few, 4)}: fewer than 2 of the chosen electrodes are usable. Widen "
                "--data.region or --data.electrodes, or leave the recording out."
            )
        return masks.repeat([len(own.meta["starts"]) for own in self.windows], axis=0)

    def features(self, features: Sequence[Feature]) -> np.ndarray:
        """`[samples, nodes, values]`. Each feature is cached alone, for other sets to share."""

        def of_recording(windows: Entry) -> np.ndarray:
            parts = [
                # The signal is in the cache already.
                windows.array()[:, self._rows(windows)]
                if type(feature) is Signal
                else self._cached(windows, [feature], partial(self._values, features=[feature]))
                for feature in features
            ]
            return self._padded(np.concatenate(parts, axis=-1), windows)

        return self._stack("Computing features", features, of_recording)

    def graphs(self, graph: Graph, features: Sequence[Feature]) -> GraphStack | None:
        """The samples' graphs. Of several, each is cached alone, for other sets to share."""
        if isinstance(graph, Learned):
            return None
        parts = [PackedGraph(self._packed(part, features), part.symmetry) for part in graph.parts]
        return GraphStack(parts, len(self.nodes))

    def _packed(self, graph: Graph, features: Sequence[Feature]) -> np.ndarray:
        if not graph.per_sample and self._has_own_nodes:
            return self._stack("Building graphs", [graph], partial(self._of_positions, graph))
        if not graph.per_sample:
            return pack(graph.adjacency(self.nodes.pos).float(), graph)[None]
        from_signal = graph.source == "signal"
        steps: list[Step] = [graph] if from_signal else [graph, *features]

        def compute(signal: np.ndarray) -> np.ndarray:
            values = signal if from_signal else self._values(signal, features)
            return pack(graph.adjacency(values, self.sfreq).float(), graph)

        def of_recording(windows: Entry) -> np.ndarray:
            return self._padded_graphs(self._cached(windows, steps, compute), windows, graph)

        return self._stack("Building graphs", steps, of_recording)

    def _of_positions(self, graph: Graph, windows: Entry) -> np.ndarray:
        one = pack(graph.adjacency(self.nodes.pick(self._names(windows)).pos).float(), graph)
        return self._padded_graphs(one[None], windows, graph).repeat(len(windows.meta["starts"]), 0)

    @property
    def _has_own_nodes(self) -> bool:
        return "electrodes" in self.windows[0].meta

    def _names(self, windows: Entry) -> Sequence[str]:
        """The nodes that a recording has."""
        if not self._has_own_nodes:
            return self.nodes.ch_names
        return [name for name in self.nodes.ch_names if name in windows.meta["electrodes"]]

    def _rows(self, windows: Entry) -> list[int]:
        electrodes = windows.meta.get("electrodes", self.montage.ch_names)
        return [electrodes.index(name) for name in self._names(windows)]

    def _padded(self, x: np.ndarray, windows: Entry) -> np.ndarray:
        if x.shape[1] == len(self.nodes):
            return x
        padded = np.zeros((len(x), len(self.nodes), x.shape[-1]), x.dtype)
        padded[:, self.nodes.index(self._names(windows))] = x
        return padded

    def _padded_graphs(self, packed: np.ndarray, windows: Entry, graph: Graph) -> np.ndarray:
        if len(names := self._names(windows)) == len(self.nodes):
            return packed
        return pad_packed(packed, np.isin(self.nodes.ch_names, names), graph)

    def _values(self, signal: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
        return node_values(signal, self.sfreq, features)

    def _key(self, source: object, nodes: Sequence[str], steps: Sequence[Step]) -> str:
        how = [(step.spec(), step_version(step)) for step in steps]
        return digest(source, list(nodes), how, code_version("features", "graphs", "data"))

    def _cached(
        self, windows: Entry, steps: Sequence[Step], compute: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        def result() -> Result:
            signal, rows = windows.array(), self._rows(windows)
            size = max(1, _CHUNK_VALUES // (len(rows) * signal.shape[-1]))
            return {}, (compute(signal[i : i + size, rows]) for i in range(0, len(signal), size))

        return self.store.fetch(self._key(windows.key, self._names(windows), steps), result).array()

    def _stack(
        self, label: str, steps: Sequence[Step], of_recording: Callable[[Entry], np.ndarray]
    ) -> np.ndarray:
        def pieces() -> Iterator[np.ndarray]:
            for done, windows in enumerate(self.windows, start=1):
                yield of_recording(windows)
                if self.progress:
                    self.progress(label, done, len(self.windows))

        key = self._key([windows.key for windows in self.windows], self.nodes.ch_names, steps)
        # A plain view of the map: indexing a `memmap` object costs several times as much.
        return np.asarray(self.store.fetch(key, lambda: ({}, pieces())).array())
