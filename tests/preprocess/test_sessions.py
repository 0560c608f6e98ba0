"""Trials get the same windows from a file, from its `Epochs` and from its array."""

import mne
import numpy as np
import pandas as pd
import pytest

from eeggraphs import Cohort, cross_validate, score
from eeggraphs.data import Recipe, load_dataset
from eeggraphs.preprocess import Preprocessing, Trials
from tests.helpers import ELECTRODES, ROOT, trials, write_edf

INFO = mne.create_info(ELECTRODES, 128, "eeg")
MIXED = np.tile(["case", "control"], 4)

pytestmark = pytest.mark.usefixtures("without_figures")


def epochs_of(x, labels=MIXED):
    codes = {"case": 1, "control": 2}
    events = np.array([[2000 * i + 128, 0, codes[label]] for i, label in enumerate(labels)])
    event_id = {label: codes[label] for label in labels}
    return mne.EpochsArray(x * 1e-6, INFO, events, -1.0, event_id)


def signal(source, **recipe):
    return load_dataset(source, Recipe(features=["signal"], graph=None, **recipe))


@pytest.fixture(scope="module")
def odd():
    """Eight trials of one subject: one has an artefact of 3 mV, and one a channel that is still."""
    x = trials(subjects=1, each=8, seconds=5)[0]
    x[3, 2, 300:330] += 3000
    x[5, 4, 256:] = 0
    return x


@pytest.mark.parametrize(
    "steps",
    [
        {},
        {"reject_ratio": None, "reject_uv": 500},
        {"normalize": "channel"},
        {"tmin": 1, "tmax": 4, "window_seconds": 3},
    ],
)
@pytest.mark.parametrize("labels", [MIXED, ["case"] * 8, ["case"] * 7 + ["control"]])
def test_the_windows_depend_neither_on_the_container_nor_on_the_labels(
    steps, labels, odd, tmp_path
):
    epochs, settings = epochs_of(odd, labels), Preprocessing(**steps)
    epochs.save(tmp_path / "a-epo.fif", fmt="double")
    file = pd.DataFrame({"subject": ["a"], "label": "any", "path": tmp_path / "a-epo.fif"})
    expected = signal(file, preprocessing=settings).samples.x
    assert len(expected) == 7
    assert np.abs(expected).max() < 200
    for dataset in (
        signal(file, preprocessing=settings, trials=Trials(sorted(set(labels)))),
        signal(Cohort.from_mne(epochs, "a"), preprocessing=settings),
        signal(Cohort.from_arrays(odd, labels, "a", 128, ELECTRODES), preprocessing=settings),
    ):
        np.testing.assert_allclose(dataset.samples.x, expected, atol=1e-4)


def test_a_rejected_trial_is_named_and_the_others_keep_their_labels(odd):
    dataset = signal(Cohort.from_arrays(odd, MIXED, "a", 128, ELECTRODES))
    assert dataset.cohort.table["trial"].tolist() == [0, 1, 2, 4, 5, 6, 7]
    assert dataset.samples.y.tolist() == [0, 1, 0, 0, 1, 0, 1]
    assert any(
        "Left out 1 trials (1 control)" in own and "a#3" in own for own in dataset.cohort.notes
    )


def test_leaving_out_a_class_does_not_change_the_others_windows(odd):
    cohort, steps = (
        Cohort.from_arrays(odd, MIXED, "a", 128, ELECTRODES),
        Preprocessing(normalize="channel"),
    )
    whole = signal(cohort, preprocessing=steps).samples
    alone = signal(cohort.tidied(["case"]), preprocessing=steps)
    np.testing.assert_array_equal(alone.samples.x, whole.x[whole.y == 0])


@pytest.fixture(scope="module")
def of_trials(tmp_path_factory):
    x = trials(subjects=4, each=8)[0]
    x[9, 0, 100:130] += 3000
    cohort = Cohort.from_arrays(x, np.tile(MIXED, 4), np.arange(32) // 8, 128, ELECTRODES)
    settings = {"data.preprocessing.reject_uv": 500}
    return cross_validate(cohort, preset="bandpower", folds=2, settings=settings, jobs=2)


def test_one_rejected_trial_does_not_stop_a_run(of_trials):
    assert sorted(of_trials.predictions["trial"]) == [i for i in range(32) if i != 9]


def test_a_model_of_trials_scores_each_epoch_of_a_file_or_object(of_trials, tmp_path, caplog):
    epochs = epochs_of(trials(subjects=1, each=8, seed=3)[0])
    epochs.save(path := tmp_path / "new-epo.fif")
    from_file, from_object = score(of_trials, path), score(of_trials, epochs)
    assert from_file["trial"].tolist() == list(range(8))
    np.testing.assert_allclose(from_file["onset"], epochs.events[:, 0] / 128)
    np.testing.assert_allclose(from_file["p_case"], from_object["p_case"], atol=1e-4)
    assert "subject ids" not in caplog.text
    assert "trial" not in score(of_trials, write_edf(tmp_path / "continuous.edf"))


def test_a_stored_model_of_trials_says_how_to_score_each_epoch(tmp_path, caplog):
    epochs_of(trials(subjects=1, each=8, seed=3)[0]).save(path := tmp_path / "new-epo.fif")
    model = ROOT / "tests/stored/v2/held_trials.ckpt"
    assert len(score(model, path)) == 1
    assert "--data.trials.each_epoch true" in caplog.text
    assert len(score(model, path, settings={"data.trials.each_epoch": True})) == 8
