"""Let graphs, features and augmenters be chosen by name wherever a `class_path` would do."""

import json
import re
from collections.abc import Sequence
from typing import Any

import yaml

from eeggraphs.config.layers import Layer, as_text
from eeggraphs.errors import InputError, unknown
from eeggraphs.features import Feature
from eeggraphs.graphs import Graph, MultiGraph
from eeggraphs.registry import Step
from eeggraphs.training.checkpoints.trust import class_path

_AUGMENTERS = {
    "oversample": "eeggraphs.data.Oversample",
    "debcwgan": "eeggraphs.models.GANAugmenter",
}
_NAMED = ("graph", "features", "augmenter")
_HELP = {"data.graph.help": Graph, "data.features.help": Feature, "data.augmenter.help": None}


def parser_arguments(layers: Sequence[Layer], flags: Sequence[str]) -> list[str]:
    """Layers and flags as the parser's arguments, with names turned into class paths."""
    arguments = _expand("data.graph", "pearson")
    for layer in json.loads(as_text(layers)):
        data = layer.get("data")
        named = {key: data[key] for key in _NAMED if key in data} if isinstance(data, dict) else {}
        if named:
            layer = layer | {"data": {k: v for k, v in layer["data"].items() if k not in named}}
        arguments.append(f"--config={json.dumps(layer)}")
        for key, value in named.items():
            arguments += _expand(f"data.{key}", value)
    for flag in flags:
        key, equals, text = flag.removeprefix("--").partition("=")
        if equals and key.rstrip("+") in [f"data.{name}" for name in _NAMED]:
            arguments += _expand(key, _parse(key, text))
        elif text and key in _HELP:
            arguments.append(f"--{key}={_spec(text, _HELP[key])['class_path']}")
        else:
            arguments.append(flag)
    return arguments


def with_seed_as(name: str, flags: Sequence[str]) -> list[str]:
    """The flags with `--seed` and Lightning's `--seed_everything` both under one of these names."""
    return [re.sub(r"^--seed(_everything)?=", f"--{name}=", flag) for flag in flags]


def _parse(key: str, text: str) -> Any:
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(
            f"--{key}: cannot read '{text}'. Check its brackets and quotes."
        ) from error


def _expand(key: str, value: Any) -> list[str]:
    if key.startswith("data.features"):
        items = value.split(",") if isinstance(value, str) else value
        items = items if isinstance(items, list) else [items]
        specs = [_spec(item, Feature) for item in items]
        return (
            [f"--{key}={as_text(specs)}"]
            if key.endswith("+")
            else [f"--{key}=[]", f"--{key}={as_text(specs)}"]
        )
    if key == "data.graph+":
        raise InputError("--data.graph takes the whole list at once, such as '[plv, aec]'.")
    spec = _graph_spec(value) if key == "data.graph" else _spec(value, None)
    choice = f"--{key}={as_text(spec)}"
    if isinstance(spec, dict) and "class_path" in spec:
        # A new choice starts afresh: the last graph's threshold is not this one's.
        return [f"--{key}=null", choice]
    return [choice]


def _graph_spec(value: Any) -> Any:
    """One graph, or a `MultiGraph` for a list or for the `spec` of one."""
    shared: dict[str, Any] = {}
    if isinstance(value, dict) and "+" in str(value.get("name")) and "graphs" in value:
        value, shared = value["graphs"], {"signed": value.get("signed")}
    if not isinstance(value, list | tuple):
        return _one_graph(value)
    graphs = [_one_graph(item) for item in value]
    if len(graphs) == 1:
        return graphs[0]
    return {"class_path": class_path(MultiGraph), "init_args": {"graphs": graphs} | shared}


def _one_graph(value: Any) -> Any:
    """The parser would take a mapping with a mistyped setting for a graph's name."""
    name = str(value.get("name")) if isinstance(value, dict) else ""
    if name in Graph.registry and "." not in name:
        known = Graph.create(name).spec()
        if wrong := [key for key in value if key not in known]:
            raise unknown(f"{name} setting", wrong[0], list(known)[1:])
    return _spec(value, Graph)


def _spec(value: Any, family: type[Step] | None) -> Any:
    value = {"name": value} if isinstance(value, str) else value
    if not isinstance(value, dict) or "name" not in value:
        return value
    settings = dict(value)
    name = str(settings.pop("name")).strip()
    if "." in name:
        path = name
    elif family is not None:
        path = class_path(family.lookup(name))
    elif name in _AUGMENTERS:
        path = _AUGMENTERS[name]
    else:
        raise unknown("augmenter", name, _AUGMENTERS)
    return {"class_path": path, "init_args": settings}
