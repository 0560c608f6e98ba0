"""Make a `Classifier` of whatever a user gives as a model."""

import inspect
from contextlib import suppress
from functools import partial
from typing import Any

import torch
from torch import nn

from eeggraphs.adapters import SklearnAdapter, TorchAdapter
from eeggraphs.config.layers import Layer, as_text, parse_value
from eeggraphs.errors import InputError
from eeggraphs.training import Classifier
from eeggraphs.training.checkpoints.compiled import uncompiled
from eeggraphs.training.checkpoints.trust import class_path, import_class

_ACCEPTED = (
    "Give a preset's name, a model of eeggraphs.models or eeggraphs.baselines, a scikit-learn "
    "classifier, an nn.Module, or a class or function that makes one of those."
)


def as_model(model: Any) -> Classifier:
    """An unfitted model that shares nothing with what was given."""
    model = uncompiled(model)
    if isinstance(model, Classifier):
        return model.unfitted()
    if isinstance(model, nn.Module):
        return TorchAdapter(model)
    if _is_estimator(model):
        return SklearnAdapter(model)
    if not callable(model):
        raise InputError(f"This {type(model).__name__} cannot be used as a model. {_ACCEPTED}")
    if _makes_network(model.func if isinstance(model, partial) else model):
        return TorchAdapter(model)
    try:
        inspect.signature(model).bind()
    except TypeError:  # It takes the samples' sizes, which only networks do.
        return TorchAdapter(model)
    except ValueError as error:
        raise InputError(f"{model!r} cannot be used as a model. {_ACCEPTED}") from error
    with torch.random.fork_rng(devices=[]):
        made = uncompiled(model())
    if isinstance(made, Classifier) or _is_estimator(made):
        return as_model(made)
    if not isinstance(made, nn.Module):
        raise InputError(f"{model!r:.80} gave a {type(made).__name__}, not a model. {_ACCEPTED}")
    return TorchAdapter(model)


def with_adapter(
    layers: list[Layer], flags: list[str]
) -> tuple[list[Layer], list[str], Classifier | None]:
    """Put an adapter around a model's `class_path` that names a plain network or estimator.

    Returns:
        The layers and flags that say so, and the adapter; `None` if none is needed.
    """
    path, settings = None, dict[str, Any]()
    for choice in _model_choices(layers, flags):
        choice = {"class_path": choice} if isinstance(choice, str) else dict(choice or {})
        if (named := choice.pop("class_path", path)) != path:
            path, settings = named, {}
        settings |= choice.pop("init_args", None) or {}
        settings |= choice
    cls = _foreign_class(path)
    if cls is None:
        return layers, flags, None
    adapter: type[Classifier] = TorchAdapter if _makes_network(cls) else SklearnAdapter
    argument = "module" if adapter is TorchAdapter else "estimator"
    ours = {*inspect.signature(Classifier).parameters, *inspect.signature(adapter).parameters}
    ours -= set(inspect.signature(cls).parameters)
    inner = {"class_path": path, "init_args": {k: v for k, v in settings.items() if k not in ours}}
    arguments = {k: v for k, v in settings.items() if k in ours}
    arguments[argument] = inner
    choice = {"class_path": class_path(adapter), "init_args": arguments}
    layers = [{k: v for k, v in layer.items() if k != "model"} for layer in layers]
    flags = [flag for flag in flags if not flag.startswith(("--model=", "--model."))]
    return layers, [f"--model={as_text(choice)}", *flags], adapter(**arguments)


def _model_choices(layers: list[Layer], flags: list[str]) -> list[Any]:
    choices = [layer.get("model") for layer in layers]
    for flag in flags:
        key, _, text = flag.partition("=")
        if key == "--model":
            choices.append(parse_value(text))
        elif key.startswith("--model."):
            name = key.removeprefix("--model.").removeprefix("init_args.")
            choices.append({name: parse_value(text)})
    return [choice for choice in choices if isinstance(choice, str | dict)]


def _foreign_class(path: Any) -> Any:
    """The network or estimator that a path names. What else is wrong with it, the parser says."""
    if isinstance(path, str) and "." in path:
        with suppress(InputError):
            cls = import_class(path)
            if _makes_network(cls) or (isinstance(cls, type) and hasattr(cls, "get_params")):
                return cls
    return None


def _makes_network(cls: Any) -> bool:
    return isinstance(cls, type) and issubclass(cls, nn.Module) and not issubclass(cls, Classifier)


def _is_estimator(model: Any) -> bool:
    return hasattr(model, "fit") and not isinstance(model, type)
