"""The labels in PyG graphs' `y`, which may be text or any numbers, and what a loss takes."""

import math
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

from eeggraphs.data.samples.from_graphs import one_value
from eeggraphs.data.samples.signature import Signature
from eeggraphs.errors import InputError, listing
from eeggraphs.io.values import as_name

_MOST_FRACTIONS = 5


def classes_of(labels: Iterable[Any]) -> list[str]:
    """The different labels in order. Numbers go by value, so that label 10 has logit 10."""
    distinct = set(labels)
    if "" in map(as_name, distinct):
        raise InputError("A graph's label `y` is missing. Fill it in, or leave the graph out.")
    fractions = [label for label in distinct if isinstance(label, float) and label % 1]
    if len(fractions) > _MOST_FRACTIONS:
        raise InputError(
            f"The graphs' `y` looks continuous, with {len(distinct)} different numbers. For "
            "classes, give them as text. For regression, first call "
            "model.initialize(Samples.from_graphs(graphs, regression=True))."
        )
    if any(isinstance(label, str) for label in distinct):
        distinct = set(map(as_name, distinct))
    return [as_name(label) for label in sorted(distinct)]


def encoded(y: Any, signature: Signature) -> Tensor:
    """Labels as a loss takes them: the index of each one's class, or the numbers in float32."""
    labels = [one_value(label) for label in (y.tolist() if isinstance(y, Tensor) else y)]
    if signature.regression:
        return _numbers(labels)
    are_names = signature.labels_in_y or any(isinstance(label, str) for label in labels)
    known = {name if are_names else str(i): i for i, name in enumerate(signature.classes)}
    names = [as_name(label) for label in labels]
    if strange := sorted(set(names) - set(known)):
        raise InputError(
            f"The graphs' `y` has {listing(strange, 6)}, and the model takes {listing(known)} for "
            f"the classes {listing(signature.classes)}. Label them alike."
        )
    return torch.tensor([known[name] for name in names])


def _numbers(labels: list[Any]) -> Tensor:
    for place, label in enumerate(labels):
        if not isinstance(label, int | float) or not math.isfinite(label):
            raise InputError(
                f"Graph {place} has the target {label!r}. Give each one finite number as `y`."
            )
    return torch.tensor(labels, dtype=torch.float32)


def y_of(code: Tensor, signature: Signature) -> Tensor | str:
    """The `y` of a graph, for which `encoded` gives this tensor `[1]`."""
    if signature.regression or not signature.labels_in_y:
        return code
    names, index = signature.classes, int(code)
    if all(name.removeprefix("-").isdecimal() and str(int(name)) == name for name in names):
        return torch.tensor([int(names[index])])
    return names[index]


def as_attribute(value: Any) -> Tensor | str:
    """A label or id as a graph holds it: a number as a tensor `[1]`, and text as it is."""
    if isinstance(value, str):
        return value
    if float(value).is_integer():
        return torch.tensor([int(value)])
    return torch.tensor([value], dtype=torch.float64)
