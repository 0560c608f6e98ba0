"""Layers in evaluation mode for a while."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from torch import Tensor, nn
from torch.nn.modules.batchnorm import _BatchNorm


@contextmanager
def evaluating(layers: Iterable[nn.Module]) -> Iterator[None]:
    """Within the block, have these layers in evaluation mode."""
    modes = {layer: layer.training for layer in layers}
    try:
        for layer in modes:
            layer.training = False
        yield
    finally:
        for layer, training in modes.items():
            layer.training = training


def on_any_batch(network: nn.Module, call: Callable[[], Tensor]) -> Tensor:
    """Call a network. Where a batch norm gets a single value, all use their running statistics.

    An epoch's last batch may be one sample, which has no statistics of its own.
    """
    try:
        return call()
    except ValueError as error:
        if "more than 1 value per channel" not in str(error):
            raise
    with evaluating(layer for layer in network.modules() if isinstance(layer, _BatchNorm)):
        return call()
