from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeggraphs import InputError
from eeggraphs.data import make_splits
from eeggraphs.io import Cohort
from tests.helpers import pipeline


def cohort_of(labels, order=None, **covariates):
    """A subject for each item of `labels`, with a recording for each of its letters."""
    rows = [
        (f"s{i:02d}", f"r{i}{label}", label, i) for i, own in enumerate(labels) for label in own
    ]
    table = pd.DataFrame(rows, columns=["subject", "recording", "label", "i"])
    table = (
        table if order is None else table.sample(frac=1, random_state=order).reset_index(drop=True)
    )
    values = pd.DataFrame(
        {k: np.array(v)[table["i"]] for k, v in covariates.items()}, index=table.index
    )
    return Cohort(Path("cohort.csv"), table, values)


@given(
    st.integers(2, 5),
    st.tuples(*[st.integers(0, 9)] * 3),
    st.integers(0, 99),
    st.sampled_from([0, 0.2, 0.6]),
)
def test_folds_partition_the_subjects_evenly_whatever_the_row_order(folds, extra, seed, val_share):
    labels = ["a"] * (folds + extra[0]) + ["b"] * (folds + extra[1]) + ["ab"] * extra[2]
    cohort = cohort_of(labels)
    splits = make_splits(cohort, folds, 1, seed, val_share=val_share)
    assert splits == make_splits(cohort_of(labels, order=seed), folds, 1, seed, val_share=val_share)
    assert sorted(subject for split in splits for subject in split.test) == cohort.subjects
    assert [split.test for split in splits] == [
        split.test for split in make_splits(cohort, folds, 1, seed)
    ]
    for split in splits:
        assert sorted(split.train + split.val + split.test) == cohort.subjects
    for stratum in set(labels):
        assert (
            np.ptp([sum(labels[int(s[1:])] == stratum for s in split.test) for split in splits])
            <= 1
        )
    assert np.ptp([len(split.test) for split in splits]) <= 1


def test_seeds_and_repeats_give_other_folds():
    cohort = cohort_of("ab" * 10)
    tests = [split.test for seed in (0, 1) for split in make_splits(cohort, 2, 2, seed)]
    assert len(set(tests)) == 8


def test_stratifying_by_age():
    ages = np.repeat([3, 4, 5, 6], 10)
    for split in make_splits(cohort_of("ab" * 20, Age=ages), 5, 2, stratify="age"):
        assert Counter(ages[int(s[1:])] for s in split.test) == {3: 2, 4: 2, 5: 2, 6: 2}


def test_other_schemes():
    cohort = cohort_of("ab" * 10, site=list("xxxxyyyy" * 2 + "zzzz"))
    assert [split.test for split in make_splits(cohort, "loso")] == [(s,) for s in cohort.subjects]
    assert [len(split.test) for split in make_splits(cohort, "site")] == [8, 8, 4]
    (split,) = make_splits(cohort, "holdout", val_share=0.25, test_share=0.2)
    assert (len(split.train), len(split.val), len(split.test)) == (12, 4, 4)


def test_a_test_subjects_label_does_not_move_the_validation_subjects():
    first = [make_splits(cohort_of(label + "ab" * 10), "loso", val_share=0.3)[0] for label in "ab"]
    assert first[0] == first[1]


@pytest.mark.parametrize(
    ("labels", "folds", "message"),
    [
        ("aaaa", 2, "only one class"),
        ("aaaaabb", 3, "too few subjects for 3 folds: class 'b' has 2"),
        ("aaab", "loso", "leaves no subject of class b"),
        ("aabb", 1, "at least 2"),
        ("aabb", "lsoo", "a number, loso, holdout or a covariate"),
    ],
)
def test_refusals(labels, folds, message):
    with pytest.raises(InputError, match=message):
        make_splits(cohort_of(labels), folds)


def test_the_folds_do_not_depend_on_the_model(cohort):
    tests = {
        tuple(s.test for s in pipeline(name, cohort)[1].make_splits(3))
        for name in ("gcnn", "som", "ragnn")
    }
    assert len(tests) == 1
