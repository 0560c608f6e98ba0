"""Splits by subject. They depend on the cohort and the seed, and on nothing else."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from eeggraphs.errors import InputError, TooFewLabels, listing, require
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.continuous import check_numbers, continuous_labels

Side = Literal["train", "val", "test"]

_SUBJECTS_IN_A_QUANTILE, _MOST_QUANTILES = 10, 4


@dataclass(frozen=True)
class Split:
    """The subjects' ids on each side of one fold, and the seed of all that is fitted in it."""

    repeat: int
    fold: int
    seed: int
    train: tuple[str, ...]
    val: tuple[str, ...]
    test: tuple[str, ...]

    @property
    def name(self) -> str:
        """The name of the fold's files."""
        return f"repeat{self.repeat}-fold{self.fold}"

    def rows(self, cohort: Cohort, side: Side) -> np.ndarray:
        """A mask of the cohort's rows on one side."""
        return cohort.table["subject"].isin(getattr(self, side)).to_numpy()


def make_splits(
    cohort: Cohort,
    folds: int | str | Sequence[Collection[str]] = 5,
    repeats: int = 1,
    seed: int = 0,
    stratify: str | None = None,
    val_share: float = 0.0,
    test_share: float = 0.2,
) -> list[Split]:
    """Divide a cohort's subjects, stratified by the classes that each has, or by a number's size.

    Args:
        cohort: The cohort.
        folds: A number of folds; `loso` to leave one subject out; `holdout` for a single split;
            a covariate such as `site`, to leave out each of its values; or the test subjects of
            each fold.
        repeats: How often to divide afresh.
        seed: Decides the folds.
        stratify: A covariate, such as age, to spread evenly as well.
        val_share: The share of each fold's other subjects that are kept for validation.
        test_share: For `holdout`: the share of subjects to test on.
    """
    require(repeats >= 1 and seed >= 0, "--repeats must be at least 1, and the seed at least 0.")
    require(0 <= val_share < 1, "--data.val_share must be at least 0 and below 1.")
    check_labels(cohort)
    subjects = _subjects(cohort, stratify)
    splits = []
    for repeat in range(repeats):
        rng = np.random.default_rng([seed, repeat])
        for fold, test in enumerate(_test_sets(cohort, subjects, folds, test_share, rng)):
            # A generator of its own, so that nothing about the test subjects shifts it.
            sequence = np.random.SeedSequence([seed, repeat, fold + 1])
            rest = subjects.drop(index=list(test))
            val = _draw(rest, val_share, np.random.default_rng(sequence))
            train = rest.drop(index=val)
            if cohort.regression and train.empty:
                raise InputError(f"{cohort.path}: a fold has nobody to train on. Change --folds.")
            if lost := sorted(set(cohort.classes).difference(*train["labels"])):
                raise TooFewLabels(
                    f"{cohort.path}: testing on {listing(sorted(test), 4)} leaves no subject of "
                    f"class {listing(lost)} to train on. Add subjects of that class, or choose "
                    "the classes with --data.cohort.classes."
                )
            sides = (tuple(sorted(side)) for side in (train.index, val, test))
            splits.append(Split(repeat, fold, int(sequence.generate_state(1)[0]), *sides))
    return splits


def fold_covariate(folds: object) -> str | None:
    """The covariate that a setting of `folds` names, if it names one."""
    if not isinstance(folds, str) or folds.isdigit() or folds == "holdout":
        return None
    return None if folds.lower() == "loso" else folds


def check_labels(cohort: Cohort) -> None:
    """Refuse a cohort with nothing to tell apart."""
    if set(cohort.table["label"]) == {""}:
        raise InputError(f"{cohort.path}: there are no labels. Give `y`, or --data.trials.events.")
    if cohort.regression:
        check_numbers(cohort)
        return
    subjects = cohort.table.groupby("label")["subject"].nunique()
    if (message := continuous_labels(cohort)) and subjects.min() == 1:
        raise InputError(message)
    if len(cohort.classes) < 2:
        raise TooFewLabels(
            f"{cohort.path}: there is only one class, '{listing(cohort.classes)}'. "
            "Add recordings of another, or check the label column."
        )


def _subjects(cohort: Cohort, stratify: str | None) -> pd.DataFrame:
    """By sorted id: the set of labels, and the covariate's rank (missing values come last).

    Numbers are ranked themselves, so that each fold gets one of every few neighbours. Beside a
    covariate, their quantiles stand in for labels.
    """
    by_subject = cohort.table["subject"]
    labels = cohort.row_classes.groupby(by_subject).agg(lambda own: tuple(sorted(set(own))))
    rank = 0.0
    if stratify is not None:
        values = cohort.covariate(stratify).rank(method="dense", na_option="bottom")
        rank = values.groupby(by_subject).min()
    subjects = pd.DataFrame({"labels": labels, "stratum": labels, "rank": rank})
    if not cohort.regression:
        return subjects
    size = pd.Series(cohort.y, by_subject.index).groupby(by_subject).mean().rank(method="min")
    if stratify is None:
        return subjects.assign(rank=size)
    quantiles = np.clip(len(size) // _SUBJECTS_IN_A_QUANTILE, 1, _MOST_QUANTILES)
    return subjects.assign(stratum=(size - 1) * quantiles // len(size))


def _strata(subjects: pd.DataFrame, rng: np.random.Generator) -> list[list[str]]:
    """The ids with each set of labels, ordered by the covariate and otherwise at random."""
    ordered = subjects.iloc[rng.permutation(len(subjects))].sort_values("rank", kind="stable")
    return [list(group.index) for _, group in ordered.groupby("stratum")]


def _draw(subjects: pd.DataFrame, share: float, rng: np.random.Generator) -> list[str]:
    """A share of each stratum, evenly along the covariate: at least one subject, but never all."""
    drawn = []
    for ids in _strata(subjects, rng) if share else []:
        count = min(len(ids) - 1, max(1, round(share * len(ids))))
        blocks = np.array_split(np.arange(len(ids)), count) if count else []
        drawn += [ids[rng.choice(block)] for block in blocks]
    return drawn


def _test_sets(
    cohort: Cohort,
    subjects: pd.DataFrame,
    folds: int | str | Sequence[Collection[str]],
    test_share: float,
    rng: np.random.Generator,
) -> Sequence[Collection[str]]:
    if isinstance(folds, int):
        return _deal(cohort, subjects, folds, rng)
    if not isinstance(folds, str):
        return folds
    if folds.lower() == "loso":
        return [[subject] for subject in subjects.index]
    if folds == "holdout":
        require(0 <= test_share < 1, "--data.test_share must be at least 0 and below 1.")
        return [_draw(subjects, test_share, rng)]
    try:
        values = cohort.covariate(folds).groupby(cohort.table["subject"])
    except InputError as error:
        raise InputError(
            f"--folds is a number, loso, holdout or a covariate. {error.message}"
        ) from error
    if unclear := [s for s, own in values if own.isna().any() or own.nunique() > 1]:
        raise InputError(
            f"{cohort.path}: subject {listing(unclear)} has no '{folds}', or several. "
            "Give each subject one. For a model of each person, add --within_subject true."
        )
    return [list(group.index) for _, group in values.first().groupby(values.first())]


def _deal(
    cohort: Cohort, subjects: pd.DataFrame, folds: int, rng: np.random.Generator
) -> list[list[str]]:
    require(folds >= 2, "--folds must be at least 2. For a single split, use --folds holdout.")
    counts = cohort.table["subject"].groupby(cohort.row_classes).nunique()
    if counts.min() < folds:
        smallest_class = "it" if cohort.regression else f"class '{counts.idxmin()}'"
        raise TooFewLabels(
            continuous_labels(cohort)
            or f"{cohort.path}: too few subjects for {folds} folds: {smallest_class} has "
            f"{counts.min()}. Lower --folds, use --folds loso, or add subjects."
        )
    hands: list[list[str]] = [[] for _ in range(folds)]
    for ids in _strata(subjects, rng):
        # Neighbours along the covariate go to different folds, the smallest folds first.
        for start in range(0, len(ids), folds):
            block = ids[start : start + folds]
            smallest = np.lexsort((rng.random(folds), np.array([len(hand) for hand in hands])))[
                : len(block)
            ]
            for subject, fold in zip(block, rng.permutation(smallest), strict=True):
                hands[fold].append(subject)
    return hands
