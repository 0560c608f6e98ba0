import json

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from scipy.signal import resample_poly

from eeggraphs import InputError, cross_validate, export, load_model, score
from eeggraphs.config import build, resolve
from eeggraphs.evaluation.tables import recording_table, window_table
from eeggraphs.presets import preset_names
from eeggraphs.running import fit_fold
from tests.helpers import (
    ELECTRODES,
    READ_EDGES,
    READERS,
    feature_table,
    make_raw,
    microvolts_of,
    quick,
    write_edf,
)
from tests.models.test_contract import GRAPH_MODELS, ZOO


def saved(preset, path, file, **settings):
    """One fold's model, saved, and its data."""
    config = resolve(preset, None, quick(preset) | {"data.path": path} | settings)
    model, data, trainer = fit_fold(config, build(config).data.make_splits(3)[0])
    trainer.save_checkpoint(file, weights_only=True)
    return model.eval(), data


def test_a_folds_checkpoint_gives_the_probabilities_in_predictions_csv(run, cohort, cli):
    expected = run.predictions[run.predictions["fold"] == 1]
    files = [cohort.parent / name for name in expected["recording"]]
    status, _, err = cli("score", run.checkpoints[1], *files, "--out", "scores.csv")
    table = pd.read_csv("scores.csv")
    assert (status, err) == (0, "")
    assert list(table) == [
        "recording",
        "predicted",
        "p_case",
        "p_control",
        "distance",
        "unfamiliar",
    ]
    np.testing.assert_allclose(table["p_case"], expected["p_case"], atol=1e-6)


@pytest.mark.parametrize(
    ("preset", "settings"),
    [*((name, {}) for name in preset_names()), *((name, READ_EDGES) for name in READERS)],
)
def test_every_preset_scores_as_in_training(preset, settings, cohort, tmp_path):
    model, data = saved(preset, cohort, tmp_path / "model.ckpt", **settings)
    windows = window_table(
        data.load().cohort, data.test.recording, model.probabilities(data.test), model.classes
    )
    expected = recording_table(windows, model.classes).iloc[-1]
    found = score(tmp_path / "model.ckpt", cohort.parent / expected["recording"])
    assert found["p_case"].item() == pytest.approx(expected["p_case"], abs=1e-5)


def test_a_cv_folder_averages_its_models_and_warns_of_training_data(run, cohort, caplog):
    each = [score(path, cohort)["p_case"] for path in run.checkpoints]
    np.testing.assert_allclose(score(run.path, cohort)["p_case"], np.mean(each, axis=0))
    assert "12 of these recordings were used in training" in caplog.text


def test_another_rate_order_naming_and_format_give_the_same_answer(cohort, tmp_path, caplog):
    saved("bandpower", cohort, model := tmp_path / "model.ckpt", **{"model.C": 0.01})
    data = microvolts_of(original := cohort.parent / "simulated-002.edf")
    names = [f"EEG {name.replace('T8', 'T4')}-LE" for name in ELECTRODES]
    fast = resample_poly(np.vstack([data, 9 * data[:1]]), 125, 32, axis=1, window=("kaiser", 8))
    make_raw(fast[::-1], [*names, "Pz"][::-1], 500).export(tmp_path / "other.vhdr")
    write_edf(tmp_path / "fewer.edf", data[1:], ELECTRODES[1:])
    np.save(tmp_path / "array.npy", data.T)
    files = [original, tmp_path / "other.vhdr", tmp_path / "array.npy", tmp_path / "fewer.edf"]
    reading = {
        "data.reading.sfreq": 128,
        "data.reading.unit": "uV",
        "data.reading.ch_names": ELECTRODES,
    }
    p = score(model, files, settings=reading)["p_case"]
    assert 0.05 < p[0] < 0.95
    np.testing.assert_allclose(p[1:3], p[0], atol=2e-3)
    assert "fewer.edf: Fp1 (missing)" in caplog.text
    with pytest.raises(InputError, match=r"fewer\.edf: it lacks Fp1"):
        score(model, files[-1], missing="refuse")
    with pytest.raises(InputError, match="must be that of training"):
        score(model, original, settings={"data.preprocessing.h_freq": 30})


def test_tables_and_gaze_are_scored_by_column_name(tmp_path):
    table = feature_table(tmp_path / "t.csv")
    table.assign(stimulus="face", area="eyes", count=np.arange(40)).to_csv(
        tmp_path / "gaze.csv", index=False
    )
    gaze = {"data.gaze.path": tmp_path / "gaze.csv"}
    run = cross_validate(
        tmp_path / "t.csv", tmp_path / "run", preset="bandpower", settings=gaze, folds=2
    )
    expected = run.predictions[run.predictions["fold"] == 0].set_index("recording")["p_case"]
    table.drop(columns="label").assign(extra=1.5).iloc[::-1, ::-1].to_csv(
        tmp_path / "new.csv", index=False
    )
    found = score(run.checkpoints[0], tmp_path / "new.csv", settings=gaze).set_index("recording")[
        "p_case"
    ]
    np.testing.assert_allclose(found[expected.index], expected, atol=1e-6)
    with pytest.raises(InputError, match="also takes gaze"):
        score(run.path, tmp_path / "new.csv")
    table.drop(columns="f2").to_csv(tmp_path / "new.csv", index=False)
    with pytest.raises(InputError, match="lacks the features f2"):
        score(run.path, tmp_path / "new.csv", settings=gaze)


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        *((name, {}) for name in sorted({*ZOO, *GRAPH_MODELS})),
        *((name, READ_EDGES) for name in READERS),
        ("gcnn", {"data.graph": "knn"}),
        ("default", {"data.graph": "identity"}),
        ("default", {"data.graph": ["pearson", "knn"]}),
        ("dgcnn", {"data.graph.top_k": 3}),
    ],
)
def test_onnxruntime_gives_the_same_logits(preset, settings, cohort, tmp_path):
    model, data = saved(preset, cohort, tmp_path / "model.ckpt", **settings)
    description = export(tmp_path / "model.ckpt", tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    assert json.loads((tmp_path / "model.onnx.json").read_text()) == description
    assert [(i.name, i.shape) for i in session.get_inputs()] == [
        (i["name"], i["shape"]) for i in description["inputs"]
    ]
    for size in (1, 7):
        batch = data.test.batch(range(size))
        inputs = {
            item["name"]: getattr(batch, item["name"]).numpy() for item in description["inputs"]
        }
        np.testing.assert_allclose(
            session.run(["logits"], inputs)[0], model(batch).detach(), atol=1e-4
        )


def test_a_cv_folder_as_a_torch_export_program(run, cli):
    assert cli("export", run.path, "--out", "model.pt2")[0] == 0
    batch = build(resolve(config=run.path / "config.yaml")).data.test.batch(range(3))
    expected = (
        torch.stack([load_model(path)(batch) for path in run.checkpoints])
        .softmax(dim=-1)
        .mean(dim=0)
    )
    torch.testing.assert_close(
        torch.export.load("model.pt2").module()(batch.x, batch.adj).exp(), expected
    )
    assert cli("export", run.path, "--out", "model.zip")[0] == 2
