"""Subjects who share a recording."""

from collections.abc import Sequence
from functools import cache
from typing import get_args

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from eeggraphs.data import Dataset, Samples, Split
from eeggraphs.data.splits.across import Side
from eeggraphs.errors import raise_all
from eeggraphs.io.values import row_digest
from eeggraphs.preprocess.duplicates import duplicate_recordings
from eeggraphs.preprocess.own_electrodes import comparable


def duplicate_pairs(dataset: Dataset) -> list[tuple[int, int]]:
    """The rows of the cohort that hold the same data. A recording's first trial stands for it."""
    signature = dataset.samples.signature
    if signature.preprocessed is None or signature.sfreq is None:
        return [(i, j) for i, j in _sharing_a_sample(dataset.unaligned) if i != j]
    rows = dataset.cohort.table.drop_duplicates(["subject", "recording"]).index.tolist()
    windows = [dataset.windows[row] for row in rows]
    pairs = duplicate_recordings(*comparable(windows, signature.preprocessed), signature.sfreq)
    return [(rows[i], rows[j]) for i, j in pairs]


def _sharing_a_sample(samples: Samples) -> list[tuple[int, int]]:
    # Where all samples have the same node features, only their edges can tell them apart.
    by_edges = samples.stored_adj is not None and not np.ptp(samples.x, axis=0).any()
    first: dict[str, int] = {}
    pairs = set()
    for chunk in samples.chunks():
        values = chunk.adj if by_edges and chunk.adj is not None else chunk.x
        rows = values.expand(len(chunk.x), *values.shape[1:]).numpy()
        for row, recording in zip(rows, chunk.recording.tolist(), strict=True):
            if (digest := row_digest(row)) is not None:
                pairs.add((first.setdefault(digest, recording), recording))
    return sorted(pairs)


def duplicate_subjects(dataset: Dataset) -> list[list[str]]:
    """The groups of subject ids that share data."""
    subject = dataset.cohort.table["subject"]
    groups = DisjointSet(dataset.cohort.subjects)
    for i, j in duplicate_pairs(dataset):
        groups.merge(subject[i], subject[j])
    return sorted(sorted(group) for group in groups.subsets() if len(group) > 1)


def check_duplicates(
    dataset: Dataset, splits: Sequence[Split], shared: Sequence[tuple[int, int]] = ()
) -> list[str]:
    """Stop if the same data would be on both sides of a split, and otherwise note them.

    The splits already allow for the `shared` pairs of rows, and so for their recordings.
    """
    table, problems, notes = dataset.cohort.table, [], []
    names = table["recording"].to_numpy()
    handled = {frozenset((names[a], names[b])) for a, b in shared}

    @cache
    def sides() -> list[tuple[np.ndarray, np.ndarray]]:
        masks = [[split.rows(dataset.cohort, side) for side in get_args(Side)] for split in splits]
        return [(train | val, test) for train, val, test in masks]

    for pair in duplicate_pairs(dataset):
        a, b = (table.loc[row] for row in pair)
        if frozenset((a["recording"], b["recording"])) in handled:
            continue
        finding = (
            f"{dataset.cohort.path}: {a['recording']} (subject {a['subject']}) and "
            f"{b['recording']} (subject {b['subject']}) are the same recording"
        )
        first, second = (
            ((table["subject"] == own["subject"]) & (table["recording"] == own["recording"]))
            for own in (a, b)
        )
        if any(_crosses(fit, test, first.to_numpy(), second.to_numpy()) for fit, test in sides()):
            remedy = "" if a["subject"] == b["subject"] else ", or give both the same subject id"
            problems.append(
                f"{finding}, and the duplicate would cross a split. Remove one{remedy}."
            )
        elif a["subject"] != b["subject"]:
            notes.append(f"{finding}. They stay on one side of every split, but count twice.")
    raise_all(problems)
    return notes


def _crosses(fitted: np.ndarray, tested: np.ndarray, a: np.ndarray, b: np.ndarray) -> bool:
    return bool((fitted[a].any() and tested[b].any()) or (fitted[b].any() and tested[a].any()))
