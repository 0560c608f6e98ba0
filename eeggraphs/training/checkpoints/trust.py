"""Which classes a checkpoint may build, and the paths by which it names them."""

import hashlib
import importlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eeggraphs.errors import InputError

_MODELS: dict[str, type[Any]] = {}
_VOUCHED: set[bytes] = set()
# Our own classes need no trust.
_OURS = re.compile(r"eeggraphs\.[a-z]+\.\w+")


def class_path(cls: type) -> str:
    """A class's import path. Ours go by their subpackage, so that files can move."""
    module = cls.__module__
    if module.startswith("eeggraphs."):
        module = ".".join(module.split(".")[:2])
    return f"{module}.{cls.__qualname__}"


def present_path(path: str) -> str:
    """A stored `class_path` as it would be written now. One of ours is imported on the way."""
    return class_path(import_class(path)) if _OURS.fullmatch(path) else path


def register(cls: type) -> None:
    """Let checkpoints name this model class."""
    _MODELS[class_path(cls)] = cls
    # A worker's copy of a class that was defined in a function knows only its own name.
    if "<locals>" in cls.__qualname__:
        _MODELS[f"{cls.__module__}.{cls.__name__}"] = cls


def model_class(path: str) -> type[Any]:
    """The model class that a checkpoint names, if it is ours or is imported already."""
    path = present_path(path)
    if path not in _MODELS:
        raise untrusted(path)
    return _MODELS[path]


def vouch_for(path: Path) -> None:
    """Trust, in this process, a checkpoint that it has just had made from a user's own object."""
    _VOUCHED.add(_digest(path))


def is_vouched_for(path: Path) -> bool:
    """Whether `vouch_for` was given a file with this content."""
    return bool(_VOUCHED) and _digest(path) in _VOUCHED


def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def trusted_by(trust: Any) -> tuple[frozenset[str], tuple[Any, ...]]:
    """The class paths and the objects in a `trust` argument."""
    items = [trust] if isinstance(trust, str) or callable(trust) else list(trust)
    names = {item for item in items if isinstance(item, str)}
    for name in names:
        if "<" not in name:  # What was defined in a function is here already, or nowhere.
            import_class(name)  # A model, feature or graph registers itself on import.
    objects = tuple(item for item in items if not isinstance(item, str))
    names |= {class_path(item) for item in objects if isinstance(item, type)}
    return frozenset(names), objects


def untrusted(*names: str) -> InputError:
    """The error for classes that a checkpoint names and that the user has not vouched for."""
    return InputError(
        f"it would build {', '.join(names)}, which is not part of eeggraphs. If you trust that "
        f"code, add --trust {' '.join(names)} (in Python: trust=[...])."
    )


def class_paths(value: Any) -> Iterator[str]:
    """Every `class_path` in nested settings."""
    if isinstance(value, dict):
        yield from [value["class_path"]] if "class_path" in value else []
        value = list(value.values())
    for item in value if isinstance(value, list | tuple) else []:
        yield from class_paths(item)


def import_class(path: str) -> Any:
    """Import a class that the user has named."""
    module, _, name = path.rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"Cannot import '{path}' ({error}). Install its package, or add its folder to "
            "PYTHONPATH."
        ) from error
