"""What the terminal shows: one progress bar, notes, and short tables."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from eeggraphs.errors import logger
from eeggraphs.notes import Flag, sort_notes

if TYPE_CHECKING:
    import pandas as pd


def _console(stderr: bool = False) -> Console:
    # Users' text must never be taken for markup, nor be wrapped in a pipe.
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def say(*lines: str) -> None:
    """Print lines of the result."""
    for line in lines:
        _console().print(line, soft_wrap=True)


def show(frame: "pd.DataFrame") -> None:
    """Print a table."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in frame.columns:
        table.add_column(str(name), overflow="fold")
    for row in frame.astype(str).to_numpy():
        table.add_row(*row)
    _console().print(table)


@contextmanager
def working() -> Iterator[Callable[[str, float, int], None]]:
    """Yield a callback that drives the progress bar."""
    console = _console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, refresh_per_second=2, redirect_stdout=False)
    task = bar.add_task("")

    def advance(stage: str, done: float, total: int) -> None:
        bar.start()
        bar.update(task, description=stage, completed=done, total=total)
        bar.tasks[0].finished_time = None  # One stage's end must not stop the clock.

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def notes_last() -> Iterator[None]:
    """Collect the library's notes, and show them when the block ends, however it ends."""
    notes: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notes.append(record.msg if isinstance(record.msg, Flag) else record.getMessage())

    handler, propagate = Collector(), logger.propagate
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagate
        show_notes(notes, stderr=True)


def show_notes(notes: Iterable[str], stderr: bool = False) -> None:
    """Print the notes that need a look, and then the routine ones."""
    console, (to_check, routine) = _console(stderr), sort_notes(notes)
    for title, lines, style in (("Please check:", to_check, "yellow"), ("Notes:", routine, "dim")):
        if lines:
            console.print(f"\n{title}", style=style)
        for line in lines:
            console.print(f"- {line}", style=style, soft_wrap=True)
