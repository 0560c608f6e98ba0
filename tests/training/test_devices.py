"""Machines that we do not have, on stand-ins."""

import json

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer

from eeggraphs import InputError, cross_validate, export, run_trainer, score
from eeggraphs.config import build, resolve
from eeggraphs.presets import preset_names
from eeggraphs.running import fit_fold
from eeggraphs.training.fitting.devices import placement, placement_beside
from tests.helpers import ROOT, pipeline, python, quick

pytestmark = pytest.mark.usefixtures("without_figures")


@pytest.fixture
def gpus(monkeypatch):
    """Make the driver list GPUs. Returns the list of the attempts to start CUDA."""
    starts = []

    def install(count, usable=True):
        def start(*_):
            starts.append(True)
            if not usable:
                raise RuntimeError("The NVIDIA driver on your system is too old.")

        monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
        monkeypatch.setattr(torch.cuda, "device_count", lambda: count)
        for name in ("_lazy_init", "get_rng_state", "get_rng_state_all"):
            monkeypatch.setattr(torch.cuda, name, start)
        return starts

    return install


def test_a_fold_of_every_preset_on_a_device_without_float64(cohort):
    found = json.loads(python("-m", "tests.stand_in_gpu", cohort, cwd=ROOT))
    assert found["refusals"] == [True, True]
    assert {name: why for name, why in found["folds"].items() if isinstance(why, str)} == {}
    descended = [name for name in preset_names() if not pipeline(name, cohort)[0].closed_form]
    assert [name for name, steps in found["folds"].items() if steps] == descended
    assert "convolution" in found["folds"]["debcwgan_rest_hgcn"]  # Only the GAN has any.


def test_a_gpu_that_cannot_start_gives_way_to_the_cpu(gpus, cohort, tmp_path, cli):
    gpus(2, usable=False)
    preset = "debcwgan_rest_hgcn"
    run = cross_validate(cohort, "cv", preset=preset, settings=quick(preset), folds="holdout")
    assert "CUDA cannot start (The NVIDIA driver" in run.metrics["notes"][-1]
    fit = ["fit", "--preset", "dgcnn", "--data.path", cohort, "--trainer.max_epochs", 1]
    status, _, err = cli(*fit)
    assert (status, "The CPU is used" in err) == (0, True)
    for command in (fit, ["cv", "--data.path", cohort, "--out", "out"]):
        status, _, err = cli(*command, "--trainer.accelerator", "gpu")
        assert (status, "Update the driver" in err) == (2, True)


def test_with_cpu_nothing_starts_cuda(gpus, cohort, tmp_path):
    starts, available = gpus(1), torch.cuda.is_available
    preset = "debcwgan_rest_hgcn"
    settings = quick(preset) | {"trainer.accelerator": "cpu", "data.val_share": 0.2}
    run = cross_validate(cohort, tmp_path / "cv", preset=preset, settings=settings, folds="holdout")
    score(run.path, cohort)
    export(run.path, tmp_path / "model.pt2")
    place = {"data.path": cohort, "trainer.default_root_dir": tmp_path}
    (model,) = run_trainer("fit", preset=preset, settings=settings | place).files
    run_trainer("test", settings=place | {"ckpt_path": model, "trainer.accelerator": "cpu"})
    assert (starts, torch.cuda.is_available) == ([], available)


def test_folds_take_the_gpus_in_turn_and_the_gan_follows(gpus):
    gpus(2)
    auto = {"accelerator": "auto", "devices": "auto"}
    assert [placement(auto, slot=slot)["devices"] for slot in range(3)] == [[0], [1], [0]]
    assert placement(auto) == placement(auto | {"devices": [1]}, slot=0) == {}
    assert placement_beside(torch.device("cuda", 1), "auto")["devices"] == [1]
    assert placement_beside(torch.device("cpu"), "auto") == {"accelerator": "cpu", "devices": 1}
    assert placement_beside(torch.device("cpu"), "gpu") == {"accelerator": "gpu", "devices": [0]}


@pytest.mark.parametrize(("device", "pinned"), [("cpu", False), ("cuda:1", True), ("mps", False)])
def test_batches_are_pinned_only_for_cuda(device, pinned, gpus, cohort):
    gpus(2)
    _, data = pipeline("dgcnn", cohort, data__augmenter="oversample")
    data.trainer = Trainer(accelerator="cpu", logger=False)
    data.trainer.strategy._root_device = torch.device(device)
    assert data.train_dataloader().pin_memory == data.test_dataloader().pin_memory == pinned
    assert data.augmenter.device == torch.device(device)


@pytest.mark.parametrize("preset", ["som", "csp_lbp_knn", "tangent"])
def test_a_solved_model_stays_in_one_process_on_the_cpu(preset, gpus, cohort, tmp_path):
    starts = gpus(4)
    settings = {"data.path": cohort, "trainer.default_root_dir": tmp_path}
    fitted = run_trainer("fit", preset=preset, settings=settings)
    tested = run_trainer("test", settings=settings | {"ckpt_path": fitted.files[0]})
    for trainer in (fitted.trainer, tested.trainer):
        assert (trainer.world_size, trainer.strategy.root_device.type) == (1, "cpu")
    assert starts == []


@pytest.mark.parametrize("preset", preset_names())
def test_a_fold_in_pure_bf16(preset, cohort):
    settings = {"data.path": cohort, "trainer.precision": "bf16-true", "trainer.max_epochs": 1}
    config = resolve(preset, None, quick(preset) | settings | {"data.val_share": 0.2})
    model, data, _ = fit_fold(config, build(config).data.split)
    assert {p.dtype for p in model.parameters()} <= {torch.float32}
    assert np.isfinite(model.probabilities(data.test)).all()


@pytest.mark.parametrize("precision", ["bf16-true", "64-true"])
def test_another_precision_is_tested_as_it_is_saved(precision, cohort, tmp_path):
    settings = {"trainer.precision": precision, "trainer.max_epochs": 1}
    run = cross_validate(cohort, tmp_path / "cv", settings=settings, folds="holdout")
    scored = score(run.path, cohort).set_index("recording").loc[run.predictions["recording"]]
    np.testing.assert_allclose(scored["p_case"], run.predictions["p_case"], atol=1e-6)
    assert run.metrics["recordings"]["auc"]["value"] == 1
    place = {"data.path": cohort, "trainer.default_root_dir": tmp_path}
    (model,) = run_trainer("fit", settings=settings | place).files
    tested = run_trainer("test", settings=settings | place | {"ckpt_path": model})
    assert tested.metrics["recordings"]["auc"]["value"] == 1


def test_an_accelerator_that_is_missing_is_refused(cohort, tmp_path):
    with pytest.raises(InputError, match="Lightning refuses"):
        cross_validate(cohort, tmp_path, preset="som", settings={"trainer.accelerator": "tpu"})
