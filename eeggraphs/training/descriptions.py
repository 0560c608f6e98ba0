"""Objects as plain values, for `config.yaml` and checkpoints.

A description is `{class_path, init_args}` where that would make the object again. Otherwise it is
`{object: its class}`, which says what was used, and from which nothing is built.
"""

import inspect
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import torch

from eeggraphs.graphs import MultiGraph
from eeggraphs.registry import Step
from eeggraphs.training.classifier import Classifier

OBJECT = "object"


def describe(value: Any) -> Any:
    """Any setting as plain values."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {key: describe(item) for key, item in value.items()}
    if is_plain(value):
        return value
    if isinstance(value, Mapping):
        return {OBJECT: repr(value)}
    if isinstance(value, partial) and not value.args:
        return _call(value.func, value.keywords)
    if inspect.isclass(value):
        return _call(value, {})
    if inspect.isroutine(value):
        return {OBJECT: import_path(value)}
    return _instance(value)


def _instance(value: Any) -> dict[str, Any]:
    if isinstance(value, MultiGraph):
        return _call(MultiGraph, {"graphs": value.graphs, "signed": value.signed})
    if isinstance(value, Step):
        return _call(type(value), {k: v for k, v in value.spec().items() if k != "name"})
    if isinstance(value, Classifier):
        return _call(type(value), value.hparams)
    if hasattr(value, "get_params"):
        # NaN is the default wherever scikit-learn takes it, and would come back as text.
        settings = value.get_params(deep=False).items()
        return _call(type(value), {name: own for name, own in settings if own is not np.nan})
    if isinstance(value, torch.nn.Module):
        return {OBJECT: import_path(type(value)), "attributes": {"layers": repr(value)}}
    if (arguments := rebuilding_arguments(value, plain_attributes)) is not None:
        return _call(type(value), arguments)
    return {OBJECT: import_path(type(value)), "attributes": describe(plain_attributes(value))}


def _call(maker: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {"class_path": import_path(maker), "init_args": describe(dict(arguments))}


def objects_in(description: Any) -> list[str]:
    """The objects in a description that it cannot make again."""
    if isinstance(description, dict):
        if OBJECT in description and set(description) <= {OBJECT, "attributes"}:
            return [str(description[OBJECT])]
        description = list(description.values())
    items = description if isinstance(description, list) else []
    return [name for item in items for name in objects_in(item)]


def import_path(maker: Any) -> str:
    """The shortest public path of a class or function. Ours go by their subpackage."""
    maker = maker if hasattr(maker, "__qualname__") else type(maker)
    name, parts = maker.__qualname__, str(maker.__module__).split(".")
    for depth in range(2 if parts[0] == "eeggraphs" else 1, len(parts)):
        package = ".".join(parts[:depth])
        if getattr(sys.modules.get(package), "__dict__", {}).get(name) is maker:
            return f"{package}.{name}"
    return ".".join([*parts, name])


def is_plain(value: Any) -> bool:
    """Whether JSON and YAML hold a value as it is."""
    if isinstance(value, dict):
        return all(type(key) is str and is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return value is None or type(value) in (str, int, float, bool)


def plain_attributes(instance: Any) -> dict[str, Any]:
    """An object's public attributes that are plain values."""
    attributes = getattr(instance, "__dict__", {}).items()
    return {name: own for name, own in attributes if not name.startswith("_") and is_plain(own)}


def rebuilding_arguments(instance: Any, state: Callable[[Any], Any]) -> dict[str, Any] | None:
    """The arguments that make an object with the same `state`; `None` if they cannot be told.

    They are taken from the attributes of the same names, or else are the defaults.
    """
    attributes, arguments = plain_attributes(instance), {}
    try:
        for name, own in inspect.signature(type(instance)).parameters.items():
            if is_plain(value := attributes.get(name, own.default)):
                arguments[name] = value
        with torch.random.fork_rng(devices=[]):
            twin = type(instance)(**arguments)
    except Exception:  # A constructor that is given the wrong arguments may raise anything.
        return None
    return arguments if state(twin) == state(instance) else None
