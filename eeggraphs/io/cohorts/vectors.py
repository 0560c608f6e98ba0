"""Labels that come as plain vectors: in a `.mat` or `.npy` file, or one to a line of text."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pymatreader import read_mat

from eeggraphs.errors import InputError
from eeggraphs.io.formats.matlab import check_whole
from eeggraphs.io.recordings.readers import guarded
from eeggraphs.io.tables import Table, fold
from eeggraphs.io.tables.numbers import is_number
from eeggraphs.io.tables.text import DELIMITERS, TEXT_SUFFIXES, read_text, text_suffix
from eeggraphs.io.values import as_name, without_one_hot
from eeggraphs.paths import check_file

_MOST_COLUMNS = 16


def read_vectors(path: Path, names: Sequence[str], encoding: str | None) -> Table | None:
    """The vectors as a table; `None` for a file that has columns of its own.

    Args:
        path: The file.
        names: What the labels may be called. The only vector of a file gets the first of them.
        encoding: That of text which is not Unicode.
    """
    check_file(path)
    suffix, notes = text_suffix(path), list[str]()
    if suffix in TEXT_SUFFIXES:
        text, notes = read_text(path, encoding)
        if (cells := _one_column(text.strip().splitlines())) is None:
            return None
        vectors = {"": [_plain(cell) for cell in cells[_has_header(cells, names) :]]}
    elif suffix in (".mat", ".npy"):
        vectors = _of_binary(path)
    else:
        return None
    if not vectors:
        raise InputError(f"{path}: it holds no vector. Save one with a label for each trial.")
    if len(vectors) == 1:
        vectors = {names[0]: vectors.popitem()[1]}
    table = Table(path, vectors, [], notes, "", ".")
    count = len(vectors[table.require(names, "Name the labels with --data.cohort.label.")])
    table.cells = {name: cells for name, cells in vectors.items() if len(cells) == count}
    table.lines = list(range(1, count + 1))
    return table


def _one_column(lines: list[str]) -> list[str] | None:
    """The cells of a single column or row, or of the one beside pandas' index."""
    rows = [[cell.strip(' "') for cell in re.split(f"[{DELIMITERS}]", line)] for line in lines]
    if len(rows) == 1 and all(map(is_number, rows[0])):
        return rows[0]
    is_indexed = bool(rows) and len(rows[0]) == 2 and not rows[0][0]
    if all(len(row) == 1 + is_indexed for row in rows) and rows:
        return [row[-1] for row in rows]
    return None


def _has_header(cells: list[str], names: Sequence[str]) -> bool:
    """A word that stands once above numbers, or above labels that all repeat, is no label."""
    first, rest = cells[0], Counter(cells[1:])
    if is_number(first) or first in rest:
        return False
    is_named = fold(first) in map(fold, names)
    return is_named or all(map(is_number, rest)) or min(rest.values()) > 1


def _plain(cell: str) -> str:
    """NumPy writes the class 1 as 1.000000000000000000e+00."""
    return as_name(float(cell)) if re.fullmatch(r"-?\d\.\d+e[-+]\d+", cell) else cell


def _of_binary(path: Path) -> dict[str, list[str]]:
    """Each vector by its name, and each column of a matrix as `name.1`, `name.2` and so on."""
    with guarded(path):
        if path.suffix.lower() == ".npy":
            variables = {"labels": np.load(path, allow_pickle=False)}
        else:
            check_whole(path)
            variables = read_mat(path)
        vectors: dict[str, np.ndarray] = {}
        for name, value in variables.items():
            array = np.asarray(value, dtype=object if isinstance(value, list) else None).squeeze()
            if array.ndim == 2:
                array = without_one_hot(array, len(array))
            if array.ndim == 2 and array.shape[1] <= _MOST_COLUMNS:
                vectors |= {f"{name}.{i}": own for i, own in enumerate(array.T, start=1)}
            elif array.ndim == 1 and not name.startswith("__"):
                vectors[name] = array
    return {
        name: [as_name(cell) if np.isscalar(cell) else "" for cell in own.tolist()]
        for name, own in vectors.items()
    }
