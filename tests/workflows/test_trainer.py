import json
import os
import socket
from pathlib import Path

import pandas as pd
import pytest
import torch
import yaml
from lightning.pytorch.cli import LightningCLI
from torch.distributed import TCPStore

from eeggraphs import InputError, load_model, run_trainer
from eeggraphs.data import EEGDataModule, simulate_cohort
from eeggraphs.workflows.trainer import _CLI
from tests.helpers import ELECTRODES, ROOT, python


def test_fit_resume_validate_test_and_predict(cohort, cli):
    data = ["--data.path", cohort]
    fit = [
        "fit",
        "--preset",
        "gcnn",
        *data,
        "--data.split_seed",
        3,
        "--data.region",
        "left",
    ]
    status, _, err = cli(*fit, "--trainer.max_epochs", 2)
    assert (status, err) == (0, "")
    first = Path("lightning_logs/version_0")
    resumed = ["--ckpt_path", next(first.glob("checkpoints/*.ckpt")), "--trainer.max_epochs", 4]
    assert cli("fit", "--config", first / "config.yaml", *resumed)[0] == 0
    checkpoint = Path("lightning_logs/version_1/model.ckpt")
    history = load_model(checkpoint).history
    assert (history[:2], len(history)) == (load_model(first / "model.ckpt").history, 4)

    for command in ("validate", "test", "predict"):
        assert cli(command, "--ckpt_path", checkpoint, *data)[0] == 0
    val, test, predicted = (
        pd.read_csv(next(Path().glob(f"*/*/{c}_predictions.csv")))
        for c in ("validate", "test", "predict")
    )
    assert test.equals(predicted)
    assert (len(test), set(test["subject"]) & set(val["subject"])) == (2, set())
    metrics = json.loads(Path("lightning_logs/version_3/test_metrics.json").read_text())
    logged = pd.read_csv("lightning_logs/version_3/metrics.csv").iloc[0]
    assert logged["test_auc"] == pytest.approx(metrics["windows"]["auc"]["value"])

    for command in ("test", "validate"):
        status, _, err = cli(command, "--ckpt_path", checkpoint, *data, "--data.split_seed", 4)
        assert (status, "was trained on" in err) == (2, True)
    new = simulate_cohort("new", 6, 8, ch_names=ELECTRODES, seed=1)
    assert "6 held-out subjects" in cli("test", "--ckpt_path", checkpoint, "--data.path", new)[1]
    assert "another order" in cli(*fit, *resumed, "--model.order", 1)[2]
    assert "needs a trained model" in cli("test", *data)[2]
    assert "holds a eeggraphs.models.GCNN" in cli("fit", "--preset", "dgcnn", *data, *resumed)[2]
    assert cli("cv", "--config", first / "config.yaml", "--folds", 2, "--out", "out")[0] == 0


def test_a_model_without_gradients_and_a_users_own(cohort, tmp_path):
    settings = {
        "data.path": cohort,
        "trainer.default_root_dir": tmp_path,
        "trainer.enable_progress_bar": False,
    }
    (checkpoint,) = run_trainer("fit", preset="som", settings=settings).files
    assert (
        len(run_trainer("predict", settings=settings | {"ckpt_path": checkpoint}).predictions) == 2
    )

    config = {
        "model": {"class_path": "tests.custom.Flat"},
        "data": {"graph": None},
        "trainer": {"max_epochs": 1},
    }
    (tmp_path / "own.yaml").write_text(yaml.dump(config))
    (checkpoint,) = run_trainer("fit", config=tmp_path / "own.yaml", settings=settings).files
    outcome = run_trainer(
        "test", config=tmp_path / "own.yaml", settings=settings | {"ckpt_path": checkpoint}
    )
    assert (type(outcome.model).__name__, outcome.metrics["n_subjects"]) == ("Flat", 2)
    with pytest.raises(InputError, match="Did you mean"):
        run_trainer("fit", settings=settings | {"trainer.max_epoch": 1})


@pytest.fixture
def environment():
    """Where two processes meet. A store that torch starts would listen on every address."""
    listener = socket.create_server(("127.0.0.1", 0))
    port = listener.getsockname()[1]
    store = TCPStore(
        "127.0.0.1",
        port,
        is_master=True,
        wait_for_workers=False,
        master_listen_fd=listener.detach(),
    )
    yield os.environ | {
        "MASTER_ADDR": "127.0.0.1",
        "MASTER_PORT": str(store.port),
        "GLOO_SOCKET_IFNAME": socket.if_nameindex()[0][1],
        "TORCHELASTIC_USE_AGENT_STORE": "True",
        "TORCHELASTIC_RESTART_COUNT": "0",
    }


def test_two_processes_give_the_metrics_of_one(cohort, tmp_path, environment):
    table = pd.read_csv(cohort)
    table = table.assign(path=[cohort.parent / name for name in table["path"]]).iloc[:-1]
    table.to_csv(tmp_path / "cohort.csv", index=False)
    settings = {
        "data.path": tmp_path / "cohort.csv",
        "data.val_share": 0.34,
        "trainer.default_root_dir": tmp_path,
    }
    ddp = [
        "--trainer.accelerator=cpu",
        "--trainer.devices=2",
        "--trainer.strategy=ddp",
        "--trainer.max_epochs=1",
    ]
    flags = [f"--{key}={value}" for key, value in settings.items()]
    python("-m", "eeggraphs", "fit", "--preset", "gcnn", *flags, *ddp, env=environment, cwd=ROOT)

    checkpoint = tmp_path / "lightning_logs/version_0/model.ckpt"
    alone = run_trainer("validate", settings=settings | {"ckpt_path": checkpoint})
    assert torch.tensor(alone.metrics["windows"]["confusion_matrix"]).sum() == 15
    together = alone.model.history[0]
    assert len(alone.trainer.callback_metrics) == 7
    for name, value in alone.trainer.callback_metrics.items():
        assert together[name] == pytest.approx(value.item(), abs=1e-6)


@pytest.mark.parametrize("strategy", ["ddp_spawn", "ddp_fork"])
def test_processes_that_lightning_starts_bring_back_whom_they_trained_on(
    strategy, cohort, tmp_path, environment
):
    settings = {"data.path": str(cohort), "trainer.default_root_dir": str(tmp_path)}
    ddp = {"trainer.accelerator": "cpu", "trainer.devices": 2, "trainer.strategy": strategy}
    ddp |= {"trainer.max_epochs": 2, "data.split_seed": 3}
    code = (
        "from eeggraphs import run_trainer\n"
        f"model = run_trainer('fit', preset='dgcnn', settings={settings | ddp}).model\n"
        "print(len(model.trained_on), len(model.validated_on), len(model.history))"
    )
    assert python("-c", code, env=environment).split()[-3:] == ["8", "2", "2"]

    checkpoint = tmp_path / "lightning_logs/version_0/model.ckpt"
    assert checkpoint.with_name("config.yaml").exists()
    assert torch.load(checkpoint)["optimizer_states"]
    tested = run_trainer("test", settings=settings | {"ckpt_path": checkpoint})
    held_out = EEGDataModule(cohort, split_seed=3).split.test
    assert sorted(tested.predictions["subject"]) == sorted(held_out)


@pytest.mark.parametrize("per_node", [{}, {"SLURM_NTASKS_PER_NODE": "4"}])
def test_one_device_is_no_task_of_slurms(per_node, cohort, cli, monkeypatch):
    for name, value in ({"SLURM_NTASKS": "4", "SLURM_JOB_NAME": "fit"} | per_node).items():
        monkeypatch.setenv(name, value)
    data = ["--data.path", cohort, "--trainer.logger", "false"]
    assert cli("fit", "--preset", "dgcnn", *data, "--trainer.max_epochs", 1)[0] == 0
    assert cli("test", "--ckpt_path", "model.ckpt", *data)[0] == 0


def test_a_fast_dev_run_replaces_no_file(cohort, cli):
    data, trial = ["--data.path", cohort], ["--trainer.fast_dev_run", "true"]
    fit = ["fit", "--preset", "dgcnn", *data, "--trainer.logger", "false"]
    test = ["test", "--ckpt_path", "model.ckpt", *data, "--trainer.logger", "false"]
    assert cli(*fit, "--trainer.max_epochs", 2)[0] == cli(*test)[0] == 0
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    assert cli(*fit, *trial)[0] == cli(*test, *trial)[0] == 0
    assert {path: path.stat().st_mtime_ns for path in Path().rglob("*")} == before


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("command", [["fit"], ["cv", "--folds", "holdout", "--out", "out"]])
@pytest.mark.parametrize("keep_best", [False, True])
def test_a_monitored_checkpoint_that_is_not_the_one_tested(command, keep_best, cohort, cli):
    words = ["--preset", "dgcnn", "--data.path", cohort, "--trainer.max_epochs", 1]
    words += ["--trainer.callbacks+", "ModelCheckpoint", "--trainer.callbacks.monitor", "val_loss"]
    status, _, err = cli(*command, *words, "--model.keep_best", keep_best)
    assert (status, "that of the last epoch" in " ".join(err.split())) == (0, not keep_best)


def test_lightning_still_calls_the_hook_that_keeps_it_out_of_checkpoints(cohort, monkeypatch):
    """Under another name, Lightning's own would build whichever class a checkpoint names."""
    calls = []
    monkeypatch.setattr(_CLI, "_parse_ckpt_path", lambda self: calls.append(self))
    cli = _CLI(["fit", "--model=eeggraphs.models.GCNN", f"--data.path={cohort}"])
    assert calls == [cli]
    assert "_parse_ckpt_path" in vars(LightningCLI)
