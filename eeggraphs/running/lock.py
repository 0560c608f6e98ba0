"""Keep two runs from writing to one folder at the same time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from eeggraphs.errors import InputError
from eeggraphs.io.output import cannot_write

_NAME = "run.lock"


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Hold the folder's lock. The system lifts it if the process dies, so none is ever stale."""
    lock = FileLock(out / _NAME, timeout=0)
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        raise InputError(
            f"{out}: another run is using this folder. Wait for it or stop it, or choose another "
            "--out."
        ) from error
    except OSError as error:
        raise cannot_write(out, error) from error
    try:
        yield
    finally:
        with suppress(OSError):  # Windows deletes it on release, and not before.
            (out / _NAME).unlink()
        lock.release()


def check_unlocked(out: Path) -> None:
    """Refuse a folder that a run is using."""
    if (out / _NAME).exists():
        with locked(out):
            pass
