"""Tell the settings that are objects from those that the parser reads. Objects stay objects."""

import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import is_dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from eeggraphs.config.layers import Layer, as_flags, parse_value
from eeggraphs.config.models import as_model
from eeggraphs.data import Augmenter
from eeggraphs.data.sources.source import check_source, is_path_list
from eeggraphs.errors import InputError, require
from eeggraphs.features.base import as_features
from eeggraphs.graphs import Graph, MultiGraph

DATA = ("data.path", "data.test_path")
_OTHERS = ("data.graph", "data.features", "data.augmenter", "optimizer", "lr_scheduler", "tune")
_PLAIN = (str, int, float, type(None), os.PathLike, np.generic, np.ndarray, date)


class Chosen(NamedTuple):
    """A dotted setting whose value is an object."""

    key: str
    value: Any


Item = str | Chosen
"""A flag such as `--trainer.max_epochs=5`, or an object. A later item overrides an earlier one."""


def as_items(settings: Mapping[str, Any] | Sequence[str] | None) -> list[Item]:
    """Dotted settings in order, with each object checked and copied."""
    if not isinstance(settings, Mapping):
        return list(as_flags(settings))
    items: list[Item] = []
    for key, value in settings.items():
        items += _chosen(key, value) if _is_object(key, value) else as_flags({key: value})
    return items


def sets(items: Sequence[Item], key: str) -> bool:
    """Whether any of the items sets this key as a whole."""
    keys = (item.key if isinstance(item, Chosen) else item[2:].partition("=")[0] for item in items)
    return key in keys


def separate(
    layers: list[Layer], items: Sequence[Item]
) -> tuple[list[Layer], list[str], dict[str, Any]]:
    """The layers and flags for the parser, and the objects by their dotted keys."""
    objects: dict[str, Any] = {}
    for layer in layers:
        for key, value in _entries(layer):
            objects.pop(key, None)
            objects.update(_chosen(key, value) if _is_object(key, value) else [])
    flags: list[str] = []
    for item in items:
        if isinstance(item, Chosen):
            objects[item.key] = item.value
            flags = [flag for flag in flags if _owner(flag, [item.key]) is None]
        elif (owner := _owner(item, list(objects))) is None:
            flags.append(item)
        elif item.startswith(f"--{owner}="):
            del objects[owner]
            flags.append(item)
        else:
            name, _, text = item.removeprefix(f"--{owner}").lstrip(".").partition("=")
            objects[owner] = _changed(owner, objects[owner], name, parse_value(text))
    _check_model_settings(layers, objects)
    return [_without(layer, objects) for layer in layers], flags, objects


def _is_object(key: str, value: Any) -> bool:
    if key in DATA:
        return not (isinstance(value, str | os.PathLike | None) or is_path_list(value))
    if key == "model":
        return not isinstance(value, str | Mapping | None)
    of_trainer = key.startswith("trainer.") and key.removeprefix("trainer.").isidentifier()
    return (key in _OTHERS or of_trainer) and holds_object(value)


def holds_object(value: Any) -> bool:
    """Whether there is more to a value than a config file could hold."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return any(map(holds_object, value))
    return not (isinstance(value, _PLAIN) or is_dataclass(value))


def _chosen(key: str, value: Any) -> list[Chosen]:
    if key in DATA:
        return [Chosen(key, check_source(value))]
    if key == "model":
        model = as_model(value)
        own = {} if model.optimization is None else model.optimization._asdict()
        return [Chosen(key, model), *(Chosen(*pair) for pair in own.items())]
    if key == "data.graph":
        value = Graph.create(value)
    elif key == "data.features":
        value = as_features(value)
    elif key == "data.augmenter":
        require(isinstance(value, Augmenter), "data.augmenter must be a name or an Augmenter.")
    elif key in ("optimizer", "lr_scheduler"):
        require(callable(value), f"Each fold makes its own {key}. Give a class, or a partial.")
    return [Chosen(key, value if key == "tune" else deepcopy(value))]


def _entries(layer: Layer) -> list[tuple[str, Any]]:
    """A layer's settings by their dotted keys, as deep as objects go."""
    entries = []
    for key, value in layer.items():
        if key in ("data", "trainer") and isinstance(value, Mapping):
            entries += [(f"{key}.{name}", own) for name, own in value.items()]
        else:
            entries.append((key, value))
    return entries


def _without(layer: Layer, objects: Mapping[str, Any]) -> Layer:
    kept: Layer = {}
    for key, value in layer.items():
        if key in ("data", "trainer") and isinstance(value, Mapping):
            kept[key] = _plain_part({f"{key}.{k}": v for k, v in value.items()}, objects, key)
        else:
            kept |= _plain_part({key: value}, objects, "")
    return kept


def _plain_part(entries: Mapping[str, Any], objects: Mapping[str, Any], group: str) -> Layer:
    return {
        key.removeprefix(f"{group}."): value
        for key, value in entries.items()
        if key not in objects and not _is_object(key, value)
    }


def _owner(flag: str, keys: Sequence[str]) -> str | None:
    """The key that a flag sets, or sets a part of."""
    return next((k for k in keys if flag.startswith((f"--{k}=", f"--{k}.", f"--{k}+"))), None)


def _changed(key: str, value: Any, name: str, setting: Any) -> Any:
    changes = {name.removeprefix("init_args."): setting}
    if key == "model":
        return value.unfitted(**changes)
    if isinstance(value, MultiGraph):
        changes.setdefault("signed", value.signed)
        return MultiGraph(value.graphs, **changes)
    if isinstance(value, Graph):
        return Graph.create(value.spec() | changes)
    raise InputError(f"`{key}` was given as an object, so set its '{name}' there.")


def _check_model_settings(layers: list[Layer], objects: Mapping[str, Any]) -> None:
    """A config's whole model gives way to an object. A few settings of one would be lost."""
    for model in (layer.get("model") for layer in layers if "model" in objects):
        if isinstance(model, Mapping) and "class_path" not in model:
            raise InputError(
                f"The model was given as an object, and a config has settings for it ({model}). "
                "Set them on the object."
            )
