"""A folder of entries: arrays and plain values, written atomically and checked when read."""

import json
import multiprocessing
import os
import shutil
import uuid
import weakref
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from filelock import FileLock

from eeggraphs.cache.usage import Lease, clear, evict, parse_size, stem_of
from eeggraphs.errors import InputError

DEFAULT_LIMIT = 10e9
_LIMIT_FILE = "eeggraphs-limit"
_CHUNK_BYTES = 1 << 22
_FEWEST_BYTES = 20e6
# The caches that this process or its workers add to, with the bytes since the last eviction.
_GROWING: dict[Path, int] = {}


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

    Above its `limit`, the entries that were used longest ago are evicted. Those that a `Cache`
    object has touched stay for as long as that object lives, in whichever process.

    Args:
        root: The folder. By default `$EEGGRAPHS_CACHE`, or else the user's cache folder.
    """

    def __init__(self, root: str | Path | None = None) -> None:
        root = root or os.environ.get("EEGGRAPHS_CACHE") or platformdirs.user_cache_dir("eeggraphs")
        self.root = Path(root).expanduser().resolve()
        # A subfolder of our own, so that `clear` is safe wherever the root points.
        self._entries = self.root / "eeggraphs-entries"
        self._lease: Lease | None = None

    def __reduce__(self) -> tuple[type["Cache"], tuple[Path]]:
        return type(self), (self.root,)  # A lease is one object's own.

    @property
    def limit(self) -> float:
        """The most bytes to keep. It is stored with the cache, for all who use that."""
        try:
            return parse_size((self.root / _LIMIT_FILE).read_text())
        except (OSError, InputError):
            return DEFAULT_LIMIT

    def set_limit(self, size: str | float) -> None:
        """Choose the limit, in bytes or as `5GB` or `none`, and evict what is beyond it."""
        limit = parse_size(size)
        with self._writing():
            self.root.mkdir(parents=True, exist_ok=True)
            with atomic(self.root / _LIMIT_FILE) as temporary:
                temporary.write_text(f"{limit:.0f}")
        if evict(self._entries, limit) > limit:
            _GROWING.setdefault(self.root, 0)  # The rest goes once our own jobs have ended.

    def size(self) -> int:
        """The bytes that the cache takes."""
        return sum(path.stat().st_size for path in self._entries.glob("??/**/*") if path.is_file())

    def clear(self) -> None:
        """Delete every entry, but for those that a job in another process is using."""
        if self._entries.exists():
            with self._writing():
                clear(self._entries)

    def get(self, key: str) -> Entry | None:
        """The entry, unless it is absent or fails its checksums."""
        self._hold(key)
        if (entry := self._read(key)) is None:
            _GROWING.setdefault(self.root, 0)
        return entry

    def _read(self, key: str) -> Entry | None:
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
        self._hold(key)
        stem = self._stem(key)
        with self._writing():
            stem.parent.mkdir(parents=True, exist_ok=True)
            crc = _write_array(stem.with_suffix(".npy"), pieces)
            text = json.dumps({"meta": meta, "crc": crc}).encode()
            with atomic(stem.with_suffix(".json")) as temporary:
                temporary.write_bytes(b"%d\n%s" % (zlib.crc32(key.encode() + text), text))
            array_bytes = 0 if crc is None else stem.with_suffix(".npy").stat().st_size
        self._grew(len(text) + array_bytes)
        return Entry(key, json.loads(text)["meta"], stem.with_suffix(".npy"))

    def _hold(self, key: str) -> None:
        if self._lease is None or self._lease.process != os.getpid():
            self._lease = Lease(self._entries)
            weakref.finalize(self, _release, self._lease, self.root)
        self._lease.add(key)

    def _grew(self, size: int) -> None:
        """Evict now and then during a long job, so that the old makes room for the new."""
        grown = _GROWING[self.root] = _GROWING.get(self.root, 0) + size
        if grown > _FEWEST_BYTES and grown > (limit := self.limit) / 10:
            _GROWING[self.root] = 0
            evict(self._entries, limit)

    def _stem(self, key: str) -> Path:
        return stem_of(self._entries, key)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.root}: cannot write to the cache ({error.strerror or error}). Free some "
                "space (`eeggraphs cache --clear`), or point EEGGRAPHS_CACHE at another folder."
            ) from error


def _release(lease: Lease, root: Path) -> None:
    """End a job's lease, and bring a cache that has grown back under its limit."""
    lease.end()
    if root in _GROWING and multiprocessing.parent_process() is None and lease.entries.is_dir():
        limit = Cache(root).limit
        # The garbage collector may call this while its own thread has the turn.
        if evict(lease.entries, limit, wait=False) <= limit:
            _GROWING.pop(root, None)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, and move it to `path` only if the block ends without an error."""
    # Not a `TemporaryDirectory`: on Windows, what is made in one stays closed to other users.
    folder = path.parent / f".partial-{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder / path.name
        (folder / path.name).replace(path)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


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
