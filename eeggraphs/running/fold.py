"""Fit one fold."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import torch
from lightning.pytorch import Callback, Trainer, seed_everything
from lightning.pytorch.callbacks import (
    Checkpoint,
    DeviceStatsMonitor,
    LambdaCallback,
    LearningRateMonitor,
    ModelCheckpoint,
)
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException
from threadpoolctl import threadpool_limits

from eeggraphs.config import Config
from eeggraphs.config.experiment import Experiment
from eeggraphs.data import EEGDataModule, Split
from eeggraphs.errors import InputError
from eeggraphs.training import Classifier
from eeggraphs.training.fitting.devices import confined_to, placement
from eeggraphs.training.fitting.quiet import quiet

# Seeds and thread limits belong to the process, so a Dask worker's threads must take turns.
_ONE_AT_A_TIME = threading.RLock()
_WRITERS = (Checkpoint, DeviceStatsMonitor, LearningRateMonitor)


class Fitted(NamedTuple):
    """A fold's model, its data, and the `Trainer` that can save it."""

    model: Classifier
    data: EEGDataModule
    trainer: Trainer


def fit_fold(
    config: Config | Experiment,
    split: Split,
    loaded: EEGDataModule | None = None,
    logs: Path | None = None,
    slot: int = 0,
    on_epoch: Callable[[float], None] | None = None,
    nested: bool = False,
) -> Fitted:
    """Fit a fresh model on a split's training subjects. The test subjects are never read.

    Args:
        config: What `resolve` returned, or an experiment with objects.
        split: The subjects on each side.
        loaded: A module with the same data settings, whose dataset to use.
        logs: Where the configured loggers and callbacks write.
        slot: Which of the machine's GPUs to take, counted round.
        on_epoch: Told the share of the epochs that is done.
        nested: Whether it is a fold inside a fold, which is not calibrated and writes nothing.
    """
    experiment = config if isinstance(config, Experiment) else Experiment(config)
    with limited(experiment.protocol.threads):
        seed_everything(split.seed, workers=True, verbose=False)
        model, data, arguments = experiment.build()
        if nested:
            kept = [own for own in _callbacks(arguments) if not isinstance(own, _WRITERS)]
            arguments |= {"logger": False, "enable_checkpointing": False, "callbacks": kept}
        if loaded is not None:
            data.share(loaded)
        data.split = split
        data.load()
        seed_everything(split.seed, workers=True, verbose=False)
        trainer = _trainer(
            arguments | placement(arguments, model.closed_form, slot), logs, on_epoch
        )
        with lightning_refusals(), confined_to(trainer.strategy.root_device):
            trainer.fit(model, data)
    # Whatever the precision of training, the model is tested as `load_model` will give it.
    model.float()
    if experiment.protocol.calibrate and not nested:
        calibrate(model, data, experiment, slot)
    return Fitted(model, data, trainer)


def calibrate(
    model: Classifier, data: EEGDataModule, experiment: Experiment, slot: int = 0
) -> None:
    """Calibrate a model that was fitted on `data`, by fitting the experiment on inner folds."""
    splits = data.inner_splits(data.split, experiment.protocol.tune_folds)
    fits = (fit_fold(experiment, split, data, slot=slot, nested=True) for split in splits)
    with limited(experiment.protocol.threads):
        model.fit_calibration(data.train, ((own.model, own.data.test) for own in fits))


@contextmanager
def limited(threads: int) -> Iterator[None]:
    """Run quietly, alone in this process, and on a fixed number of threads."""
    with _ONE_AT_A_TIME, quiet():
        before = torch.get_num_threads()
        try:
            with threadpool_limits(threads):
                torch.set_num_threads(threads)
                yield
        finally:
            torch.set_num_threads(before)


@contextmanager
def lightning_refusals() -> Iterator[None]:
    """Report the settings that Lightning refuses only once a fit is under way, and signals."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None  # Its own status would be 0.
    except SystemExit as error:
        if not isinstance(error.__context__, KeyboardInterrupt):
            raise
        # Lightning turns it into status 1, and would ignore the next one.
        signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None
    except (MisconfigurationException, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "Early stopping conditioned" not in str(error):
            raise
        raise InputError(f"Lightning refuses the trainer's settings: {error}") from error


@lru_cache(maxsize=8)
def loaded_data(experiment: Experiment) -> EEGDataModule:
    """The experiment's data, loaded once in this process for all of its folds."""
    return experiment.build().data


def check_trainer(arguments: dict[str, Any]) -> None:
    """Refuse settings that are wrong, or that would spread one fold over several processes."""
    devices = arguments["devices"]
    count = len(devices) if isinstance(devices, list) else 1 if devices == "auto" else devices
    if str(count) != "1" or arguments["strategy"] != "auto" or arguments["num_nodes"] != 1:
        raise InputError(
            "Cross-validation gives each fold one device. Use --jobs to run folds side by side, "
            "or `eeggraphs fit` for one fit on several devices."
        )
    placed = arguments | placement(arguments, slot=0)
    try:
        with quiet():
            _trainer(placed, None, None)
    except (ValueError, ModuleNotFoundError, MisconfigurationException) as error:
        raise InputError(f"Lightning refuses the trainer's settings: {error}") from error


def trainer_notes(arguments: dict[str, Any], model: Classifier) -> list[str]:
    """Where the trainer's settings do not give the model that a user might expect."""
    notes = []
    kept = "the epoch with the lowest val_loss" if model.hparams["keep_best"] else "the last epoch"
    for callback in _callbacks(arguments):
        monitor = callback.monitor if isinstance(callback, ModelCheckpoint) else None
        if monitor is None or (monitor == "val_loss" and model.hparams["keep_best"]):
            continue
        notes.append(
            f"ModelCheckpoint saves the best epoch by {monitor} among the logs, but the model "
            f"that is kept and tested is that of {kept}. With --model.keep_best true it is the "
            "best by val_loss."
        )
    if arguments["fast_dev_run"]:
        notes.append("With fast_dev_run the model hardly trains, so its scores mean nothing.")
    return notes


def _callbacks(arguments: dict[str, Any]) -> list[Callback]:
    given = arguments["callbacks"] or []
    return list(given) if isinstance(given, list) else [given]


def _trainer(
    arguments: dict[str, Any], logs: Path | None, on_epoch: Callable[[float], None] | None
) -> Trainer:
    callbacks = _callbacks(arguments)
    if on_epoch is not None:
        callbacks.append(
            LambdaCallback(
                on_train_epoch_end=lambda t, _: on_epoch(
                    (t.current_epoch + 1) / max(1, t.max_epochs or 1)
                )
            )
        )
    unless_set = {
        "logger": False,
        "enable_checkpointing": any(isinstance(c, Checkpoint) for c in callbacks),
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "default_root_dir": logs,
        # Inside a Slurm job, Lightning would take each fold for one rank of a larger fit.
        "plugins": [LightningEnvironment()],
    }
    chosen: dict[str, Any] = {
        key: value for key, value in unless_set.items() if arguments[key] is None
    }
    chosen["callbacks"] = callbacks
    return Trainer(**arguments | chosen)
