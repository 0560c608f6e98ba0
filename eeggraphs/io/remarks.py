"""What a reader assumed, left out and made use of, which a `Raw` has no place for."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import deepcopy
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """The remarks on one file.

    Attributes:
        notes: What was assumed or passed over.
        left_out: The channels and columns that are not in the `Raw`.
        used: The settings of `Reading` that had an effect.
        labels: All of the file's channels in its order, where the `Raw` lacks some.
        unit: The unit that the file states for most of its channels.
        reference: The electrode that it or its sidecar says that it was recorded against.
    """

    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    used: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    unit: str | None = None
    reference: str | None = None


_CURRENT: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting(start: Remarks | None = None) -> Iterator[Remarks]:
    """Gather the remarks that are made within the block, after any earlier ones."""
    token = _CURRENT.set(found := deepcopy(start) or Remarks())
    try:
        yield found
    finally:
        _CURRENT.reset(token)


def current() -> Remarks:
    """The remarks on the file that is being read."""
    return _CURRENT.get() or Remarks()


def note(text: str) -> None:
    """Tell the user something about the file."""
    current().notes.append(text)


def leave_out(labels: Iterable[object]) -> None:
    """List channels or columns as not used."""
    current().left_out.extend(map(str, labels))


def use(*settings: str) -> None:
    """Record that these settings of `Reading` count for the file."""
    current().used.extend(settings)
