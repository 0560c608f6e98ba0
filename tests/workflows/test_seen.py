"""A model knows the recordings and subjects that it was trained on."""

import shutil

import mne
import numpy as np
import pandas as pd
import pytest
import torch

from eeggraphs import InputError, cross_validate, load_model, run_trainer, score
from eeggraphs.data import load_dataset, simulate_cohort
from eeggraphs.io import read_recording
from eeggraphs.io.recordings.identity import signal_digest
from eeggraphs.training.checkpoints.digests import Digests
from tests.helpers import ELECTRODES, feature_table, make_raw, microvolts_of, noise, write_edf


@pytest.fixture
def bids(cohort, tmp_path):
    root, table = tmp_path / "bids", pd.read_csv(cohort)
    table["participant_id"] = [f"sub-{i:02d}" for i in range(len(table))]
    for subject, path in table[["participant_id", "path"]].to_numpy():
        (root / subject / "eeg").mkdir(parents=True)
        shutil.copy(cohort.parent / path, root / subject / "eeg" / f"{subject}_task-rest_eeg.edf")
    table[["participant_id", "label"]].to_csv(root / "participants.tsv", sep="\t", index=False)
    (root / "dataset_description.json").write_text('{"Name": "simulated"}')
    (root / "task-rest_eeg.json").write_text('{"TaskName": "rset"}')
    return root


def fit(path, folder):
    settings = {"data.path": path, "trainer.default_root_dir": folder}
    (model,) = run_trainer("fit", preset="bandpower", settings=settings).files
    return settings | {"ckpt_path": model}


def as_format_1(path):
    state = torch.load(path, weights_only=True)
    about = {key: value for key, value in state["eeggraphs"].items() if "_on_" not in key}
    torch.save(state | {"eeggraphs": about | {"format_version": 1}}, path)


def test_a_corrected_sidecar_does_not_make_training_subjects_new(bids, tmp_path, caplog):
    settings = fit(bids, tmp_path)
    before = run_trainer("test", settings=settings).predictions
    (bids / "task-rest_eeg.json").write_text('{"TaskName": "rest"}')
    after = run_trainer("test", settings=settings).predictions
    assert (len(before), after.equals(before)) == (2, True)
    with pytest.raises(InputError, match="was trained on"):
        run_trainer("test", settings=settings | {"data.test_share": 0.6})
    score(settings["ckpt_path"], bids)
    assert "10 of these recordings were used in training" in caplog.text
    assert "subject ids" not in caplog.text


def test_format_1_knows_unchanged_files_and_admits_its_limit(bids, tmp_path, caplog):
    settings = fit(bids, tmp_path)
    as_format_1(settings["ckpt_path"])
    assert len(run_trainer("test", settings=settings).predictions) == 2
    caplog.clear()
    (bids / "task-rest_eeg.json").write_text('{"TaskName": "rest"}')
    run_trainer("test", settings=settings)
    assert "only by their files" in caplog.text


def test_a_new_recording_of_a_training_subject_is_noted(cohort, run, tmp_path, caplog):
    again = simulate_cohort(tmp_path / "again", 12, 8, ch_names=ELECTRODES, seed=1)
    settings = fit(cohort, tmp_path)
    tuned = {"model.pretrained": run.checkpoints[0], "trainer.max_epochs": 1}
    for use in (
        lambda path: run_trainer("test", settings=settings | {"data.path": path}),
        lambda path: score(settings["ckpt_path"], path),
        lambda path: cross_validate(
            path, tmp_path / path.stem, preset="gcnn", settings=tuned, folds=2
        ),
    ):
        caplog.clear()
        use(again)
        assert "were used in training, with other recordings" in caplog.text
    strangers = pd.read_csv(again).assign(subject=[f"other-{i}" for i in range(12)])
    strangers.to_csv(again, index=False)
    caplog.clear()
    score(settings["ckpt_path"], again)
    assert "used in training" not in caplog.text
    assert b"simulated-001" not in settings["ckpt_path"].read_bytes()


def test_the_signals_digest_survives_another_header_unit_order_and_format(tmp_path):
    original = write_edf(tmp_path / "a.edf")
    names = [f"EEG {name}-REF" for name in ELECTRODES[::-1]]
    make_raw(1000 * microvolts_of(original)[::-1], names).save(tmp_path / "b_raw.fif")
    other = write_edf(tmp_path / "c.edf", noise(seed=1))
    flat = tmp_path / "d_raw.fif"
    mne.io.RawArray(np.zeros((2, 999)), mne.create_info(["C3", "C4"], 128, "eeg")).save(flat)
    a, b, c, d = (
        signal_digest(read_recording(path))
        for path in (original, tmp_path / "b_raw.fif", other, flat)
    )
    assert (a == b, a == c, d) == (True, False, None)


def test_a_row_of_features_is_known_under_a_corrected_id(tmp_path):
    table = feature_table(tmp_path / "t.csv")
    model = load_model(fit(tmp_path / "t.csv", tmp_path)["ckpt_path"])
    table.assign(subject="x" + table["subject"]).to_csv(tmp_path / "t.csv", index=False)
    samples = load_dataset(tmp_path / "t.csv").samples
    assert len(model.seen_in_training.recordings_in(samples)) == len(model.trained_on) == 28
    assert Digests().recordings_in(samples) == set()


def test_fine_tuning_format_1_keeps_its_limit_in_the_run_and_in_the_new_model(run, tmp_path):
    old = shutil.copy(run.checkpoints[0], tmp_path / "old.ckpt")
    as_format_1(old)
    new = simulate_cohort(tmp_path / "new", 8, 8, ch_names=ELECTRODES, seed=1)
    settings = {"model.pretrained": old, "trainer.max_epochs": 1, "data.graph": "plv"}
    tuned = cross_validate(new, tmp_path / "cv", preset="gcnn", settings=settings, folds="holdout")
    assert "only by their files" in tuned.metrics["notes"][-2]
    assert "trained with other graph" in tuned.metrics["notes"][-1]
    assert load_model(tuned.checkpoints[0]).seen_in_training.partial
