"""See through `torch.compile`, whose wrapper hides a module's class and renames its weights."""

from typing import Any

from torch import nn

_INNER = "_orig_mod"


def uncompiled(model: Any) -> Any:
    """What `torch.compile` was given; anything else as it is."""
    return getattr(model, _INNER, model)


def rename_weights(
    weights: dict[str, Any], model: nn.Module | None = None, prefix: str = ""
) -> None:
    """Name the weights under `prefix` as this model does, or else as they are uncompiled."""
    wanted: dict[str, str] = {}
    if model is not None:
        for tensors in (model.named_parameters, model.named_buffers):
            wanted |= {_plain(name): name for name, _ in tensors(remove_duplicate=False)}
    for key in [key for key in weights if key.startswith(prefix)]:
        plain = _plain(key.removeprefix(prefix))
        weights[prefix + wanted.get(plain, plain)] = weights.pop(key)


def _plain(name: str) -> str:
    return name.replace(f"{_INNER}.", "")
