"""Sum up a run's folds in its folder, and read a finished folder."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeggraphs.cache.keys import sha256
from eeggraphs.data import Dataset, WithinSplit
from eeggraphs.errors import InputError
from eeggraphs.evaluation import wording
from eeggraphs.evaluation.folds import lacking_folds
from eeggraphs.evaluation.unfamiliar import (
    CANNOT_CHECK,
    distance_rows,
    unfamiliar_notes,
    with_flags,
)
from eeggraphs.explaining.flat_graphs import flat_graphs
from eeggraphs.explaining.patterns import pattern_table
from eeggraphs.explaining.t_tests import t_tests
from eeggraphs.io.output import unguarded, write_csv, write_json
from eeggraphs.running.balance import fold_values
from eeggraphs.running.confounds import confound_metrics
from eeggraphs.running.folder import output, read_manifest
from eeggraphs.running.plan import Plan
from eeggraphs.running.printable import Printable
from eeggraphs.training.targets import Classes, Number, Target, target_of

_TEXT = {"subject", "recording", "label", "predicted"}
_TEXT |= {"graph", "band", "source", "target", "kind", "name"}


@dataclass(frozen=True, repr=False)
class Run(Printable):
    """A finished cross-validation. It prints as a short table.

    Attributes:
        path: Its folder.
        metrics: The content of `metrics.json`.
        predictions: The content of `predictions.csv`.
    """

    path: Path
    metrics: dict[str, Any]
    predictions: pd.DataFrame

    def overview(self) -> tuple[list[str], pd.DataFrame]:
        name = self.metrics["model"]
        lines = [wording.run_sentence(name, self.metrics), *self.flags]
        lines += wording.fold_lines(self.metrics) + wording.confounds(self.metrics)
        lines += wording.calibration(self.metrics) + wording.flat_graphs(name, self.metrics)
        lines += wording.skipped(self.metrics) + wording.pooled_within(self.metrics)
        lines += self.metrics.get("unfamiliar", [])
        return lines, wording.metrics_table(self.metrics)

    @property
    def checkpoints(self) -> list[Path]:
        """The model of each fold. One that is not what the run wrote is refused."""
        paths = []
        for fold in self.metrics["folds"]:
            path, written = self.path / fold["checkpoint"], fold.get("checkpoint_sha256")
            if written and path.is_file() and sha256(path) != written:
                raise InputError(
                    f"{path}: this is not the checkpoint that the run wrote. It is damaged, or "
                    "from another run. Restore it, or repeat the run's command to fit it again."
                )
            paths.append(path)
        return paths

    @property
    def flags(self) -> list[str]:
        """What beside the signal predicts the label. A run of 0.2.0 or before did not look."""
        return self.metrics.get("flags", [])

    @property
    def within_subject(self) -> bool:
        """Whether each of its models is one person's."""
        return bool(self.metrics.get("within_subject"))

    @property
    def target(self) -> Target:
        """What it predicts."""
        return _target_in(self.metrics)

    @property
    def held_out(self) -> Any:
        """The predictions for recordings: `Predictions` of classes, or `Estimates` of a number."""
        table, folds = self.predictions, pd.DataFrame(self.metrics["folds"])
        if fitted := list(self.target.fitted_columns()):
            keys = [key for key in ("repeat", "fold", "subject") if key in folds]
            table = table.merge(folds[keys + fitted], how="left", on=keys)
        return self.target.held_out(table, self.within_subject, "folds_by" in self.metrics)

    @property
    def positive(self) -> int | None:
        """The index of the positive class."""
        return self.target.positive

    def table(self, name: str) -> pd.DataFrame | None:
        """One of the folder's CSV files, such as `importance` or `edge_patterns`, or `None`."""
        path = self.path / f"{name}.csv"
        return _read_csv(path) if path.exists() else None


def read_run(path: str | Path) -> Run:
    """Open the folder of a finished `cv`."""
    path = Path(path)
    if (read_manifest(path) or {}).get("kind") != "cv":
        raise InputError(f"{path}: not the folder of a `cv` run. Give the --out of one.")
    try:
        metrics = json.loads((path / "metrics.json").read_text(encoding="utf-8"))
        numeric = ("label", "predicted") if "predicted" in _target_in(metrics).columns else ()
        return Run(path, metrics, _read_csv(path / "predictions.csv", _TEXT.difference(numeric)))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: the run is unfinished or damaged. Repeat its command to finish it."
        ) from error


def _target_in(metrics: dict[str, Any]) -> Target:
    if "target" in metrics:
        return Number(metrics["target"])
    return Classes(metrics["classes"], metrics["positive_class"])


def summarize(plan: Plan) -> Run:
    """Write the tables and the metrics of a run whose folds are all finished."""
    dataset, signature, out = plan.dataset, plan.dataset.samples.signature, plan.out
    target, folds, windows, results = target_of(signature), [], [], []
    distances = []
    for task in plan.tasks:
        if (result := task.result()) is None:
            raise InputError(
                f"{task.record}: missing, or not this run's. Workers must share this file system, "
                "and no other run may write here. Repeat the command."
            )
        split, cohort = task.split, dataset.cohort
        if "rows" in result:
            cohort = replace(cohort, table=pd.DataFrame(**result["rows"]))
        predictions = np.array(result[target.record_key])
        fitted = {column: result[column] for column in target.fitted_columns()}
        table = target.window_table(cohort, np.array(result["recording"]), predictions)
        table = table.assign(**fitted)
        table.insert(0, "fold", split.fold)
        table.insert(0, "repeat", split.repeat)
        windows.append(table)
        results.append(result)
        if "unfamiliar" in result:
            found = np.unique(result["recording"]), np.array(result["unfamiliar"]["distance"])
            distances.append(distance_rows(cohort, *found).assign(repeat=split.repeat))
        checkpoint = task.checkpoint.relative_to(task.out).as_posix()
        kept = {key: result[key] for key in (*fitted, "seconds", "tuned", "augmenter", "history")}
        folds.append({"repeat": split.repeat, "fold": split.fold, "checkpoint": checkpoint, **kept})
        if "checkpoint_sha256" in result:
            folds[-1]["checkpoint_sha256"] = result["checkpoint_sha256"]
        if isinstance(split, WithinSplit):
            folds[-1]["subject"] = split.subject
    by_window = pd.concat(windows, ignore_index=True)
    by_recording = target.prediction_table(by_window)
    unfamiliar = [] if plan.config["data"]["test_path"] is None else [f"The model: {CANNOT_CHECK}"]
    if len(distances) == len(results):
        by_recording = with_flags(by_recording, pd.concat(distances))
        causes = [result["unfamiliar"]["cause"] for result in results]
        groups = [result["unfamiliar"].get("group", 0.0) for result in results]
        unfamiliar = unfamiliar_notes(by_recording, causes, groups)

    write_csv(output(out, "recordings.csv"), _recordings(dataset))
    for name, table in _explanations(results).items():
        write_csv(output(out, f"{name}.csv"), table)
    if signature.nodes_are_features and len(signature.classes) == 2:
        write_csv(output(out, "t_tests.csv"), t_tests(dataset))
    write_csv(output(out, "predictions.csv"), by_recording)
    by_fold = plan.folds_by is not None
    metrics = metrics_of(by_window, target, plan.within_subject, by_fold) | {
        "model": plan.model_name,
        "graph": signature.graph and signature.graph["name"],
        "reads_edges": any(result.get("reads_edges") for result in results),
        "nodes": signature.nodes,
        "montage": signature.electrodes and signature.electrodes.spec(),
        "parameters": max(result["parameters"] for result in results),
        "seconds": sum(result["seconds"] for result in results),
        "augmenter": pd.DataFrame([result["augmenter"] for result in results]).mean().to_dict(),
        "flags": plan.flags,
        "notes": plan.notes,
        "flat_graphs": flat_graphs(signature, [result["adjacency"] for result in results]),
        "folds": folds,
    }
    shares = pd.DataFrame([result.get("class_shares", {}) for result in results]).mean()
    metrics |= {"calibrated": plan.protocol.calibrate, "assumed_class_shares": shares.to_dict()}
    splits, table = [task.split for task in plan.tasks], target.recording_table(by_window)
    if plan.folds_by is not None:
        metrics["folds_by"] = plan.folds_by
    if plan.folds_by is not None and not plan.within_subject:
        values = fold_values(dataset.cohort, splits, plan.folds_by)
        metrics["pooled"] = bool(lacking_folds(table))
        metrics["by_fold"] = _by_fold(table, target, values)
    if names := plan.protocol.confound_names:
        metrics["confounds"] = confound_metrics(
            dataset.cohort, names, splits, target, table, by_fold
        )
    if unfamiliar:
        metrics["unfamiliar"] = unfamiliar
    if dataset.cohort.skipped:
        metrics["skipped"] = [own._asdict() for own in dataset.cohort.skipped]
    if plan.within_subject:
        metrics = {"within_subject": True, "caveat": wording.WITHIN_SUBJECT} | metrics
        metrics |= {"mean_of_subjects": True, "subjects": _by_subject(by_recording, target)}
    write_json(output(out, "metrics.json"), metrics)
    return read_run(out)


def _recordings(dataset: Dataset) -> pd.DataFrame:
    """What was done to each recording. Any that were skipped follow, with the reason."""
    table = dataset.cohort.identity.join(dataset.quality)
    if not dataset.cohort.skipped:
        return table
    skipped = pd.DataFrame(dataset.cohort.skipped).rename(columns={"reason": "skipped"})
    return pd.concat([table.astype(object), skipped.assign(windows=0)], ignore_index=True)


def metrics_of(
    by_window: pd.DataFrame, target: Target, within_subject: bool = False, by_fold: bool = False
) -> dict[str, Any]:
    """The metrics for recordings or trials, and for windows, from windows with a `repeat`."""
    rows, of_trials = target.recording_table(by_window), {}
    if "trial" in rows:
        count = len(rows.drop_duplicates(["recording", "trial"]))
        of_trials = {"n_trials": count, "subjects": _by_subject(rows, target)}
    return of_trials | {
        **target.description(),
        "n_subjects": by_window["subject"].nunique(),
        "n_recordings": by_window["recording"].nunique(),
        "n_repeats": by_window["repeat"].nunique(),
        "recordings": target.evaluate(rows, within_subject, by_fold),
        "windows": target.evaluate(by_window, within_subject, by_fold),
    }


def _by_fold(predictions: pd.DataFrame, target: Target, values: list[str]) -> dict[str, Any]:
    """The metrics of each fold alone, by the value of the covariate that it leaves out."""
    return {
        values[fold]: {"n_subjects": rows["subject"].nunique(), **target.evaluate(rows)}
        for fold, rows in predictions.groupby("fold")
    }


def _by_subject(predictions: pd.DataFrame, target: Target) -> dict[str, dict[str, float]]:
    """Each subject's number of held-out trials, and their accuracy or mean absolute error."""
    scores = target.row_scores(predictions)
    repeats = predictions.groupby("subject")["repeat"].nunique()
    return {
        str(subject): {
            "trials": len(own) // int(repeats[subject]),
            str(scores.name): float(own.mean()),
        }
        for subject, own in scores.groupby(predictions["subject"])
    }


def _explanations(results: list[dict[str, Any]]) -> dict[str, pd.DataFrame]:
    """The graphs, edges' patterns, attention weights and importances, as means over the folds."""

    def averaged(key: str, columns: list[str]) -> pd.DataFrame:
        cells = [
            (name, row, column, weight)
            for result in results
            for name, table in result[key].items()
            for row, weights in zip(table["index"], table["data"], strict=True)
            for column, weight in zip(table["columns"], weights, strict=True)
            if weight is not None
        ]
        table = pd.DataFrame(cells, columns=[*columns, "weight"]).astype({"weight": float})
        grouped = table.groupby(columns, sort=False)["weight"]
        return grouped.agg(weight="mean", folds="count").reset_index()

    falls = pd.DataFrame(
        [
            (kind, name, fall)
            for result in results
            for kind, by_name in result["importance"].items()
            for name, fall in by_name.items()
        ],
        columns=["kind", "name", "importance"],
    )
    tables = {
        "graphs": averaged("adjacency", ["graph", "source", "target"]),
        "edge_patterns": pattern_table([result.get("patterns", []) for result in results]),
        "attention": averaged("attention", ["kind", "name", "target"]),
        "bands": pd.DataFrame(
            {"model": place, "band": band, **own}
            for place, result in enumerate(results)
            for band, own in enumerate(result.get("bands", []))
        ),
        "importance": falls.groupby(["kind", "name"], sort=False).mean().reset_index(),
    }
    return {name: table for name, table in tables.items() if len(table)}


def _read_csv(path: Path, text: set[str] = _TEXT) -> pd.DataFrame:
    converters = dict.fromkeys(text, unguarded)
    # A label such as `None` is text, and so is the empty name of a graph's only band.
    gaps = {column: [""] for column in pd.read_csv(path, nrows=0) if column not in text}
    table = pd.read_csv(path, converters=converters, keep_default_na=False, na_values=gaps)
    return table.copy()  # In one block, or pandas warns when a column joins those of many classes.
