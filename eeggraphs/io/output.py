"""Write results: whole or not at all, and safe to open in a spreadsheet."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from eeggraphs.cache.store import atomic
from eeggraphs.errors import InputError

# A spreadsheet would run text that begins like this. A plain negative number is harmless.
_FORMULA = re.compile(r"'*(?![-+]\d+(\.\d+)?$)\s*[=+\-@\t\r]")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` once the block has written it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic(path) as temporary:
            yield temporary
    except OSError as error:
        raise cannot_write(path, error) from error


def cannot_write(path: Path, error: OSError) -> InputError:
    """What to tell a user whose file or folder of results the system refuses."""
    return InputError(
        f"{path}: cannot write it ({error.strerror or error}). Free some space, or choose "
        "another --out."
    )


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text."""
    with writing(path) as temporary:
        # A name from a file system may hold bytes that are no UTF-8.
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def write_json(path: Path, content: Any, indent: int | None = 2) -> None:
    """Write strict JSON."""
    write_text(path, json.dumps(content, indent=indent, allow_nan=False) + "\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table. Text that a spreadsheet would take for a formula gets a leading `'`."""

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    text = table.astype(object).map(guarded).rename(columns=guarded)
    content = text.to_csv(index=False, lineterminator="\n")
    if "\r" in content:  # Readers end a line there, yet csv quotes it only if it ends ours.
        content = text.to_csv(index=False, lineterminator="\r\n")
    write_text(path, content)


def unguarded(cell: str) -> str:
    """The text that `write_csv` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
