"""Find the network for a checkpoint's weights, where that network was given as an object."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from torch import Tensor

from eeggraphs.adapters.copies import as_maker
from eeggraphs.errors import InputError, logger
from eeggraphs.training import Classifier
from eeggraphs.training.descriptions import objects_in

# What this process was given, by name. Checkpoints hold no code, so this is how a notebook's
# network opens in that notebook.
_GIVEN: dict[str, list[Any]] = defaultdict(list)
_TOLERANCE = 1e-2  # Wide, since the logits may come from a GPU, or from half precision.


def remember(name: str, maker: Any) -> None:
    """Keep what makes a network at hand."""
    if not any(maker is other for other in _GIVEN[name]):
        _GIVEN[name].append(maker)


def recognise(adapter: Classifier, saved: Tensor, logits_with: Callable[[Any], Tensor]) -> Any:
    """Of the networks at hand, what makes the one that comes nearest to the saved logits.

    Args:
        adapter: The adapter that a checkpoint is being loaded into.
        saved: The logits of made-up samples, from when it was saved.
        logits_with: Gives the same for a maker's network, with the checkpoint's weights.

    Returns:
        The maker; `None` where the adapter's `class_path` is to make it, as from a config.
    """
    fitting = []
    for maker in _at_hand(adapter):
        with suppress(InputError, RuntimeError):
            fitting.append((float((logits_with(maker) - saved).abs().max()), maker))
            if fitting[-1][0] == 0:
                break
    if not fitting and objects_in(adapter.hparams["module"]):
        raise InputError(
            f"its network, {adapter.display_name}, was given as an object, and a checkpoint holds "
            "no code. In Python, give one with the same layers as trust=[network]."
        )
    distance, nearest = min(fitting, key=lambda pair: pair[0], default=(0.0, None))
    if distance > _TOLERANCE * (1 + float(saved.abs().max())):
        logger.warning(
            f"{adapter.display_name} does not give the logits that it gave when it was saved. Its "
            "code or settings have changed, or it is random in evaluation mode."
        )
    return nearest


def _at_hand(adapter: Classifier) -> Iterator[Any]:
    spec = adapter.hparams["module"]
    for given in adapter.trusted_objects:
        if isinstance(given, type) and given.__name__ == adapter.display_name:
            yield partial(given, **spec.get("init_args", {}))
        elif callable(given):
            yield as_maker(given)
    yield from reversed(_GIVEN[adapter.display_name])
    if not objects_in(spec) and spec["class_path"] in (adapter.trusted or ()):
        yield None
