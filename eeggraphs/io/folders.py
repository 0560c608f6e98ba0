"""Cohorts with a folder for each class."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from eeggraphs.errors import InputError, listing
from eeggraphs.io.cohort import Cohort, CohortOptions, first_group
from eeggraphs.io.readers import SUFFIXES, suffix_of

_COMPANIONS = (".eeg", ".vmrk", ".fdt")


def read_class_folders(root: Path, options: CohortOptions) -> Cohort:
    """List the recordings in each subfolder of `root`, whose name is their label."""
    files = list(_walk(root))
    recordings = [p for p in files if p.parent != root and _is_recording(p)]
    if not recordings:
        tables = [p for p in files if p.suffix.lower() in (".csv", ".tsv", ".xlsx")]
        example = f", such as {tables[0]}" if tables else ""
        raise InputError(
            f"{root}: neither a BIDS dataset nor a folder with a subfolder of recordings for each "
            f"class. Give the path of a cohort table instead{example}."
        )
    notes, problems, rows = [], [], []
    for path in recordings:
        name = path.relative_to(root)
        subject = name.with_suffix("").as_posix()
        if options.subject_pattern:
            subject = first_group(options.subject_pattern, Path(*name.parts[1:]).as_posix())
        if subject:
            rows.append((subject, name.as_posix(), name.parts[0], str(path)))
        else:
            problems.append(
                f"{path}: the pattern '{options.subject_pattern}' finds no subject id in this "
                "name. Correct --data.cohort.subject_pattern, or rename the file."
            )
    if not options.subject_pattern:
        notes.append(
            "Each file counts as one subject. If a person has several files, give "
            "--data.cohort.subject_pattern, or that person will be on both sides of a split."
        )
    headers = {path.with_suffix("") for path in recordings}
    others = [
        p.relative_to(root)
        for p in sorted(set(files) - set(recordings))
        if not (p.suffix.lower() in (*_COMPANIONS, ".dat") and p.with_suffix("") in headers)
    ]
    if others:
        notes.append(f"Not recordings in a class's folder, so left out: {listing(others, 6)}.")
    table = pd.DataFrame(rows, columns=["subject", "recording", "label", "path"])
    return Cohort(root, table, pd.DataFrame(index=table.index), notes=notes, problems=problems)


def _is_recording(path: Path) -> bool:
    suffix = suffix_of(path)
    if suffix == ".dat":  # Also the name of a BrainVision header's samples.
        return not any(path.with_suffix(header).exists() for header in (".vhdr", ".VHDR"))
    return suffix in SUFFIXES and not path.stem.lower().startswith(("readme", "license"))


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "__MACOSX")):
            continue
        if path.is_dir() and path.suffix.lower() != ".mff":
            yield from _walk(path)
        else:
            yield path
