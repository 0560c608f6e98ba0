"""The one reader for every table: CSV, TSV and Excel, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from eeggraphs.errors import InputError, listing, suggestion
from eeggraphs.io.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from eeggraphs.io.tables import numbers
from eeggraphs.io.tables.text import DELIMITERS, read_text
from eeggraphs.paths import check_file

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_HEADER_WITHIN = 50

Row = tuple[int, list[str]]


def fold(name: str) -> str:
    """A header without regard to case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", name.casefold())


@dataclass
class Table:
    """A table's cells as trimmed text, by column, and each row's line in the file."""

    path: Path
    cells: dict[str, list[str]]
    lines: list[int]
    notes: list[str]
    delimiter: str
    decimal: str | None = None

    def find(self, *names: str) -> str | None:
        """The column that has the first of these names."""
        columns = {fold(column): column for column in self.cells}
        return next((columns[fold(name)] for name in names if fold(name) in columns), None)

    def require(self, names: Sequence[str], remedy: str = "Correct the name.") -> str:
        """Like `find`, but the column must be there."""
        if column := self.find(*names):
            return column
        raise InputError(
            f"{self.path}: no column '{names[0]}'.{suggestion(names[0], self.cells)} "
            f"Its columns are: {listing(self.cells)}. {remedy}"
        )

    def numeric_share(self, column: str) -> float:
        """The share of numbers among the column's cells that are not missing."""
        given = [cell for cell in self.cells[column] if cell.lower() not in numbers.MISSING]
        return sum(map(numbers.is_number, given)) / len(given) if given else 0.0

    def numbers(self, column: str, lenient: bool = False) -> np.ndarray:
        """The column as floats, with NaN for missing values. If `lenient`, words count as those."""
        values, words = [], []
        for line, cell in zip(self.lines, self.cells[column], strict=True):
            place = f"{self.path}: line {line} has '{cell}' in column '{column}'"
            if self._decimal is None and numbers.is_ambiguous(cell):
                raise InputError(
                    f"{place}, whose mark could be decimal or stand for thousands. "
                    "Say which is the decimal mark with --data.cohort.decimal."
                )
            value = numbers.parse_number(cell, self._decimal or ".")
            if value is None and lenient and not numbers.is_number(cell):
                words.append(f"'{cell}' in line {line}")
                value = np.nan
            if value is None:
                raise InputError(
                    f"{place}, which is not a finite number with '{self._decimal or '.'}' as "
                    "the decimal mark. Correct it, or leave the cell empty."
                )
            values.append(value)
        if words:
            self.notes.append(f"{self.path}: '{column}' counts as missing for {listing(words, 4)}.")
        return np.array(values, dtype=float)

    @cached_property
    def _decimal(self) -> str | None:
        if self.decimal:
            return self.decimal
        cells = {cell for column in self.cells.values() for cell in column}
        if marks := numbers.decimal_marks(cells):
            return max(marks)  # With both in use the point wins, and the commas are reported.
        doubtful = any(numbers.is_ambiguous(cell) and "," in cell for cell in cells)
        return None if doubtful or self.delimiter == ";" else "."


def read_table(
    path: Path,
    key: Sequence[str],
    encoding: str | None = None,
    decimal: str | None = None,
    remedy: str = "Add that header, or name your own column with --data.cohort.subject.",
) -> Table:
    """Read a table.

    Args:
        path: A delimited text file or an Excel workbook.
        key: Names of a column that the table must have. The first row with one is the header.
        encoding: The code page of a file that is not Unicode.
        decimal: The decimal mark, where the numbers themselves leave it open.
        remedy: What to do if there is no such column.
    """
    notes: list[str] = []
    if path.suffix.lower() == ".xls":
        raise InputError(f"{path}: the old Excel format is not read. Save it as .xlsx or CSV.")
    if path.suffix.lower() == ".xlsx":
        readings = [("", rows) for rows in _sheets(path)]
    else:
        text, notes = read_text(path, encoding)
        if text.count("\n") > MAX_TABLE_ROWS + _HEADER_WITHIN:
            raise _too_large(path)
        readings = [(mark, _split(path, text, mark)) for mark in DELIMITERS]

    wanted, found, first = {fold(name) for name in key}, [], []

    def is_header(cells: list[str]) -> bool:
        # A title may be a column's name alone, so a header has at least two cells.
        return sum(map(bool, cells)) > 1 and any(fold(c.lstrip("#")) in wanted for c in cells)

    for delimiter, rows in readings:
        for _, cells in islice(rows, _HEADER_WITHIN):
            first.append(cells)
            if is_header(cells):
                following = list(islice(rows, 1))
                if following and is_header(following[0][1]):  # That was a title.
                    cells = following.pop()[1]
                found.append((delimiter, cells, chain(following, rows)))
                break
    if not found:
        seen = max(first, key=len, default=[])
        raise InputError(
            f"{path}: no header row with a column '{key[0]}' (found: {listing(seen) or 'nothing'})."
            f" {remedy}"
        )
    if len(found) > 1 and not found[0][0]:
        notes.append(f"{path}: {len(found)} sheets have a column '{key[0]}'; the first is used.")
    delimiter, header, rows = max(found, key=lambda f: len(f[1])) if found[0][0] else found[0]
    columns, lines = _body(path, header, rows, pad=not delimiter, notes=notes)
    return Table(path, columns, lines, notes, delimiter, decimal or (None if delimiter else "."))


def _body(
    path: Path, header: list[str], rows: Iterable[Row], pad: bool, notes: list[str]
) -> tuple[dict[str, list[str]], list[int]]:
    if len(header) > MAX_TABLE_COLUMNS:
        raise _too_large(path)
    width = max(i for i, name in enumerate(header) if name) + 1
    body, lines = [], []
    for line, cells in rows:
        if cells == header:
            continue
        if any(cells[len(header) :]) or (len(cells) < width and not pad):
            raise InputError(
                f"{path}: line {line} ('{listing(cells, 3)}') has {len(cells)} cells and the "
                f"header has {width}. Complete or remove the line, and quote cells that hold "
                "the delimiter."
            )
        body.append(cells + [""] * (len(header) - len(cells)))
        lines.append(line)
        if len(body) > MAX_TABLE_ROWS:
            raise _too_large(path)
    if not body:
        raise InputError(f"{path}: the table has a header but no rows. Add the rows.")
    columns: dict[str, list[str]] = {}
    seen: set[str] = set()
    for i, name in enumerate(name.lstrip("# ") or name for name in header):
        column = [row[i] for row in body]
        if not name or name.startswith("Unnamed: "):
            if any(column):
                notes.append(f"{path}: column {i + 1} has no header and is left out.")
        elif name.casefold() in seen:
            raise InputError(f"{path}: two columns are named '{name}'. Rename or remove one.")
        else:
            seen.add(name.casefold())
            columns[name] = column
    return columns, lines


def _clean(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell).strip()
    # ="007" is how exports keep a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("\u200b")


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [_clean(cell) for cell in row]
            if any(cell.count("\n") > 1 and delimiter in cell for cell in cells):
                raise csv.Error("a quotation mark is never closed, and swallows whole rows")
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        if delimiter not in text[:100_000]:
            return
        raise InputError(
            f"{path}: cannot read up to line {reader.line_num} ({error}). Check the quoting."
        ) from error


def _sheets(path: Path) -> list[Iterator[Row]]:
    import openpyxl

    check_file(path)
    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
    except Exception as error:  # A damaged archive fails in many ways.
        raise InputError(f"{path}: not an Excel workbook ({error}). Save it again.") from error
    return [_sheet_rows(sheet) for sheet in book.worksheets]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # The size that a sheet claims is often wrong.
    for line, row in enumerate(sheet.iter_rows(), start=1):
        if any(cells := [_cell_text(cell) for cell in row]):
            yield line, cells


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # Printable as 007, stored as 7.
    return "" if value is None else _clean(str(value))


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: the table is over the limit of {MAX_TABLE_ROWS:,} rows or "
        f"{MAX_TABLE_COLUMNS:,} columns. Split it."
    )
