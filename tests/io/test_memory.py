"""Cohorts of arrays, MNE's objects, node features, DataFrames and `.npz` files."""

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from torch_geometric.data import Data

from eeggraphs import Cohort, InputError, inspect
from eeggraphs.data import Recipe, Samples, load_dataset
from eeggraphs.io import Reading, read_cohort
from tests.helpers import ELECTRODES, feature_table, make_raw, node_features, noise, trials

INFO = mne.create_info(ELECTRODES, 128, "eeg")


def test_a_subjects_trials_are_one_recording_only_where_labels_cannot_decide_it():
    x, y, subject = trials(subjects=2)
    assert Cohort.from_arrays(x, y, subject, 128, ELECTRODES).table["recording"].tolist() == [
        "s00",
        "s01",
    ]
    mixed = Cohort.from_arrays(x, [0, 1, 0, 1, 1, 1], subject, 128, ELECTRODES).table
    assert mixed["recording"].tolist() == ["s00#0", "s00#1", "s00#2", "s01#3", "s01#4", "s01#5"]
    assert mixed["label"].tolist() == list("010111")
    runs = Cohort.from_arrays(x, y, subject, 128, ELECTRODES, recording=[1, 1, 2] * 2).table
    assert runs["recording"].tolist() == ["s00#1", "s00#2", "s01#1", "s01#2"]


@pytest.mark.parametrize(
    ("labels", "classes"),
    [([1, 2], ["1", "2"]), ([-1.0, 1.0], ["-1", "1"]), ([True, False], ["False", "True"])],
)
@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical])
def test_labels_and_ids_are_text_or_any_numbers(labels, classes, kind):
    x = node_features(subjects=2, each=1)[0]
    cohort = Cohort.from_features(x, kind(labels), kind([7, 10.5]))
    assert (cohort.classes, cohort.subjects) == (classes, ["10.5", "7"])


def test_arrays_epochs_and_files_give_the_same_samples(tmp_path):
    x, y, subject = trials(subjects=4, seconds=8)
    ids, labels, stacks = subject[::3], y[::3], x.reshape(4, 3, *x.shape[1:])
    for name, own in zip(ids, stacks, strict=True):
        np.save(tmp_path / f"{name}.npy", own)
    frame = pd.DataFrame({"subject": ids, "label": labels, "path": sorted(tmp_path.iterdir())})
    reading = {"sfreq": 128, "ch_names": ELECTRODES, "unit": "uV"}
    np.savez(tmp_path / "all.npz", x=x, y=y, subject=subject, **reading)
    expected = load_dataset(frame, Recipe(reading=Reading(**reading))).samples
    assert expected.x.shape == (24, 11, 5)
    epochs = [mne.EpochsArray(own * 1e-6, INFO) for own in stacks]
    for source in (
        Cohort.from_arrays(x, y, subject, **reading),
        Cohort.from_mne(epochs, ids, labels),
        Cohort.from_mne(mne.EpochsArray(x * 1e-6, INFO), subject, y),
        tmp_path / "all.npz",
    ):
        found = load_dataset(source).samples
        np.testing.assert_array_equal(found.x, expected.x)
        np.testing.assert_array_equal(found.adj, expected.adj)
        np.testing.assert_array_equal(found.y, expected.y)


def test_raws_are_read_as_their_files_are_and_their_annotations_count(cohort):
    table = pd.read_csv(cohort)
    raws = [mne.io.read_raw_edf(cohort.parent / name) for name in table["path"]]
    found = load_dataset(Cohort.from_mne(raws, table["subject"], table["label"])).samples
    np.testing.assert_array_equal(found.x, load_dataset(cohort).samples.x)
    raws[0].annotations.append(0, 8, "BAD_move")
    shorter = load_dataset(Cohort.from_mne(raws, table["subject"], table["label"])).samples
    assert len(shorter) == len(found) - 2


def test_events_give_the_labels():
    events = np.array([[0, 0, 3], [600, 0, 5], [1200, 0, 3]])
    epochs = mne.EpochsArray(trials(1)[0] * 1e-6, INFO, events, event_id={"left": 3, "right": 5})
    table = Cohort.from_mne([epochs, epochs[:2]], ["a", "b"]).table
    assert table["label"].tolist() == ["left", "right", "left", "left", "right"]
    assert table["subject"].tolist() == list("aaabb")


def test_a_later_change_to_the_array_does_not_reach_the_cohort_or_come_from_the_cache():
    x, y, subject = trials(subjects=2, seed=5)
    cohort = Cohort.from_arrays(x, y, subject, 128, ELECTRODES)
    x *= 2
    doubled = load_dataset(Cohort.from_arrays(x, y, subject, 128, ELECTRODES)).samples.x
    gain = doubled - load_dataset(cohort).samples.x
    np.testing.assert_allclose(gain, np.log(4), atol=1e-3)


@pytest.mark.parametrize(
    ("seconds", "windows", "note"), [(2, 6, "the windows are 2 s long"), (5, 6, "last 1 s of each")]
)
def test_trials_that_do_not_suit_the_window_get_a_note(seconds, windows, note):
    cohort = Cohort.from_arrays(*trials(subjects=2, seconds=seconds), 128, ELECTRODES)
    dataset = load_dataset(cohort)
    assert len(dataset.samples) == windows
    assert note in " ".join(dataset.cohort.notes)
    assert inspect(cohort).facts["Windows"] == str(windows)


def test_a_fault_of_all_trials_is_told_once():
    x = trials(subjects=4)[0]
    with pytest.raises(InputError, match=r"^00, 01, 02, 03 and 8 more: the band-pass reaches"):
        load_dataset(Cohort.from_arrays(x, sfreq=64, ch_names=ELECTRODES))


X, Y, SUBJECT = node_features(subjects=2, each=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Cohort.from_features(X, Y), "no `subject`.*split by window"),
        (lambda: Cohort.from_features(X, Y[:3], SUBJECT), "`y` has 3 values, and there are 4"),
        (lambda: Cohort.from_features(X, [0, np.nan, 1, 1], SUBJECT), "missing for the samples 1"),
        (lambda: Cohort.from_features(X[0], Y, SUBJECT), r"Give \[samples, nodes, features"),
        (lambda: Cohort.from_features("x.npy", Y, SUBJECT), "array of real numbers"),
        (lambda: Cohort.from_features(X, Y, SUBJECT, ["Cz"]), "11 nodes, and `ch_names` has 1"),
        (lambda: Cohort.from_features(X, Y, SUBJECT, adj=np.eye(3)), r"`adj` is \(3, 3\)"),
        (
            lambda: Cohort.from_features(X, [0, 1, 0, 1], SUBJECT, recording=1),
            "more than one label",
        ),
        (lambda: Cohort.from_arrays(X, Y, SUBJECT), "Give `sfreq`"),
        (lambda: Cohort.from_arrays(X.swapaxes(1, 2), Y, SUBJECT, 128, ELECTRODES), "11 names"),
        (lambda: Cohort.from_arrays(X, Y, SUBJECT, 128, ELECTRODES, "uv"), "Did you mean 'uV'"),
        (lambda: Cohort.from_mne([X], ["a"], [0]), "Cohort.from_arrays"),
        (lambda: Cohort.from_mne([make_raw()], ["a", "b"], [0]), "2 entries.*1 objects"),
        (lambda: read_cohort(pd.DataFrame({"subject": ["a"], "x": [noise()]})), "holds a ndarray"),
        (lambda: read_cohort(pd.DataFrame({"who": ["a"], "label": [1]})), "no column 'subject'"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_dataframe_is_read_as_its_file_is(cohort, tmp_path, monkeypatch):
    table = feature_table(tmp_path / "t.csv")
    expected = read_cohort(tmp_path / "t.csv")
    pd.testing.assert_frame_equal(
        read_cohort(table.set_index("subject")).features, expected.features
    )
    monkeypatch.chdir(cohort.parent)
    pd.testing.assert_frame_equal(read_cohort(pd.read_csv(cohort)).table, read_cohort(cohort).table)


def test_an_npz_has_covariates_and_lists_what_it_does_not_use(tmp_path):
    np.savez(tmp_path / "a.npz", x=X, y=Y, subject=SUBJECT, age=[9, 9, 12, 12], remark=np.eye(2))
    cohort = read_cohort(tmp_path / "a.npz")
    assert cohort.covariate("age").tolist() == [9, 12]
    assert cohort.notes == [f"{tmp_path / 'a.npz'}: the arrays remark are not used."]
    np.testing.assert_array_equal(load_dataset(cohort).samples.x, X)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"x": X, "y": Y.astype(object), "subject": SUBJECT}, "`y` holds Python objects"),
        ({"data": X, "y": Y, "subject": SUBJECT}, "no array `x`"),
        ({"x": X, "y": Y}, "no `subject`"),
        ({"x": X, "y": Y, "subject": SUBJECT, "sfreq": [1, 2]}, "Save one value"),
        (None, "cannot read this file"),
    ],
)
def test_a_bad_npz_is_named(arrays, message, tmp_path):
    np.savez(path := tmp_path / "a.npz", **arrays or {"x": X})
    if arrays is None:
        path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match=f"a.npz: .*{message}"):
        read_cohort(path)


def test_trials_of_unequal_length_in_a_cell_or_a_series():
    x = [noise(seconds=seconds, seed=seconds) for seconds in (4, 5, 6)]
    cell = np.empty((1, 3), dtype=object)
    for place, trial in enumerate(x):
        cell[0, place] = trial
    for given in (cell, cell.T, cell[0], pd.Series(x, index=[7, 5, 3])):
        held = Cohort.from_arrays(given, 0, "a", 128, ELECTRODES).held["a"]
        assert held.digest == Cohort.from_arrays(x, 0, "a", 128, ELECTRODES).held["a"].digest


def test_one_hot_labels_and_bfloat16():
    hot, x = np.eye(3)[[2, 0, 1, 2]], torch.from_numpy(X).bfloat16()
    epochs = mne.EpochsArray(trials(1, 4)[0] * 1e-6, INFO)
    graphs = [Data(own.float(), y=torch.tensor(y)[None]) for own, y in zip(x, hot, strict=True)]
    for cohort in (
        Cohort.from_features(x, torch.tensor(hot).bfloat16(), SUBJECT),
        Cohort.from_features(X, pd.get_dummies(list("2012")), SUBJECT),
        Cohort.from_mne(epochs, "a", hot),
    ):
        assert cohort.table["label"].tolist() == list("2012")
    assert Samples.from_graphs(graphs).y.tolist() == [2, 0, 1, 2]
    np.testing.assert_array_equal(Cohort.from_features(x).node_features.x, x.float())
    with pytest.raises(InputError, match="`y` has 12 values"):
        Cohort.from_features(X, np.ones((4, 3)), SUBJECT)
