"""What an earlier release wrote must open whole. Never regenerate these files: add a version."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
import yaml

from eeggraphs import cross_validate, load_model, read_run, run_trainer, score
from eeggraphs.config import build, resolve
from eeggraphs.data import Recipe
from eeggraphs.running import folder
from eeggraphs.running.fingerprint import as_released
from eeggraphs.running.task import Task
from eeggraphs.training import checkpoints
from tests.helpers import ROOT, feature_table, noise, write_edf, write_trials

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize("version", range(1, folder.FORMAT_VERSION + 1))
def test_a_stored_run_opens_and_its_config_builds(version):
    run = read_run(STORED / f"v{version}" / "run")
    found = len(run.predictions), run.metrics.get("positive_class"), len(run.checkpoints)
    model = build(resolve(config=run.path / "config.yaml")).model
    expected = {1: (12, "case", 2, "GCNN", False), 2: (8, "b", 2, "Logistic", True)}
    expected[3] = 12, None, 2, "Logistic", False
    assert (*found, type(model).__name__, run.within_subject) == expected[version]


def test_a_stored_run_of_trials_scores_as_it_did(tmp_path):
    run = read_run(STORED / "v2" / "run")
    found = score(run.checkpoints[0], write_trials(tmp_path, [["abab", "baab"]]))
    np.testing.assert_allclose(found["p_b"][:4], run.predictions["p_b"][:4], atol=1e-4)


def test_a_stored_regression_scores_as_it_did(aged):
    run = read_run(STORED / "v3" / "run")
    rows = run.predictions.query("fold == 0")
    found = score(run.checkpoints[0], [aged.with_name(name) for name in rows["recording"]])
    np.testing.assert_allclose(found["predicted"], rows["predicted"], rtol=1e-4)
    assert run.held_out.summary()["baseline_mae"] == pytest.approx(
        run.metrics["recordings"]["baseline_mae"]
    )


def test_a_run_of_the_last_release_scores_as_it_did_and_resumes(tmp_path, monkeypatch):
    """It has a summary of one kind, no digests, no list of files, and metrics that pool sites."""
    out, path = (
        shutil.copytree(STORED / "v3" / "by_site", tmp_path / "run"),
        tmp_path / "cohort.csv",
    )
    feature_table(path, 24).assign(site=["a"] * 12 + ["b"] * 12).to_csv(path, index=False)
    stored = read_run(out)
    expected = pd.read_csv(STORED / "v3" / "by_site_scores.csv")
    pd.testing.assert_frame_equal(score(stored, path), expected, atol=1e-5, check_dtype=False)
    assert (stored.flags, stored.held_out.fold) == ([], None)
    monkeypatch.setattr(Task, "run", lambda *_, **__: pytest.fail("trained again"))
    run = cross_validate(path, out, config=out / "config.yaml")
    pd.testing.assert_frame_equal(run.predictions, stored.predictions)
    assert list(run.metrics["by_fold"]) == ["a", "b"]


def test_a_stored_adapter_opens_and_resumes_under_its_former_class_path(tmp_path):
    recording, path = write_edf(tmp_path / "noise.edf"), STORED / "v2" / "adapter.yaml"
    found = score(path.with_suffix(".ckpt"), recording, trust=["tests.custom.Tiny"])
    assert found["p_case"].item() == pytest.approx(0.987346, abs=1e-4)
    stored = yaml.safe_load(path.read_text())["model"]
    assert as_released(resolve(config=path))["model"]["class_path"] == stored["class_path"]


def test_a_stored_run_resumes_without_training_again(cohort, tmp_path, monkeypatch):
    out = shutil.copytree(STORED / "v1" / "run", tmp_path / "run")
    stored = read_run(out).predictions
    # Its recordings are not kept. This is what 0.1.0 computes with a fixed digest in their place.
    released = {"fingerprint": "f4cf8b81af00e5166cfd14a0cbb6b5049be0f85e"}
    (out / "run.json").write_text(json.dumps(json.loads((out / "run.json").read_text()) | released))
    monkeypatch.setattr("eeggraphs.running.plan.content_digest", lambda _: "fixed")
    monkeypatch.setattr(Task, "run", lambda *_, **__: pytest.fail("trained again"))
    run = cross_validate(cohort, out, config=STORED / "v1" / "run" / "config.yaml")
    pd.testing.assert_frame_equal(run.predictions, stored)


@pytest.mark.parametrize("version", range(1, checkpoints.FORMAT_VERSION + 1))
def test_stored_models_give_the_probabilities_that_they_gave(version, tmp_path):
    recording = write_edf(tmp_path / "noise.edf", noise())
    expected = pd.read_csv(STORED / f"v{version}" / "expected.csv")
    found = [
        score(STORED / f"v{version}" / model, recording)["p_case"].item()
        for model in expected["model"]
    ]
    np.testing.assert_allclose(found, expected["p_case"], atol=1e-4)


@pytest.mark.parametrize("preset", ["ragnn", "fusion_gcn"])
def test_a_stored_model_is_fine_tuned_with_its_preset_as_it_was(preset, cohort):
    path = STORED / "v1" / f"{preset}.ckpt"
    stored = Recipe.from_spec(load_model(path).signature.recipe).spec()
    settings = {"data.path": cohort, "model.pretrained": path}
    recipe = build(resolve(preset, settings=settings)).data.recipe.spec()
    assert (recipe["graph"], recipe["preprocessing"]) == (stored["graph"], stored["preprocessing"])
    own = {"data": {"preprocessing": {"reference": "mastoids"}}}
    assert resolve(preset, own, settings)["data"]["preprocessing"]["reference"] == "mastoids"


FORMER = [("bnt", "readout", "plain"), ("rgnn", "pairs", "all")]


@pytest.mark.parametrize(("preset", "setting", "former"), FORMER)
def test_a_stored_config_gives_the_model_and_the_fingerprint_that_it_gave(preset, setting, former):
    path = STORED / "v2" / f"{preset}.yaml"
    config = resolve(config=path)
    assert config["model"]["init_args"][setting] == former
    assert resolve(preset)["model"]["init_args"][setting] != former
    stored = yaml.safe_load(path.read_text())
    stored["data"]["path"] = config["data"]["path"]
    assert as_released(config) == as_released(stored)


@pytest.mark.parametrize("start", ["ckpt_path", "model.pretrained"])
@pytest.mark.parametrize(("preset", "setting", "former"), FORMER)
def test_a_stored_model_trains_on_as_what_it_was(preset, setting, former, start, cohort, tmp_path):
    path = STORED / "v2" / f"{preset}.ckpt"
    settings = {"data.path": cohort, "trainer.default_root_dir": tmp_path, "trainer.max_epochs": 3}
    settings |= {"model.hidden_channels": 8, start: path}
    settings |= {"model.num_layers": 1} if preset == "bnt" else {}
    model = load_model(run_trainer("fit", preset=preset, settings=settings).files[0])
    assert (model.hparams[setting], len(model.history)) == (former, 3)
    assert model.state_dict().keys() == torch.load(path)["state_dict"].keys()


def test_a_stored_model_without_a_record_is_not_tested_on_everyone(cohort, tmp_path, caplog):
    """It was fitted under `ddp_spawn` on this cohort, with the split's seed 3."""
    path = STORED / "v2" / "spawned.ckpt"
    settings = {"data.path": cohort, "trainer.default_root_dir": tmp_path, "ckpt_path": path}
    assert run_trainer("test", settings=settings).metrics["n_subjects"] == 2
    assert "config.yaml" in caplog.text
    assert "none of its recordings" not in caplog.text
    settings["model.pretrained"] = settings.pop("ckpt_path")
    settings |= {"model.hidden_channels": 4, "trainer.max_epochs": 1}
    for model in (path, run_trainer("fit", preset="dgcnn", settings=settings).files[0]):
        caplog.clear()
        score(model, write_edf(tmp_path / "noise.edf"))
        assert "training subjects are UNKNOWN" in caplog.text
