"""See through `torch.compile`, whose wrapper hides a module's class and renames its weights."""

from collections.abc import Iterable
from typing import Any

_INNER = "_orig_mod"


def uncompiled(model: Any) -> Any:
    """What `torch.compile` was given; anything else as it is."""
    return getattr(model, _INNER, model)


def rename_weights(weights: dict[str, Any], names: Iterable[str], prefix: str = "") -> None:
    """Give the weights under `prefix` these names, or else those that they have uncompiled."""
    wanted = {_plain(name): name for name in names}
    for key in [key for key in weights if key.startswith(prefix)]:
        plain = _plain(key.removeprefix(prefix))
        weights[prefix + wanted.get(plain, plain)] = weights.pop(key)


def _plain(name: str) -> str:
    return name.replace(f"{_INNER}.", "")
