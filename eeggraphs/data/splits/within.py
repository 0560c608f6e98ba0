"""Splits of each subject's own trials, for a model of each person."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from eeggraphs.data.splits.across import Side, Split, check_labels, fold_covariate
from eeggraphs.errors import InputError, TooFewLabels, listing, require
from eeggraphs.io import Cohort

_TOUCHING_SECONDS = 1e-4
_LARGEST_LEAN = 0.02

Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class WithinSplit(Split):
    """One fold of one subject. Its sides hold `Cohort.row_names`, in place of subjects' ids.

    Attributes:
        subject: Whose trials they are.
        place: That subject's place among the cohort's.
        overlapping: The trials that are on no side, since they overlap held-out ones in time.
        surplus: Those that are on none since their class would outnumber another; see `_evened`.
    """

    subject: str
    place: int
    overlapping: tuple[str, ...]
    surplus: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"repeat{self.repeat}-subject{self.place}-fold{self.fold}"

    def rows(self, cohort: Cohort, side: Side) -> np.ndarray:
        named = cohort.row_names.isin(getattr(self, side))
        return (named & (cohort.table["subject"] == self.subject)).to_numpy()


def within_splits(
    cohort: Cohort,
    folds: int | str = 5,
    repeats: int = 1,
    seed: int = 0,
    val_share: float = 0.0,
    test_share: float = 0.2,
    shared: Pairs = (),
) -> list[WithinSplit]:
    """Divide each subject's trials, or recordings where there are no trials.

    Args:
        cohort: The cohort.
        folds: A number of blocks of whole trials in time order; `holdout` for the last of them;
            or a covariate such as `run`, to leave out each of its values.
        repeats: How often to fit afresh. The folds stay the same.
        seed: Decides the initial weights.
        val_share: The share of each class's other trials, the latest, to keep for validation.
        test_share: For `holdout`: the share of trials to test on.
        shared: The `Cohort.row_names` of rows that share samples, whether their times show that
            or not.
    """
    require(repeats >= 1 and seed >= 0, "--repeats must be at least 1, and the seed at least 0.")
    require(0 <= val_share < 1, "--data.val_share must be at least 0 and below 1.")
    require(str(folds).lower() != "loso", "Within a subject, give --folds a number or a covariate.")
    check_labels(cohort)
    _check_labels_change(cohort)
    splits = []
    for place, (subject, trials) in enumerate(_rows(cohort, folds).groupby("subject")):
        overlaps = _overlaps(trials, shared)
        order = _side_by_side(overlaps)
        trials, overlaps = trials.iloc[order], overlaps[np.ix_(order, order)]
        names = trials["name"].to_numpy()
        for fold, test in enumerate(_test_sets(cohort, trials, overlaps, folds, test_share)):
            rest = ~overlaps[test].any(axis=0)
            val = _latest(trials["label"].where(rest), val_share)
            train = rest & ~overlaps[val].any(axis=0)
            if lost := sorted(set(cohort.classes) - set(trials["label"][train])):
                _refuse_duplicate(cohort, trials, test, shared)
                of_class = "" if cohort.regression else f" of class {listing(lost)}"
                raise TooFewLabels(
                    f"{cohort.path}: in subject {subject}, testing on {listing(names[test], 3)} "
                    f"leaves no trial{of_class} to train on, apart from any that "
                    "overlap those in time. Choose other --folds, or leave the subject out."
                )
            even = _evened(trials, train)
            masks = {"train": even, "val": val, "test": test}
            masks |= {"overlapping": ~(train | val | test), "surplus": train & ~even}
            sides: dict[str, Any] = {side: tuple(names[mask]) for side, mask in masks.items()}
            for repeat in range(repeats):
                own = np.random.SeedSequence([seed, repeat, fold + 1, place]).generate_state(1)[0]
                whose = {"subject": subject, "place": place}
                splits.append(WithinSplit(repeat, fold, int(own), **sides, **whose))
    return sorted(splits, key=lambda split: split.repeat)


def check_within_settings(has_test_path: bool, stratify: str | None, recenter: bool) -> None:
    """Refuse the data's settings that only make sense across subjects."""
    if has_test_path or stratify:
        name = "test_path" if has_test_path else "stratify"
        raise InputError(f"--data.{name} divides subjects, not one's trials. Leave it out.")
    require(
        not recenter,
        "Within a subject, --data.recenter would let the test trials shape the training ones, and "
        "has no difference between people to remove. Leave it out.",
    )


def _refuse_duplicate(
    cohort: Cohort, trials: pd.DataFrame, test: np.ndarray, shared: Pairs
) -> None:
    """Name a test trial's copy, if a covariate's fold would have to train on such."""
    tested = dict(zip(trials["name"], test, strict=True))
    for a, b in shared if trials["value"].notna().all() else ():
        if a in tested and b in tested and tested[a] != tested[b]:
            raise InputError(
                f"{cohort.path}: {a} and {b} of subject {trials['subject'].iloc[0]} hold the same "
                "samples, and the duplicate would cross a split. Remove one."
            )


def _check_labels_change(cohort: Cohort) -> None:
    labels = cohort.table.groupby("subject")["label"].nunique()
    if constant := list(labels.index[labels == 1]):
        remedy = "Leave them out" if len(constant) < len(labels) else "Take labels from trials"
        raise TooFewLabels(
            f"{cohort.path}: the label of subject {listing(constant, 6)} never changes, so a model "
            f"of that person has nothing to tell apart. {remedy}, or evaluate across subjects."
        )
    for subject, own in cohort.row_classes.groupby(cohort.table["subject"]):
        if lacking := sorted(set(cohort.classes) - set(own)):
            raise TooFewLabels(
                f"{cohort.path}: subject {subject} has no trial of class {listing(lacking)}. Leave "
                "out the subject or the class."
            )


def _rows(cohort: Cohort, folds: int | str) -> pd.DataFrame:
    """The rows in time order, with their `name`, the covariate `value` and the trial `whole`."""
    table = cohort.table.assign(name=cohort.row_names, whole=cohort.row_names, value=None)
    table["label"] = cohort.row_classes
    by_covariate = fold_covariate(folds) is not None
    if by_covariate:
        table["value"] = cohort.covariate(str(folds))
    if cohort.features is not None and not by_covariate:
        try:
            table["whole"] = cohort.covariate("trial")
        except InputError as error:
            raise InputError(
                f"{cohort.path}: its rows have no order in time. Number each row's trial in a "
                "column `trial`, or give --folds a covariate such as run."
            ) from error
        require(table["whole"].notna().all(), f"{cohort.path}: give every row its `trial`.")
        return table.sort_values("whole", kind="stable")
    return table.loc[in_time_order(cohort).index]


def in_time_order(cohort: Cohort) -> pd.DataFrame:
    """The cohort's table by recording and trial. Digits go by their value: run 10 follows 9."""
    return cohort.table.loc[cohort.row_names.map(_padded).sort_values(kind="stable").index]


def _padded(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _overlaps(trials: pd.DataFrame, shared: Pairs) -> np.ndarray:
    """`[trials, trials]`: whether two rows share some time, as each does with itself."""
    whole = pd.factorize(trials["whole"])[0]
    overlaps = whole[:, None] == whole
    places = {name: place for place, name in enumerate(trials["name"])}
    for a, b in shared:
        if a in places and b in places:
            overlaps[places[a], places[b]] = overlaps[places[b], places[a]] = True
    if "start" not in trials:
        return overlaps
    source = pd.factorize(trials["source"])[0]
    start, stop = trials["start"].to_numpy(), trials["stop"].to_numpy() - _TOUCHING_SECONDS
    at_once = (start[:, None] < stop) & (start < stop[:, None])
    return overlaps | ((source[:, None] == source) & at_once)


def _side_by_side(overlaps: np.ndarray) -> list[int]:
    """An order in which a trial is followed by those that overlap it, so that a block holds all.

    Trials that are in time order stay as they are.
    """
    graph = csr_array(overlaps)
    order: dict[int, None] = {}
    for trial in range(len(overlaps)):
        if trial not in order:
            linked = breadth_first_order(graph, trial, return_predecessors=False)
            order |= dict.fromkeys(linked.tolist())
    return list(order)


def _test_sets(
    cohort: Cohort, trials: pd.DataFrame, overlaps: np.ndarray, folds: int | str, test_share: float
) -> Iterator[np.ndarray]:
    subject = trials["subject"].iloc[0]
    if fold_covariate(folds) is not None:
        values = trials["value"]
        if values.isna().any() or values.nunique() < 2:
            raise InputError(
                f"{cohort.path}: subject {subject} needs a '{folds}' in every row, and two or more "
                "different ones. Correct that, or give --folds a number."
            )
        return ((values == value).to_numpy() for value in sorted(values.unique()))
    count = 2 if isinstance(folds, str) else folds
    require(count >= 2, "--folds must be at least 2. For a single split, use --folds holdout.")
    # A block ends where no trial reaches over, if there are enough such places.
    reach = np.maximum.accumulate(len(trials) - 1 - overlaps[:, ::-1].argmax(axis=1))
    stretch = np.cumsum(np.r_[False, reach[:-1] == np.arange(len(trials) - 1)])
    if stretch[-1] + 1 < count:
        stretch = pd.factorize(trials["whole"])[0]
    if (size := stretch.max() + 1) < count:
        raise InputError(
            f"{cohort.path}: subject {subject} has {size} trials, too few for {count} folds. "
            "Lower --folds, or leave the subject out."
        )
    if folds == "holdout":
        require(0 < test_share < 1, "--data.test_share must be above 0 and below 1.")
        return iter([stretch >= size - max(1, round(test_share * size))])
    return (np.isin(stretch, block) for block in np.array_split(np.arange(size), count))


def _evened(trials: pd.DataFrame, train: np.ndarray) -> np.ndarray:
    """The training trials, without those by which a class is too far ahead of the smallest.

    Whichever class is tested most is trained on least. With few trials a model is then biased
    against the test set, whatever its class weights, and noise scores far below chance. The bias
    grows with the difference of 1/n between the classes, so many trials may differ freely.
    """
    of_class = trials[train].groupby("label")["whole"].unique()
    room = 1 / min(map(len, of_class)) - _LARGEST_LEAN
    kept = train.copy()
    for label, own in of_class.items():
        if room > 0 and len(own) > (most := int(1 / room)):
            chosen = own[np.linspace(0, len(own) - 1, most).round().astype(int)]
            kept &= ((trials["label"] != label) | trials["whole"].isin(chosen)).to_numpy()
    return kept


def within_notes(splits: Sequence[Split]) -> list[str]:
    """What the folds of subjects leave out of training."""
    own = [split for split in splits if isinstance(split, WithinSplit)]
    reasons = {
        "overlap held-out ones in time": sum(len(split.overlapping) for split in own),
        "would let one class outnumber another among so few": sum(len(s.surplus) for s in own),
    }
    return [
        f"Trials that {reason} are not trained on: {count / len(own):.1f} in a fold, on average."
        for reason, count in reasons.items()
        if count
    ]


def _latest(labels: pd.Series, share: float) -> np.ndarray:
    """A mask of each class's last share: at least one trial, but never all."""
    chosen = np.zeros(len(labels), dtype=bool)
    for own in labels.groupby(labels.to_numpy()).indices.values() if share else []:
        count = min(len(own) - 1, max(1, round(share * len(own))))
        chosen[own[len(own) - count :]] = True
    return chosen
