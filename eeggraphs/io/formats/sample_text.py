"""Parse delimited text that holds samples, which is too long for the reader of tables."""

import io
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eeggraphs.electrodes import canonical_name
from eeggraphs.electrodes.names import derivation, without_prefix
from eeggraphs.errors import InputError
from eeggraphs.io.limits import check_size
from eeggraphs.io.reading import unit_of
from eeggraphs.io.tables import numbers

_LOOKED_AT = 60
_BLANK = " ,;\t"
_HEADSET_NOTES = ("%", "title:")


class SampleText(NamedTuple):
    """A parsed file.

    Attributes:
        preamble: The lines above the table.
        frame: The table. Its columns are numbered if it has no header.
        units: The unit of each column for which a second header line gives one.
    """

    preamble: str
    frame: pd.DataFrame
    units: dict[str, str]


def parse_samples(text: str, as_text: Collection[str] = ()) -> SampleText:
    """Parse a file's text. The columns named in `as_text` keep their spelling, as ids must."""
    text = text.strip("\n").replace("\N{MINUS SIGN}", "-")
    lines = text.split("\n", _LOOKED_AT)[:_LOOKED_AT]
    filled = [line for line in lines if line.strip(_BLANK)] or [""]
    delimiter = next((mark for mark in "\t;," if mark in filled[-1]), None)
    rows = [_cells(line, delimiter) for line in lines]
    if (first := _first_samples(rows)) is None:
        raise InputError("no rows of numbers. Save the samples with a column for each channel.")
    body = text.split("\n")[first:]
    widths = [line.count(delimiter) + 1 if delimiter else len(line.split()) for line in body]
    others = [width for width, line in zip(widths[:-1], body, strict=False) if line.strip(_BLANK)]
    if _is_data(_cells(body[-1], delimiter)) and widths[-1] < min(others, default=0):
        raise InputError("the file is truncated: its last line is cut short. Copy it again.")
    check_size(1, max(widths) * len(body) // 10)

    above = [line for line in lines[:first] if line.strip(_BLANK)]
    header = _header(above, delimiter)
    if not header and _counts_columns(rows[first]):
        header, first = [cell and f"column {cell}" for cell in rows[first]], first + 1
    comma = delimiter != "," and any("," in line for line in lines[first:])
    frame = pd.read_csv(
        io.StringIO(text.split("\n", first)[-1]),
        sep=delimiter or r"\s+",
        decimal="," if comma else ".",
        header=None,
        names=range(max(widths)),  # Headsets add cells to some rows only.
        converters={
            i: str.strip for i, name in enumerate(header[: max(widths)]) if name in as_text
        },
        skipinitialspace=True,
        low_memory=False,
    )
    end = np.flatnonzero(frame.notna().any(axis=1))[-1] + 1
    second = _cells(above[-1], delimiter) if above else []
    units = {
        name: unit for name, own in zip(header, second, strict=False) if (unit := unit_of(own))
    }
    return SampleText("\n".join(above), _named(frame.iloc[:end], header), units)


def _cells(line: str, delimiter: str | None) -> list[str]:
    return [cell.strip(' "') for cell in line.split(delimiter)]


def _first_samples(rows: list[list[str]]) -> int | None:
    """The first row that is mostly numbers, or that has a number under a header of electrodes."""
    places: list[int] = []
    for i, row in enumerate(rows):
        if _is_data(row) or any(numbers.is_number(row[k]) for k in places if k < len(row)):
            return i
        if len(electrodes := electrodes_in(row)) > 1:
            places = [row.index(name) for name in electrodes]
    return None


def _is_data(row: list[str]) -> bool:
    given = [cell for cell in row if cell.lower() not in numbers.MISSING]
    return bool(given) and 2 * sum(map(numbers.is_number, given)) > len(given)


def _counts_columns(row: list[str]) -> bool:
    given = [cell for cell in row if cell]
    return any(given == [str(start + i) for i in range(len(given))] for start in (0, 1))


def _header(above: list[str], delimiter: str | None) -> list[str]:
    """The last line above the numbers, or the one before if that has the names and this units."""
    lines = [line for line in above[-2:] if not line.startswith(_HEADSET_NOTES)]
    rows = [_cells(line.lstrip("# "), delimiter) for line in reversed(lines)]
    return max(rows, key=has_electrodes, default=[])


def _named(frame: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    if frame.iloc[:, -1].isna().all() and not any(header[frame.shape[1] - 1 :]):
        frame = frame.iloc[:, :-1]  # A delimiter at the end of each line.
    width = frame.shape[1]
    if len(header) < width or any(header[width:]):
        if not has_electrodes(header):
            return frame
        header = _fitted(header, frame)
    names = pd.Index([name or (f"column {i}" if i else "index") for i, name in enumerate(header)])
    names = names[:width]
    if twice := [name for name in names[names.duplicated()] if canonical_name(name)]:
        raise InputError(f"two columns are named '{twice[0]}'. Rename or remove one.")
    return frame.set_axis(names, axis=1).loc[:, ~names.duplicated()]


def _fitted(header: list[str], frame: pd.DataFrame) -> list[str]:
    """A header of electrodes for rows of another width."""
    width = frame.shape[1]
    if len(header) == width - 1 and (frame.iloc[:, 0].astype(str) == _row_numbers(frame)).all():
        return ["", *header]  # R writes no name over its row numbers.
    sparse = frame.iloc[:, len(header) :].isna().mean() > 0.5
    if has_electrodes(header[width:]) or not sparse.all():
        raise InputError(
            f"its header has {len(header)} names, and its rows have {width} cells. Give each "
            "column one name."
        )
    return header + [""] * (width - len(header))


def _row_numbers(frame: pd.DataFrame) -> np.ndarray:
    return np.arange(1, len(frame) + 1).astype(str)


def electrodes_in(header: Sequence[object]) -> list[str]:
    """The names that stand for an electrode or a derivation."""
    plain = without_prefix([str(name) for name in header])
    return [name for name, own in plain.items() if canonical_name(own) or derivation(own)]


def has_electrodes(header: Sequence[object]) -> bool:
    """Whether any name does."""
    return bool(electrodes_in(header))


def values(frame: pd.DataFrame) -> np.ndarray:
    """The frame as floats. A column with anything else in it is reported."""
    for column, cells in frame.items():
        if not pd.api.types.is_numeric_dtype(cells):
            given = cells.dropna().astype(str)
            wrong = next((v for v in given if not numbers.is_number(v.strip())), given.iloc[0])
            raise InputError(
                f"column '{column}' holds '{wrong}', which is not a plain number. Correct it."
            )
    return frame.to_numpy(dtype=float)
