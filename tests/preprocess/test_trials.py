"""Labels from events: which stretch becomes which trial."""

import mne
import numpy as np
import pandas as pd
import pytest
from edfio import EdfAnnotation
from scipy.linalg import fractional_matrix_power

from eeggraphs import Cohort, InputError, from_epochs, inspect, score
from eeggraphs.data import Recipe, load_dataset
from eeggraphs.io import Recording
from eeggraphs.notes import sort_notes
from eeggraphs.preprocess import Preprocessing, Trials, preprocess
from tests.helpers import ELECTRODES, make_raw, noise, trials, write_edf, write_trials


def annotated(*events, seconds=20, sfreq=128):
    raw = make_raw(noise(seconds=seconds, sfreq=sfreq), sfreq=sfreq)
    return raw.set_annotations(mne.Annotations(*zip(*events, strict=True)))


def load(source, events=("a", "b"), tmin=None, tmax=None, **steps):
    if isinstance(source, mne.io.BaseRaw):
        source = Cohort.from_mne([source], ["s"])
    events = events if isinstance(events, dict) else list(events)
    settings = {"preprocessing": Preprocessing(**steps), "trials": Trials(events, tmin, tmax)}
    return load_dataset(source, Recipe(features=["signal"], graph=None, **settings))


def rows(dataset):
    return dataset.cohort.table[["trial", "onset", "label"]].to_numpy().tolist()


def table_of(path):
    return pd.DataFrame({"subject": ["s"], "path": [path]})


@pytest.mark.parametrize("sfreq", [128, 250])
def test_a_trial_is_cut_from_the_filtered_continuous_signal(sfreq):
    raw = annotated((3, 0, "a"), (6, 0, "other"), (10.5, 0, "B"), sfreq=sfreq)
    dataset = load(raw, tmin=-0.5, tmax=1.5)
    whole = preprocess(Recording.from_raw(raw), Preprocessing(window_seconds=20)).data[0]
    assert rows(dataset) == [[0, 3, "a"], [1, 10.5, "b"]]
    np.testing.assert_array_equal(dataset.samples.x, [whole[:, 320:576], whole[:, 1280:1536]])
    assert "one window, so the windows are 2 s long" in " ".join(dataset.cohort.notes)


def test_an_events_own_span_gives_its_windows_and_several_events_share_a_class():
    raw = annotated((0, 9, "T1"), (9, 4, "T2"), (13, 6, "T3"))
    dataset = load(raw, {"T1": "left", "T3": "left", "T2": "right"}, overlap=0.5)
    assert dataset.windows[0].meta["starts"] == [0, 2, 4, 9, 13, 15]
    assert dataset.samples.recording.tolist() == [0, 0, 0, 1, 2, 2]
    assert dataset.samples.y.tolist() == [0, 0, 0, 1, 0, 0]
    assert dataset.quality["seconds"].tolist() == [9, 4, 6]
    assert load(raw, ["T1", "T3"], overlap=0.5, max_windows=1).samples.y.tolist() == [0, 1]


def test_nothing_is_filtered_or_taken_across_a_break_and_a_lost_trial_is_named():
    events = (1, 0, "a"), (9, 0, "b"), (10, 0, "boundary"), (10, 0, "a"), (15, 0, "b"), (19, 0, "a")
    raw, other = annotated(*events), annotated(*events)
    other._data[:, :1280] *= 2
    dataset = load(raw, tmax=4, window_seconds=2)
    assert rows(dataset) == [[0, 1, "a"], [2, 10, "a"], [3, 15, "b"]]
    np.testing.assert_array_equal(
        dataset.samples.x[2:], load(other, tmax=4, window_seconds=2).samples.x[2:]
    )
    assert "Left out 2 trials (1 a, 1 b)" in dataset.cohort.notes[-1]
    assert "s at 9 s, s at 19 s" in dataset.cohort.notes[-1]


def test_a_stray_or_cut_off_event_does_not_shorten_all_windows():
    raw = annotated((0, 4, "a"), (4, 0.1, "b"), (5, 4, "b"), (10, 4, "a"), (19, 1, "a"))
    assert load(raw).samples.x.shape == (3, 11, 512)


def test_triggers_and_a_cropped_recording(tmp_path):
    raw, codes = make_raw(noise(seconds=20)), np.zeros((1, 2560))
    codes[0, 640:650], codes[0, 1280:1290] = 7, 12
    raw.add_channels([mne.io.RawArray(codes, mne.create_info(["STI 014"], 128, "stim"))])
    raw.annotations.append(15, 0, "7.0")
    raw.crop(2).save(tmp_path / "a_raw.fif")
    found = load(table_of(tmp_path / "a_raw.fif"), {7: "left", 12: "right"}, tmax=2)
    assert rows(found) == [[0, 3, "left"], [1, 8, "right"], [2, 13, "left"]]


def test_bit_lines_and_a_button_during_a_trigger_make_no_trials():
    raw, codes = make_raw(noise(seconds=20)), np.zeros((2, 2560))
    codes[0, 640:700], codes[0, 660:670], codes[0, 1280:1290] = 1, 129, 5
    codes[1] = 5 * (codes[0] % 2)
    raw.add_channels([mne.io.RawArray(codes, mne.create_info(["STI 014", "STI 001"], 128, "stim"))])
    assert rows(load(raw, [1, 5], tmax=2)) == [[0, 5, "1"], [1, 10, "5"]]


def test_a_class_may_be_called_bad():
    assert len(load(annotated((0, 4, "good"), (5, 4, "bad")), ["good", "bad"]).samples) == 2


def test_bids_events_with_runs_and_no_label_column(tmp_path):
    for run in (1, 2):
        stem = tmp_path / "sub-01" / "eeg" / f"sub-01_task-x_run-{run}"
        write_edf(f"{stem}_eeg.edf", annotations=[EdfAnnotation(0.97, 4, "a")])
        text = "onset\tduration\ttrial_type\tvalue\n1\t4\ta\t1\n6\t4\tb\t2\n"
        stem.with_name(f"{stem.name}_events.tsv").write_text(text)
    dataset = load(tmp_path)
    assert rows(dataset) == [[0, 1, "a"], [1, 6, "b"]] * 2
    assert dataset.cohort.covariate("run").tolist() == list("1122")


@pytest.fixture
def epochs():
    events = np.array([[1280, 0, 1], [1536, 0, 2], [6400, 0, 1]])
    info = mne.create_info(ELECTRODES, 128, "eeg")
    return mne.EpochsArray(trials(1)[0] * 1e-6, info, events, -1, {"a": 1, "b": 2})


def test_an_epochs_file_keeps_its_events_times_and_its_zero(epochs, tmp_path):
    epochs.save(path := tmp_path / "a-epo.fif")
    whole, after = load(table_of(path)), load(table_of(path), tmin=0, tmax=2)
    assert rows(whole) == rows(after) == [[0, 10, "a"], [1, 12, "b"], [2, 50, "a"]]
    np.testing.assert_array_equal(after.samples.x, whole.samples.x[..., 128:384])
    in_memory = Cohort.from_mne(epochs, "s").table
    for table in (whole.cohort.table, in_memory):
        assert table[["start", "stop"]].to_numpy().tolist() == [[9, 13], [11, 15], [49, 53]]


def test_from_epochs_takes_y_from_the_events(epochs):
    assert [graph.y for graph in from_epochs(epochs)] == ["a", "b", "a"]
    assert [graph.y for graph in from_epochs(epochs["b"])] == ["b"]
    epochs.event_id = {"1": 1, "2": 2}
    assert [graph.y.item() for graph in from_epochs(epochs)] == [1, 2, 1]
    assert [graph.y.item() for graph in from_epochs(epochs, y=0)] == [0, 0, 0]
    assert from_epochs(epochs["1"])[0].y == 1
    assert from_epochs(mne.make_fixed_length_epochs(make_raw(), 4))[0].y is None


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        ([(0, 4, "left")], {"events": ["lefft"]}, r"Did you mean 'left'. The events are: left \(1"),
        ([(0, 4, "a")], {}, "no event 'b'"),
        ([(0, 0, "a"), (5, 0, "b")], {}, "no duration.*data.trials.tmax"),
        ([(0, 4, "a"), (0, 4, "b")], {}, "classes a, b at once"),
        ([(18, 0, "a"), (19, 0, "b")], {"tmax": 4}, "none of its trials holds a window"),
        ([(0, 4, "a")], {"tmin": 2, "tmax": 1}, "tmin must be below"),
    ],
)
def test_trials_that_cannot_be_made_are_refused(events, options, message):
    with pytest.raises(InputError, match=message):
        load(annotated(*events), **options)


def test_settings_that_would_have_no_effect_are_refused(cohort):
    with pytest.raises(InputError, match="these data are cut already"):
        load(Cohort.from_arrays(*trials(2), 128, ELECTRODES))
    with pytest.raises(InputError, match=r"need data\.trials\.events"):
        load_dataset(cohort, Recipe(trials=Trials(tmax=2)))


def test_inspect_counts_the_trials_and_lists_the_events(tmp_path, cli):
    path = write_trials(tmp_path, [["aab", "abc"], ["ab"]])
    found = inspect(path, settings={"data.trials.events": ["a", "b"]})
    assert found.classes.to_numpy().tolist() == [["a", 2, 3, 4], ["b", 2, 3, 3]]
    assert found.trials.to_numpy().tolist() == [["s0", 3, 2], ["s1", 1, 1]]
    assert found.facts["Events"] == "boundary (5), a (4), b (3), c (1)"
    status, out, err = cli("inspect", path)
    assert (status, "a (4), b (3)" in out, "--data.trials.events" in err) == (2, True, True)
    assert cli("inspect", "s0_1.edf", "--data.trials.events", "{a: x, b: y}")[0] == 0


@pytest.mark.parametrize("reference", ["as_recorded", "average"])
def test_recentring_makes_each_subjects_mean_covariance_the_identity(reference, tmp_path):
    path = write_trials(tmp_path, [["ab", "ba"], ["abb"]])
    steps = {"preprocessing": Preprocessing(reference=reference), "trials": Trials(["a", "b"])}
    before, after = (
        load_dataset(path, Recipe(features=["signal"], recenter=own, **steps)).samples
        for own in (False, True)
    )
    for subject in (0, 1):
        x, z = (own.x[own.subject == subject].astype(float) for own in (before, after))
        rest = np.eye(11) - (reference == "average") / 11
        np.testing.assert_allclose((z @ z.mT).mean(axis=0) / 512, rest, atol=1e-5)
        if reference == "as_recorded":
            root = fractional_matrix_power((x @ x.mT).mean(axis=0) / 512, -0.5)
            np.testing.assert_allclose(z, root @ x, atol=1e-5)


def test_recentring_is_refused_where_it_would_remove_the_label(cohort):
    with pytest.raises(InputError, match="each subject has one label"):
        load_dataset(cohort, Recipe(recenter=True))


def test_a_negative_tmin_alone_makes_no_trials_of_what_precedes_the_cues():
    with pytest.raises(InputError, match=r"no duration.*data\.trials\.tmax"):
        load(annotated((3, 0, "a"), (9, 0, "b")), tmin=-0.5)


@pytest.mark.parametrize(
    ("seconds", "window", "kept"),
    [
        ([0.6, 4, 4, 4], 4, 3),
        ([4, 3.5, 4], 4, 2),
        ([3, 0.6, 3, 3, 3], 3, 4),
        ([2, 4, 2, 4, 4, 4], 2, 6),
        ([1.5, 2, 2.5, 3, 3.5], 1.5, 5),
    ],
)
def test_one_odd_trial_does_not_set_the_windows_length(seconds, window, kept):
    labels = np.resize(["a", "b"], len(seconds))
    raw = annotated(*zip(np.arange(len(seconds)) * 5, seconds, labels, strict=True), seconds=32)
    x = [noise(seconds=own, seed=i) for i, own in enumerate(seconds)]
    in_memory = Cohort.from_arrays(x, labels, "s", 128, ELECTRODES)
    for dataset in (load(raw), load_dataset(in_memory, Recipe(features=["signal"]))):
        assert (dataset.samples.x.shape[-1] / 128, len(dataset.cohort.table)) == (window, kept)


@pytest.mark.parametrize(
    ("seconds", "window", "left_out"),
    [
        ([5, 9, 0.6, 14, 7, 20], 4, 1),
        ([4, 4, 0.6, 4, 0.7, 4, 4, 4], 4, 2),
        ([4, 0.75] * 3 + [4], 0.75, 0),
    ],
)
def test_stray_annotations_shorten_no_window_and_a_short_class_is_no_routine(
    seconds, window, left_out
):
    events = zip(np.cumsum([1, *seconds[:-1]]), seconds, "abababab", strict=False)
    dataset = load(annotated(*events, seconds=60))
    assert dataset.samples.x.shape[-1] / 128 == window
    assert len(dataset.cohort.table) == len(seconds) - left_out
    said = f"Left out {left_out} trials" if left_out else "cut every window from 4 s to 0.75 s"
    assert said in " ".join(sort_notes(dataset.cohort.notes).to_check)


def test_the_remedy_for_epochs_with_a_time_range_works(epochs):
    cohort = Cohort.from_mne(epochs, "s")
    with pytest.raises(InputError, match=r"set data\.preprocessing\.tmin and tmax"):
        load_dataset(cohort, Recipe(trials=Trials(tmin=0)))
    steps = Preprocessing(tmin=1, tmax=3)
    assert load_dataset(
        cohort, Recipe(preprocessing=steps, features=["signal"])
    ).samples.x.shape == (3, 11, 256)


@pytest.mark.parametrize(
    ("seconds", "sfreq", "setting"), [(12, 80, "h_freq"), (2, 128, "window_seconds")]
)
def test_score_advises_no_setting_that_it_refuses(seconds, sfreq, setting, run, tmp_path, cli):
    path = write_edf(tmp_path / "a.edf", noise(seconds=seconds, sfreq=sfreq), sfreq=sfreq)
    with pytest.raises(InputError, match=f"train a model whose {setting} suits it") as raised:
        score(run, path)
    assert "--data" not in str(raised.value)
    status, _, err = cli("inspect", path)
    assert (status, f"Lower --data.preprocessing.{setting}" in err) == (2, True)
    lower = {"h_freq": 35, "window_seconds": 2}[setting]
    assert cli("inspect", path, f"--data.preprocessing.{setting}", lower)[0] == 0


def test_one_nan_is_called_what_it_is():
    x = trials(1, 1)[0]
    x[0, 2, 100] = np.nan
    found = inspect(Cohort.from_arrays(x, sfreq=128, ch_names=ELECTRODES))
    assert "F3 (1 of 512 samples NaN)" in " ".join(found.notes)


def test_a_current_source_density_is_named_and_its_remedy_works():
    raw = mne.preprocessing.compute_current_source_density(make_raw().set_montage("standard_1020"))
    assert "current source density" in inspect(raw).problems[0]
    cohort = Cohort.from_arrays([raw.get_data()], sfreq=128, ch_names=raw.ch_names)
    found = inspect(cohort, settings={"data.preprocessing.reference": "as_recorded"})
    assert (found.problems, found.facts["Windows"]) == ([], "3")


def test_a_trial_that_a_crop_cuts_in_every_file_does_not_set_the_length():
    raws = [annotated(*((4 * i, 4, "ab"[i % 2]) for i in range(5))).crop(3.4) for _ in range(3)]
    assert load(Cohort.from_mne(raws, list("stu"))).samples.x.shape == (12, 11, 512)
