"""A pipeline and how it is tested, as the one object that `running` works with."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from eeggraphs.config.defaults import starting_layers
from eeggraphs.config.layers import Configs, Settings, read_configs
from eeggraphs.config.objects import DATA, Item, as_items, separate
from eeggraphs.config.parser import Config, Pipeline, build, resolve_layers
from eeggraphs.config.protocol import Protocol
from eeggraphs.errors import require
from eeggraphs.io import Cohort
from eeggraphs.training.descriptions import describe


@dataclass(frozen=True)
class Experiment:
    """All that a cross-validation needs, from objects, presets, files and flags alike.

    Attributes:
        config: Every setting as plain values, in which the objects describe themselves. It is what
            `config.yaml` holds.
        objects: The parts that were given as objects, by dotted key. They are never fitted.
        remake: Gives the same experiment with further settings.
        key: Its identity, by which a process keeps its data loaded.
    """

    config: Config = field(compare=False)
    objects: Mapping[str, Any] = field(default_factory=dict, compare=False)
    remake: Callable[[Sequence[Item]], "Experiment"] | None = field(default=None, compare=False)
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def protocol(self) -> Protocol:
        """How it is tested."""
        settings = {
            own.name: self.config[own.name] for own in fields(Protocol) if own.name in self.config
        }
        return Protocol(**settings | {"tune": self.objects.get("tune", settings["tune"])})

    def build(self) -> Pipeline:
        """A fresh model, data module and trainer's arguments."""
        return build(self.config, self.objects)

    def changed(self, settings: Mapping[str, Any]) -> "Experiment":
        """The same, but for some dotted settings."""
        if self.remake is None:
            return make_experiment(None, self.config, as_items({**self.objects, **settings}))
        return self.remake(as_items(settings))

    def with_cache(self, folder: Path) -> "Experiment":
        """With the cache's folder spelled out, since workers do not share our environment."""
        config = self.config | {"data": self.config["data"] | {"cache": str(folder)}}
        return Experiment(config, self.objects)

    def without_signals(self) -> "Experiment":
        """What a worker needs of it, once the windows of recordings in memory are in the cache."""
        objects = dict(self.objects)
        for key in DATA:
            if isinstance(cohort := objects.get(key), Cohort):
                held = {name: own.without_signal() for name, own in cohort.held.items()}
                objects[key] = replace(cohort, held=held)
        return replace(self, objects=objects, remake=None)


def make_experiment(
    preset: str | None, config: Configs, items: Sequence[Item], more: Sequence[Item] = ()
) -> Experiment:
    """Check and merge a preset, then config files, then settings and objects in their order."""
    own, flags, objects = separate(read_configs(config), [*items, *more])
    layers, flags = starting_layers(
        preset, own, flags, objects.get("model"), objects.get("data.path")
    )
    descriptions = {key: None if key in DATA else describe(own) for key, own in objects.items()}
    resolved = resolve_layers(layers, flags, config, descriptions)
    return Experiment(resolved, objects, partial(make_experiment, preset, config, [*items, *more]))


def model_choice(preset: str | None, model: Any) -> tuple[str | None, dict[str, Any]]:
    """The preset and the dotted settings that the arguments `preset` and `model` stand for."""
    if isinstance(model, str) and "." not in model:
        require(preset in (None, model), f"model='{model}' names a preset too. Give only one.")
        return model, {}
    return preset, {} if model is None else {"model": model}


def arguments_as_items(
    path: Any,
    settings: Settings,
    protocol: Mapping[str, Any],
    features: Any = None,
    graph: Any = None,
) -> list[Item]:
    """The arguments that the Python functions share, in the order in which they apply."""
    steps = {"data.features": features, "data.graph": graph}
    items = as_items({key: value for key, value in steps.items() if value is not None})
    items += as_items(settings) + as_items(protocol)
    return items if path is None else items + as_items({"data.path": path})
