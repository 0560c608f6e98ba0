"""How a result appears at Python's prompt and in a notebook."""

from html import escape
from pathlib import Path
from textwrap import fill

import pandas as pd


class Printable:
    """A result that prints as a sentence, a table and the place of its report."""

    path: Path

    def overview(self) -> tuple[list[str], pd.DataFrame]:
        """The result in sentences, and its main figures as a table of text."""
        raise NotImplementedError

    def __repr__(self) -> str:
        lines, table = self.overview()
        text = [fill(line, 100) for line in lines]
        return "\n".join([*text, table.to_string(index=False), self._place()])

    def _repr_html_(self) -> str:
        lines, table = self.overview()
        text = "".join(f"<p>{escape(line)}</p>" for line in lines)
        return f"{text}{table.to_html(index=False, border=0)}<p>{escape(self._place())}</p>"

    def _place(self) -> str:
        return f"Report: {self.path / 'report.html'}"
