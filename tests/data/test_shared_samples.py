"""One person's trials that hold the same samples stay on one side. The signals are simulated."""

from itertools import combinations

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

from eeggraphs import Cohort, cross_validate, from_array
from eeggraphs.data import EEGDataModule
from eeggraphs.preprocess import Trials
from eeggraphs.preprocess.shared_samples import overlapping_windows
from tests.helpers import ELECTRODES, auc, make_raw, noise

CUES = 20
LABELS = np.resize([1, 2, 2, 1], CUES)


def changed(window, rng):
    """With an offset, a trend and a gain of its own on each channel, in float32."""
    offset, slope, gain = rng.uniform(1, 9, (3, len(window), 1))
    return (gain * window + 100 * offset + slope * np.arange(window.shape[1])).astype(np.float32)


@pytest.mark.parametrize(("sfreq", "band"), [(128, None), (250, (8, 13)), (1000, (1, 40))])
def test_the_pairs_are_those_that_overlap_in_time_in_any_order(sfreq, band):
    rng, signal = np.random.default_rng(0), noise(4, 62, sfreq)
    if band:
        signal = sosfiltfilt(butter(4, band, "bandpass", fs=sfreq, output="sos"), signal)
    starts = rng.permutation(np.arange(0, 60, 0.7))[:50]
    windows = [changed(signal[:, round(start * sfreq) :][:, : 2 * sfreq], rng) for start in starts]
    expected = [(a, b) for a, b in combinations(range(50), 2) if abs(starts[a] - starts[b]) < 2]
    assert overlapping_windows(windows, sfreq) == expected


def test_a_rhythm_an_artefact_or_a_flat_signal_that_recurs_is_no_overlap():
    quiet = [noise(4, 2, seed=seed) / 14 for seed in range(40)]
    rhythm = 20 * np.sin(2 * np.pi * 16 * np.arange(256) / 128)
    artefact = 1000 * noise(4, 2, seed=99) * (np.arange(256) < 40)
    for shared in (rhythm, artefact):
        assert overlapping_windows([window + shared for window in quiet], 128) == []
    assert overlapping_windows([np.ones((4, 256))] * 3, 128) == []


def cut_twice(seed):
    raw = make_raw(noise(seconds=5 * CUES + 2, seed=seed))
    events = np.column_stack([128 + 640 * np.arange(CUES), 0 * LABELS, LABELS])
    return [
        mne.Epochs(raw, events, None, tmin, tmin + 2, baseline=(None, None), preload=True)
        for tmin in (0, 0.5)
    ]


def as_epochs(both, folder):
    return Cohort.from_mne(both, ["a", "a"]), {}


def as_arrays(both, folder):
    x = np.concatenate([epochs.get_data() for epochs in both]).astype(np.float32)
    return Cohort.from_arrays(x, np.tile(LABELS, 2), "a", 128, ELECTRODES, "V"), {}


def as_files(both, folder):
    for i, epochs in enumerate(both):
        epochs.save(folder / f"{i}-epo.fif")
    table = pd.DataFrame({"subject": "a", "path": [str(folder / f"{i}-epo.fif") for i in (0, 1)]})
    return table, {"trials": Trials(events=[1, 2])}


def as_treated_apart(both, folder):
    """One cut has another reference and band-pass, and its samples fall between the other's."""
    second = both[1].set_eeg_reference().filter(2, 35).resample(250).crop(0.504).resample(100)
    return Cohort.from_mne([both[0].resample(100), second], ["a", "a"]), {}


def as_graphs(both, folder):
    x = np.concatenate([epochs.get_data() for epochs in both])
    ids = {"y": np.tile(LABELS, 2), "subject": "a", "unit": "V"}
    return from_array(x, 128, ELECTRODES, "signal", graph=None, **ids), {}


@pytest.mark.parametrize("form", [as_epochs, as_arrays, as_files, as_treated_apart, as_graphs])
def test_the_two_cuts_of_a_cue_are_on_one_side_also_in_inner_folds(form, tmp_path):
    source, settings = form(cut_twice(0), tmp_path)
    data = EEGDataModule(source, graph=None, val_share=0.2, **settings)
    cohort, splits = data.load().cohort, data.make_splits(4, within_subject=True)
    cue = cohort.table["trial"].to_numpy() % CUES
    for split in [*splits, *data.inner_splits(splits[0], 2)]:
        train, val, test = (cue[split.rows(cohort, side)] for side in ("train", "val", "test"))
        assert not (set(train) & set(test) or set(val) & set(test) or set(train) & set(val))
    assert [len(set(cue[split.rows(cohort, "test")])) for split in splits] == [CUES / 4] * 4


@pytest.mark.usefixtures("without_figures")
def test_two_files_of_the_same_cues_run_with_a_note(tmp_path):
    table, _ = as_files(cut_twice(0), tmp_path)
    settings = {"data.trials.events": [1, 2], "within_subject": True}
    run = cross_validate(table, preset="bandpower", folds=2, settings=settings)
    assert any(note.startswith("40 trials or recordings share") for note in run.metrics["notes"])


@pytest.mark.usefixtures("without_figures")
def test_noise_that_is_cut_twice_scores_as_noise(monkeypatch):
    cohort = Cohort.from_mne([*cut_twice(0), *cut_twice(1)], list("aabb"))
    how = {"preset": "logcov", "within_subject": True, "folds": 4}
    assert auc(cross_validate(cohort, **how)) < 0.7
    monkeypatch.setattr(EEGDataModule, "_shared", [])  # The check can fail.
    assert auc(cross_validate(cohort, **how)) > 0.9
