"""Check that graphs mean by their rows and columns what a signature does."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import torch
from torch_geometric.data import Data

from eeggraphs.data.samples.signature import Signature
from eeggraphs.electrodes import canonical_name
from eeggraphs.errors import InputError, listing

NAME_KEYS = ("ch_names", "feature_names", "edge_names", "learned_graph")
_REMEDY = "Make all samples with the same electrodes, features and graphs, in the same order."


def check_graph_names(signature: Signature, data: Data) -> None:
    """Refuse a `Data` or `Batch` whose names, as far as it has any, are not the signature's."""
    names = [_distinct(data, key) for key in ("ch_names", "feature_names", "edge_names")]
    for nodes, features, columns in product(*names):
        check_names(signature, () if signature.own_nodes else nodes, features, columns)
    if "sfreq" in data and signature.is_signal:
        for sfreq in torch.as_tensor(data.sfreq).unique().tolist():
            check_rate(signature, sfreq)


def check_signature(signature: Signature, given: Signature) -> None:
    """Refuse samples whose names or rate are not the signature's."""
    if given.own_nodes and not signature.own_nodes:
        raise InputError(
            f"These graphs differ in their nodes, and the model needs fixed ones. {_REMEDY}"
        )
    check_names(
        signature, () if given.own_nodes else given.nodes, given.feature_names, given.graph_bands
    )
    check_rate(signature, given.sfreq)


def check_rate(signature: Signature, sfreq: float | None) -> None:
    """Refuse a signal at another rate. Features of it do not depend on the rate as it does."""
    if not (sfreq and signature.sfreq and signature.is_signal):
        return
    if not math.isclose(sfreq, signature.sfreq, rel_tol=1e-3):
        raise InputError(
            f"The samples' signal is at {sfreq:g} Hz in place of {signature.sfreq:g} Hz. "
            "Resample it."
        )


def check_names(
    signature: Signature, nodes: Sequence[str], features: Sequence[str], columns: Sequence[str]
) -> None:
    """Refuse other names than the signature's. Where either side has none, nothing is known."""
    own_nodes, own_features = _text(signature.nodes), _text(signature.feature_names)
    if tuple(nodes) != own_nodes:
        _check("ch_names", _canonical(own_nodes), _canonical(nodes))
    if tuple(features) != own_features:
        wanted = _by_place(own_features, own_nodes)
        _check("feature_names", wanted, _by_place(features, nodes))
    _check("edge_names", list(_text(signature.graph_bands)), list(columns))


def _check(key: str, wanted: list[str], given: list[str]) -> None:
    # Another length is reported with the shapes.
    if wanted == given or len(wanted) != len(given) or _numbered(wanted) or _numbered(given):
        return
    pairs = [f"{b} in place of {a}" for a, b in zip(wanted, given, strict=True) if a != b]
    raise InputError(f"The samples have other {key}: {listing(pairs, 4)}. {_REMEDY}")


def _distinct(data: Data, key: str) -> set[tuple[str, ...]]:
    """The different lists of names that the samples have. Collation makes a list of their lists."""
    names = getattr(data, key, ())
    if not isinstance(names, list | tuple | np.ndarray) or not len(names):
        return {()}
    collated = isinstance(names[0], list | tuple | np.ndarray)
    return {_text(own) for own in set(map(tuple, names))} if collated else {_text(names)}


def _text(names: Iterable[object]) -> tuple[str, ...]:
    return tuple(map(str, names))


def _numbered(names: Sequence[str]) -> bool:
    return all(name.removeprefix("feature/") == str(i) for i, name in enumerate(names))


def _canonical(nodes: Sequence[str]) -> list[str]:
    return [canonical_name(node) or node for node in nodes]


def _by_place(features: Sequence[str], nodes: Sequence[str]) -> list[str]:
    """With `covariance/alpha/Cz` as `covariance/alpha/9`, which it is where nodes have no names."""
    places = {node: str(place) for place, node in enumerate(nodes)}
    parts = [name.rpartition("/") for name in features]
    return [head + slash + places.get(last, last) for head, slash, last in parts]
