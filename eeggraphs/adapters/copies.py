"""Fresh copies of a network that a user gave as an object, which may have been trained."""

import re
from copy import deepcopy
from functools import partial
from typing import Any

import torch
from torch import nn
from torch.nn.parameter import is_lazy

from eeggraphs.errors import InputError
from eeggraphs.training.checkpoints.compiled import uncompiled
from eeggraphs.training.descriptions import (
    OBJECT,
    describe,
    import_path,
    is_plain,
    rebuilding_arguments,
)


class Template:
    """A network as it was when it was given, from which each fit takes an untrained copy.

    Attributes:
        arguments: Those of its constructor, if they can be told.
    """

    def __init__(self, network: nn.Module) -> None:
        self.network = copy_of(network)
        self.arguments = rebuilding_arguments(self.network, structure)

    def description(self) -> dict[str, Any]:
        """What a config says of it."""
        path = import_path(type(self.network))
        if self.arguments is None:
            return {OBJECT: path}
        return {"class_path": path, "init_args": self.arguments}

    def untrained(self) -> tuple[nn.Module, list[str]]:
        """A copy with new weights, and the names of the tensors that keep their values."""
        network = copy_of(self.network)
        with torch.random.fork_rng(devices=[], enabled=self.arguments is not None):
            kept = _reset(network)
        if self.arguments is None:
            return network, kept + _buffers_without_reset(network)
        # Only the constructor knows how all of the weights are meant to start.
        twin = type(network)(**self.arguments)
        for name, parameter in network.named_parameters():
            if parameter.requires_grad and not is_lazy(parameter):
                parameter.data.copy_(twin.get_parameter(name))
        kept = [name for name in kept if not network.get_parameter(name).requires_grad]
        new = dict(twin.named_buffers())
        for name in _buffers_without_reset(network):
            if name not in new or not network.get_buffer(name).to_dense().equal(
                new[name].to_dense()
            ):
                kept.append(name)
        return network, kept


def _buffers_without_reset(network: nn.Module) -> list[str]:
    return [
        name
        for name, _ in network.named_buffers()
        if not hasattr(network.get_submodule(name.rpartition(".")[0]), "reset_parameters")
    ]


def as_maker(module: Any) -> Any:
    """What makes each fit's network; `None` where a config names it."""
    if isinstance(module, str | dict):
        return None
    if isinstance(module, nn.Module):
        return Template(module)
    if callable(module) or isinstance(module, Template):
        return module
    raise InputError(f"{module!r:.80} is no network. Give an nn.Module, or what makes one.")


def copy_of(network: nn.Module) -> nn.Module:
    """An independent copy, on the CPU and ready to train."""
    try:
        return deepcopy(uncompiled(network)).cpu().float().train()
    except (RuntimeError, TypeError) as error:
        raise InputError(
            f"{type(network).__name__} cannot be copied for each fold ({str(error)[:100]}). Give "
            "a function that makes a new one."
        ) from error


def structure(network: nn.Module) -> list[Any]:
    """All that can be read off a network but the values of its tensors."""
    layers = []
    for name, layer in network.named_modules():
        own = {key: value for key, value in vars(layer).items() if key != "training"}
        plain = {key: value for key, value in own.items() if is_plain(value)}
        functions = {key: _function(value) for key, value in own.items() if callable(value)}
        layers.append([name, type(layer).__qualname__, plain, functions])
    tensors = network.state_dict(keep_vars=True).items()
    shapes = {name: _shape(own) for name, own in tensors}
    return [layers, shapes, re.sub(r"0x[0-9a-f]+", "", repr(network))]


def _function(value: Any) -> Any:
    return describe(value) if isinstance(value, partial) else import_path(value)


def _shape(value: Any) -> list[int] | None:
    return list(value.shape) if isinstance(value, torch.Tensor) and not is_lazy(value) else None


@torch.no_grad()
def _reset(network: nn.Module) -> list[str]:
    """Reset every layer. Return the parameters that are frozen, or that no layer resets."""
    parameters = {name: own for name, own in network.named_parameters() if not is_lazy(own)}
    before = {name: own.clone() for name, own in parameters.items()}
    statistics = [
        (buffer, buffer.clone())
        for layer in network.modules()
        if {own.requires_grad for own in layer.parameters()} == {False}
        for buffer in layer.buffers(recurse=False)
    ]
    for parameter in parameters.values():
        if parameter.requires_grad:
            parameter.fill_(torch.nan)
    for layer in reversed(list(network.modules())):  # The outer layers have the last word.
        reset = getattr(layer, "reset_parameters", getattr(layer, "_reset_parameters", None))
        if reset is not None:
            reset()
    kept = [name for name, own in parameters.items() if not own.requires_grad or own.isnan().any()]
    for tensor, value in [*statistics, *((parameters[name], before[name]) for name in kept)]:
        tensor.copy_(value)
    return kept
