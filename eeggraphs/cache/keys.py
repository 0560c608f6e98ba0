"""Cache keys: digests of files' content, of settings and of the code that uses them."""

import hashlib
import inspect
import json
import time
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from eeggraphs.cache.store import Cache

_PACKAGE = Path(__file__).parent.parent
_LIBRARIES = ("numpy", "scipy", "mne", "mne-bids", "scikit-learn", "PyWavelets", "torch")


def digest(*parts: object) -> str:
    """A digest of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:40]


@cache
def code_version(*subpackages: str) -> str:
    """A digest of the subpackages' source and of the versions of the libraries under them.

    A number raised by hand can be forgotten; this cannot.
    """
    files = [path for name in subpackages for path in sorted((_PACKAGE / name).rglob("*.py"))]
    return digest([sha256(path) for path in files], _library_versions())


def class_version(instance: object) -> str:
    """A digest of the files that define a class, or an object's class, and its bases."""
    cls: type = instance if isinstance(instance, type) else type(instance)
    return _class_version(cls)


@cache
def _class_version(cls: type) -> str:
    with suppress(TypeError, OSError):
        files = [Path(inspect.getfile(c)) for c in cls.__mro__ if c.__module__ != "builtins"]
        if "<locals>" not in cls.__qualname__:
            return digest([sha256(path) for path in files])
    # Defined in a notebook or a call: no file says all of it, so its results last for this process.
    return digest(time.time_ns(), id(cls))


def file_digest(path: Path, store: Cache) -> str:
    """The SHA-256 of a file, which is read again only after the file system saw it change."""
    stat = path.stat()
    key = digest(str(path.resolve()), stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    if entry := store.get(key):
        return entry.meta["sha256"]
    # A second write within one tick of the file system's clock would leave the times as they are.
    tick_ns = 20_000_000 if stat.st_ctime_ns % 10**9 else 2 * 10**9
    settled = time.time_ns() - stat.st_ctime_ns > tick_ns
    content = sha256(path)
    if settled:
        store.put(key, {"sha256": content})
    return content


@cache
def _library_versions() -> list[str]:
    return [version(name) for name in _LIBRARIES]


def sha256(path: Path) -> str:
    """The SHA-256 of a file, read afresh."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
