"""Labels that come as plain vectors: in a `.mat` or `.npy` file, or one to a line of text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pymatreader import read_mat

from eeggraphs.errors import InputError
from eeggraphs.io.recordings.matlab import check_whole
from eeggraphs.io.recordings.readers import guarded
from eeggraphs.io.tables import Table, fold
from eeggraphs.io.tables.text import DELIMITERS, TEXT_SUFFIXES, read_text, text_suffix
from eeggraphs.io.values import as_name
from eeggraphs.paths import check_file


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
        if any(mark in text for mark in DELIMITERS):
            return None
        lines = [line.strip(' "') for line in text.strip().splitlines()]
        has_header = bool(lines) and fold(lines[0]) in map(fold, names)
        vectors = {"": lines[has_header:]}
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


def _of_binary(path: Path) -> dict[str, list[str]]:
    with guarded(path):
        if path.suffix.lower() == ".npy":
            variables = {"": np.load(path, allow_pickle=False)}
        else:
            check_whole(path)
            variables = read_mat(path)
        vectors = {}
        for name, value in variables.items():
            array = np.asarray(value, dtype=object if isinstance(value, list) else None).squeeze()
            if not name.startswith("__") and array.ndim == 1:
                vectors[name] = [as_name(own) if np.isscalar(own) else "" for own in array.tolist()]
    return vectors
