"""One fold as a unit of work, which any process with the file system can run."""

import json
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from eeggraphs.cache.keys import digest, sha256
from eeggraphs.data import Dataset, Split
from eeggraphs.data.samples.samples import evenly_spread
from eeggraphs.errors import InputError
from eeggraphs.explaining.importance import importance
from eeggraphs.explaining.patterns import fold_patterns
from eeggraphs.io.output import write_json, writing
from eeggraphs.running.cost import Cost
from eeggraphs.running.fold import Fitted, fit_fold, limited, loaded_data
from eeggraphs.running.tuning import Candidate, tune
from eeggraphs.training.checkpoints.file_format import is_corrupt

FOLD_FOLDERS = ("checkpoints", "folds", "logs")
"""Those that tasks write to, inside a run's."""

_EXPLAINED_WINDOWS = 64


@dataclass(frozen=True)
class Failure:
    """Why a task failed. `details` holds the traceback, unless the input was at fault."""

    message: str
    details: str | None = None


@dataclass(frozen=True)
class Task:
    """A fold of a run.

    Attributes:
        options: The experiment, or those that tuning chooses among.
        split: The subjects on each side.
        out: The run's folder.
        content: The `content_digest` of the data that the run began with.
        cost: What it is expected to take.
        fingerprint: That of its run.
    """

    options: Sequence[Candidate]
    split: Split
    out: Path
    content: str
    cost: Cost = field(default_factory=Cost)
    fingerprint: str = ""

    @property
    def threads(self) -> int:
        """The CPU threads that it takes."""
        return self.options[0].experiment.protocol.threads

    @property
    def checkpoint(self) -> Path:
        """The fold's model."""
        return self.out / "checkpoints" / f"{self.split.name}.ckpt"

    @property
    def record(self) -> Path:
        """The fold's results. They are written last, and so mark the fold as finished."""
        return self.out / "folds" / f"{self.split.name}.json"

    def result(self) -> dict[str, Any] | None:
        """The fold's results, if it is finished and its files are whole and its own."""
        try:
            result = json.loads(self.record.read_text(encoding="utf-8"))
            if "checkpoint_sha256" in result:
                is_sound = self._seal(self.checkpoint).items() <= result.items()
            else:  # Up to 0.2.0, a record had only the size.
                is_whole = result["checkpoint_bytes"] == self.checkpoint.stat().st_size
                is_sound = is_whole and not is_corrupt(self.checkpoint)
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return result if is_sound else None

    def _seal(self, checkpoint: Path) -> dict[str, Any]:
        """What ties the record to its run, its fold and its checkpoint."""
        return {
            "run": self.fingerprint,
            "name": self.split.name,
            "checkpoint_bytes": checkpoint.stat().st_size,
            "checkpoint_sha256": sha256(checkpoint),
        }

    def run(self, slot: int = 0, on_epoch: Callable[[float], None] | None = None) -> Failure | None:
        """Fit, save and test the fold's model."""
        try:
            with limited(self.threads):
                self._run(slot, on_epoch)
        except InputError as error:
            return Failure(error.message)
        except Exception as error:  # One pipeline's bug must not cost the others' results.
            return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())
        return None

    def _run(self, slot: int, on_epoch: Callable[[float], None] | None) -> None:
        data = loaded_data(self.options[0].experiment)
        if content_digest(data.load()) != self.content:
            raise InputError(
                f"{data.path}: the data changed during the run, or differ on this machine. "
                "Run it again."
            )
        started = time.perf_counter()
        tuned, experiment = tune(self.options, self.split, slot)
        logs = self.out / "logs" / self.split.name
        fitted = fit_fold(experiment, self.split, loaded_data(experiment), logs, slot, on_epoch)
        seconds = time.perf_counter() - started
        with writing(self.checkpoint) as temporary:
            fitted.trainer.save_checkpoint(temporary, weights_only=True)
            seal = self._seal(temporary)
        fitted.model.to(fitted.trainer.strategy.root_device)  # Lightning has moved it off.
        result = _test(fitted) | {"tuned": tuned, "seconds": seconds}
        write_json(self.record, result | seal, indent=None)


def content_digest(dataset: Dataset) -> str:
    """A digest of who is in a dataset, with which label and which data."""
    rows = dataset.cohort.identity.to_numpy().tolist()
    if dataset.cohort.listed_trials:  # Their lengths are in no file and no setting.
        rows += dataset.cohort.table[["start", "stop"]].to_numpy().tolist()
    if dataset.alignment is not None:
        rows.append(dataset.alignment.group.tolist())
    if dataset.has_cropped_epochs:  # Folds that were cropped as whole files must not be resumed.
        rows.append(["each epoch is cropped"])
    return digest(rows, list(dataset.samples.digests))


@torch.no_grad()
def _test(fitted: Fitted) -> dict[str, Any]:
    model, data, _ = fitted
    predictions = model.predict_samples(data.test)
    if not np.isfinite(predictions).all():
        raise InputError(
            "The model's output turned NaN. Lower --optimizer.lr, or raise a --trainer.precision "
            "of 16 bits."
        )
    some = evenly_spread(len(data.test), _EXPLAINED_WINDOWS)
    batch = model.transfer_batch_to_device(data.test.batch(some), model.device, 0)
    cohort, rows = data.load().cohort, dict[str, Any]()
    if "trial" in cohort.table:  # A tuned preprocessing may keep other trials than the plan's.
        rows["rows"] = cohort.identity.loc[np.unique(data.test.recording)].to_dict("split")
    if data.test_path is not None and (found := model.training_distances(data.test)):
        rows["unfamiliar"] = {
            "distance": found.distance.tolist(),
            "cause": found.cause,
            "group": found.group,
        }
    return rows | {
        "recording": data.test.recording.tolist(),
        model.prediction_target.record_key: predictions.tolist(),
        **model.prediction_target.fitted_columns(),
        "class_shares": model.training_record.class_shares,
        "parameters": model.num_parameters,
        "history": model.history,
        "adjacency": _plain(model.adjacency(batch)),
        "attention": _plain(model.attention(batch)),
        "bands": model.learned_bands().round(4).to_dict("records"),
        "reads_edges": model.edge_reader is not None or model.signature.log_spectrum is not None,
        "patterns": fold_patterns(model, data.train),
        "importance": importance(model, data.train, data.test),
        "augmenter": data.augmenter.evaluate(data.train, data.test) if data.augmenter else {},
    }


def _plain(tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    return {
        name: json.loads(t.to_json(orient="split", double_precision=6))
        for name, t in tables.items()
    }
