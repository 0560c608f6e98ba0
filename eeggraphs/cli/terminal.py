"""What the terminal shows: one progress bar, notes, and short tables."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from eeggraphs.errors import logger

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
    """Show the library's notes, and yield a callback that drives the progress bar."""
    console = _console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, refresh_per_second=2, redirect_stdout=False)
    task = bar.add_task("")

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            console.print(f"Note: {record.getMessage()}", style="dim", soft_wrap=True)

    def advance(stage: str, done: float, total: int) -> None:
        bar.start()
        bar.update(task, description=stage, completed=done, total=total)
        bar.tasks[0].finished_time = None  # One stage's end must not stop the clock.

    handler, propagate = Notes(), logger.propagate
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
        logger.removeHandler(handler)
        logger.propagate = propagate
