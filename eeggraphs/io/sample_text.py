"""Parse delimited text that holds samples, which is too long for the reader of tables."""

import io

import numpy as np
import pandas as pd

from eeggraphs.electrodes import canonical_name
from eeggraphs.errors import InputError
from eeggraphs.io import numbers


def parse_samples(text: str) -> tuple[str, pd.DataFrame]:
    """The lines above the table, and the table."""
    lines = text.strip("\n").split("\n", 60)[:60]
    sample = [line for line in lines if line.strip(" ,;\t")][-1]
    delimiter = next((mark for mark in "\t;," if mark in sample), " ")

    def cells(line: str) -> list[str]:
        return [cell.strip(' "') for cell in line.split(None if delimiter == " " else delimiter)]

    def is_data(line: str) -> bool:
        given = [cell for cell in cells(line) if cell.lower() not in numbers.MISSING]
        return bool(given) and 2 * sum(map(numbers.is_number, given)) > len(given)

    first = next((i for i, line in enumerate(lines) if is_data(line)), None)
    if first is None:
        raise InputError("no rows of numbers. Save the samples with a column for each channel.")
    above = [line for line in lines[:first] if line.strip(" ,;\t")]
    # The header is the last line above the numbers, unless a row of units follows the names.
    rows = [cells(line.lstrip("# ")) for line in above[-2:] if not line.startswith("%")]
    header = max(reversed(rows), key=lambda row: any(map(canonical_name, row)), default=[])
    counted = [cell for cell in cells(lines[first]) if cell]
    if not header and counted in ([str(i + k) for i in range(len(counted))] for k in (0, 1)):
        header = ["index" if not cell else f"column {cell}" for cell in cells(lines[first])]
        first += 1
    header = [name or "index" for name in header[:1]] + header[1:]
    body = text.strip("\n").split("\n", first)[-1]
    if len(cells(body.rsplit("\n", 1)[-1])) < len(cells(lines[first])) and is_data(
        body.rsplit("\n", 1)[-1]
    ):
        raise InputError("the file is truncated: its last line is cut short. Copy it again.")
    comma = delimiter != "," and any("," in line for line in lines[first:])
    frame = pd.read_csv(
        io.StringIO(body),
        sep=r"\s+" if delimiter == " " else delimiter,
        decimal="," if comma else ".",
        header=None,
        skipinitialspace=True,
        low_memory=False,
    )
    if frame.iloc[:, -1].isna().all() and not any(header[frame.shape[1] - 1 :]):
        frame = frame.iloc[:, :-1]  # A delimiter at the end of each line.
    if (
        len(header) >= frame.shape[1]
        and not any(header[frame.shape[1] :])
        and "sampling:" not in "".join(header)
    ):
        frame.columns = [
            name or f"column {i + 1}" for i, name in enumerate(header[: frame.shape[1]])
        ]
        if twice := [c for c in frame.columns[frame.columns.duplicated()] if canonical_name(c)]:
            raise InputError(f"two columns are named '{twice[0]}'. Rename or remove one.")
        frame = frame.loc[:, ~frame.columns.duplicated()]
    filled = np.flatnonzero(frame.notna().any(axis=1))
    return "\n".join(above), frame.iloc[: filled[-1] + 1]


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
