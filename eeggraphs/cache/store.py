"""A folder of entries: arrays and plain values, written atomically and checked when read."""

import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from filelock import FileLock

from eeggraphs.errors import InputError

_CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Entry:
    """One cached result: plain values in `meta`, and perhaps an array."""

    key: str
    meta: dict[str, Any]
    path: Path

    def array(self) -> np.ndarray:
        """The array, memory-mapped and read-only."""
        return np.load(self.path, mmap_mode="r", allow_pickle=False)


# The plain values, and the array in pieces along its first axis. Pieces keep the memory flat.
Result = tuple[dict[str, Any], Iterable[np.ndarray]]


class Cache:
    """The cache. Several processes may share it, and a damaged entry is computed again.

    Args:
        root: The folder. By default `$EEGGRAPHS_CACHE`, or else the user's cache folder.
    """

    def __init__(self, root: str | Path | None = None) -> None:
        root = root or os.environ.get("EEGGRAPHS_CACHE") or platformdirs.user_cache_dir("eeggraphs")
        self.root = Path(root).expanduser().resolve()
        # A subfolder of our own, so that `clear` is safe wherever the root points.
        self._entries = self.root / "eeggraphs-entries"

    def size(self) -> int:
        """The bytes that the cache takes."""
        return sum(path.stat().st_size for path in self._entries.rglob("*") if path.is_file())

    def clear(self) -> None:
        """Delete every entry."""
        if self._entries.exists():
            shutil.rmtree(self._entries)

    def get(self, key: str) -> Entry | None:
        """The entry, unless it is absent or fails its checksums."""
        stem = self._stem(key)
        try:
            checksum, _, text = stem.with_suffix(".json").read_bytes().partition(b"\n")
            if int(checksum) != zlib.crc32(key.encode() + text):
                return None
            record = json.loads(text)
            if record["crc"] is not None and record["crc"] != _crc(stem.with_suffix(".npy")):
                return None
        except (OSError, ValueError):
            return None
        return Entry(key, record["meta"], stem.with_suffix(".npy"))

    def fetch(self, key: str, compute: Callable[[], Result]) -> Entry:
        """The entry, computed and stored first if need be."""
        if entry := self.get(key):
            return entry
        stem = self._stem(key)
        with self._writing():
            stem.parent.mkdir(parents=True, exist_ok=True)
            lock = FileLock(stem.with_suffix(".lock"))
            lock.acquire()
        try:
            return self.get(key) or self.put(key, *compute())
        finally:
            lock.release()

    def put(self, key: str, meta: dict[str, Any], pieces: Iterable[np.ndarray] = ()) -> Entry:
        """Store an entry. Its JSON file comes last, and so marks it as whole."""
        stem = self._stem(key)
        with self._writing():
            stem.parent.mkdir(parents=True, exist_ok=True)
            crc = _write_array(stem.with_suffix(".npy"), pieces)
            text = json.dumps({"meta": meta, "crc": crc}).encode()
            with atomic(stem.with_suffix(".json")) as temporary:
                temporary.write_bytes(b"%d\n%s" % (zlib.crc32(key.encode() + text), text))
        return Entry(key, json.loads(text)["meta"], stem.with_suffix(".npy"))

    def _stem(self, key: str) -> Path:
        return self._entries / key[:2] / key

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.root}: cannot write to the cache ({error.strerror or error}). Free some "
                "space (`eeggraphs cache --clear`), or point EEGGRAPHS_CACHE at another folder."
            ) from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move it to `path` only if the block ends without an error."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as folder:
        temporary = Path(folder) / path.name
        yield temporary
        temporary.replace(path)


def _write_array(path: Path, pieces: Iterable[np.ndarray]) -> int | None:
    pieces = iter(pieces)
    first = next(pieces, None)
    if first is None:
        return None
    header = np.lib.format.header_data_from_array_1_0(np.ascontiguousarray(first))
    rows = len(first)
    with atomic(path) as temporary:
        with temporary.open("wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
            file.write(np.ascontiguousarray(first).data)
            for piece in pieces:
                file.write(np.ascontiguousarray(piece, dtype=first.dtype).data)
                rows += len(piece)
            # NumPy pads the header so that the first axis can grow in place.
            file.seek(0)
            np.lib.format.write_array_header_1_0(file, header | {"shape": (rows, *first.shape[1:])})
        return _crc(temporary)


def _crc(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            crc = zlib.crc32(chunk, crc)
    return crc
