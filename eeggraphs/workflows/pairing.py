"""Pipelines on identical folds of one cohort: planned together, and summed up in one table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eeggraphs.cache.keys import digest
from eeggraphs.config.experiment import Experiment
from eeggraphs.config.layers import as_text
from eeggraphs.errors import InputError, listing, raise_all
from eeggraphs.evaluation import paired_differences, wording
from eeggraphs.io.output import write_csv, write_text
from eeggraphs.notes import Flag
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.processes import Jobs
from eeggraphs.report.pages import write_comparison_report, write_run_report
from eeggraphs.running import Run, folder
from eeggraphs.running.edge_probe import probe_edges
from eeggraphs.running.plan import Plan, make_plan
from eeggraphs.running.printable import Printable
from eeggraphs.running.results import summarize
from eeggraphs.running.skipping import skipping_alike
from eeggraphs.running.task import Failure, Task
from eeggraphs.workflows.grid import folder_names

_SUFFIXES = {"value": "", "low": "_low", "high": "_high"}


@dataclass(frozen=True, repr=False)
class Comparison(Printable):
    """A finished comparison. It prints as a short table.

    Attributes:
        path: Its folder.
        table: The content of `comparison.csv`, the best pipeline (of each cohort) first.
        runs: Each finished pipeline's run. With `cohorts`, the keys are `cohort/pipeline`.
        failed: Why each other pipeline failed.
        summary: With `cohorts`, the content of `across_cohorts.csv`.
    """

    path: Path
    table: pd.DataFrame
    runs: dict[str, Run]
    failed: dict[str, str]
    summary: pd.DataFrame | None = None

    def overview(self) -> tuple[list[str], pd.DataFrame]:
        if self.summary is None:
            lines = [wording.comparison_sentence(self.table)]
            table = wording.comparison_table(self.table)
        else:
            lines = [wording.cohorts_sentence(self.table, self.summary)]
            table = wording.cohorts_table(self.table, self.summary)
        lines += wording.unread_edges(self.table)
        lines += dict.fromkeys(
            own for run in self.runs.values() for own in wording.skipped(run.metrics)
        )
        for name, run in self.runs.items():
            lines += wording.flat_graphs(name, run.metrics)
            notes = wording.confounds(run.metrics) + run.metrics.get("unfamiliar", [])
            lines += [f"{name}: {note}" for note in notes]
        return lines + [f"Failed: {name}: {why}" for name, why in self.failed.items()], table


class Pairing:
    """One cohort's comparison, planned. Nothing is written before `begun`.

    Args:
        experiments: Each pipeline's name and experiment.
        out: The comparison's folder.
        jobs: The processes that preprocess recordings.
        progress: A callback, called with (stage, done, total).
    """

    def __init__(
        self,
        experiments: Mapping[str, Experiment],
        out: Path,
        jobs: Jobs,
        progress: Progress | None,
    ) -> None:
        self.out, self.progress = out, progress
        self.folders = folder_names(list(experiments))
        self.plans: dict[str, Plan] = {}
        self.failed: dict[str, str] = {}
        experiments = skipping_alike(experiments, jobs, progress)
        for done, (name, experiment) in enumerate(experiments.items()):
            if progress:
                progress("Planning", done, len(experiments))
            try:
                self._add(name, make_plan(experiment, out / self.folders[name], jobs, progress))
            except InputError as error:
                self.failed[name] = error.message
            except Exception as error:  # A user's own class may fail in any way.
                self.failed[name] = f"{type(error).__name__}: {error}"
        if not self.plans:
            raise_failures(self.failed)

    def _add(self, name: str, plan: Plan) -> None:
        first = next(iter(self.plans), None)
        if first is not None and _tested(plan) != _tested(self.plans[first]):
            raise InputError(
                f"Its subjects, folds or positive class differ from those of '{first}', so "
                "the two cannot be paired. Compare them in separate runs."
            )
        self.plans[name] = plan

    @property
    def folds(self) -> int:
        """Those of all pipelines."""
        return sum(len(plan.tasks) for plan in self.plans.values())

    @property
    def flags(self) -> list[Flag]:
        """Those of all plans, each once."""
        return list(dict.fromkeys(flag for plan in self.plans.values() for flag in plan.flags))

    @property
    def notes(self) -> list[str]:
        """The notes of all plans, each once, and those on the comparison."""
        notes = dict.fromkeys(note for plan in self.plans.values() for note in plan.notes)
        return [*notes, *self._preprocessing_notes()]

    def _preprocessing_notes(self) -> list[str]:
        steps = {name: plan.config["data"]["preprocessing"] for name, plan in self.plans.items()}
        first = next(iter(self.plans.values()))
        if not first.dataset.windows:  # A table is not preprocessed.
            return []
        differences = []
        for key in first.config["data"]["preprocessing"]:
            users = defaultdict(list)
            for name, own in steps.items():
                users[as_text(own[key])].append(name)
            if len(users) > 1:
                sides = [f"{value} ({listing(names, 3)})" for value, names in users.items()]
                differences.append(f"{key} is {' or '.join(sides)}")
        if not differences:
            return []
        return [
            f"The pipelines differ in their preprocessing: {'; '.join(differences)}. That alone "
            "can decide the ranking. A --data.preprocessing setting applies to all of them."
        ]

    def check_free(self, overwrite: bool) -> None:
        """Refuse if any of the folders holds another run."""
        folder.check_free(self.out, digest(self.folders), overwrite)
        for plan in self.plans.values():
            folder.check_free(plan.out, plan.fingerprint, overwrite)

    @contextmanager
    def begun(self, overwrite: bool) -> Iterator[list[Task]]:
        """Claim the folders for the block, and yield the folds that they do not hold yet."""
        with (
            claimed_comparison(self.out, digest(self.folders), self.folders, overwrite),
            all_begun(self.plans.values(), overwrite) as pending,
        ):
            yield pending

    def finish(
        self, failures: Mapping[Path, Failure], probe: bool, banners: Sequence[str]
    ) -> Comparison:
        """Write the tables and reports, once the tasks have run.

        Args:
            failures: What `execute` returned.
            probe: Also test a linear probe on each signal graph's edges.
            banners: Lines for the top of every report.
        """
        runs, failed, parts, probes = {}, dict(self.failed), {}, {}
        for done, (name, plan) in enumerate(self.plans.items(), start=1):
            if failure := failures.get(plan.out.resolve()):
                failed[name] = failure.message
                write_text(
                    folder.output(plan.out, "failure.txt"), failure.details or failure.message
                )
            else:
                runs[name] = summarize(plan)
                parts[name] = write_run_report(runs[name], name, banners)
                if probe:
                    probes[name] = probe_edges(plan) or dict.fromkeys(_SUFFIXES)
            if self.progress:
                self.progress("Writing reports", done, len(self.plans))
        rows = self._rows(runs, probes) if runs else []
        rows += [{"pipeline": name, "error": why} for name, why in failed.items()]
        table = pd.DataFrame(rows)
        if runs:
            write_csv(folder.output(self.out, "comparison.csv"), table)
            write_comparison_report(
                self.out, table, runs, parts, [*banners, *self._preprocessing_notes()]
            )
        return Comparison(self.out, table, runs, failed)

    def _rows(
        self, runs: Mapping[str, Run], probes: Mapping[str, Mapping[str, Any]]
    ) -> list[dict[str, Any]]:
        held_out = {name: run.held_out for name, run in runs.items()}
        target = next(iter(runs.values())).target
        differences = paired_differences(held_out, target.positive, target.metrics[0])
        rows = []
        for name, paired in differences.to_dict("index").items():
            metrics, row = runs[name].metrics, {"pipeline": name}
            for metric in target.metrics:
                row |= _columns(metric, metrics["recordings"][metric])
            row |= paired
            row |= {key: metrics[key] for key in ("model", "graph", "parameters", "seconds")}
            row |= {"folder": self.folders[name], "error": ""}
            if runs[name].within_subject:
                row["within_subject"] = True
            if found := metrics.get("confounds"):
                row |= _columns("adjusted", found["adjusted"])
                row |= _columns("confounds_alone", found["alone"])
            if probes:
                row["reads_edges"] = metrics["reads_edges"]
                row |= _columns(f"probe_{target.metrics[0]}", probes[name])
            rows.append(row)
        return rows


@contextmanager
def claimed_comparison(
    out: Path, fingerprint: str, folders: Mapping[str, str], overwrite: bool
) -> Iterator[None]:
    """Make `out` the folder of a comparison, which has the named folders inside."""
    with folder.claimed(out, "compare", fingerprint, overwrite, pipelines=folders):
        folder.remove_outputs(out)
        yield


@contextmanager
def all_begun(parts: Iterable[Plan | Pairing], overwrite: bool) -> Iterator[list[Task]]:
    """Claim the folders of all for the block, and yield the folds that they do not hold yet."""
    with ExitStack() as claims:
        yield [task for part in parts for task in claims.enter_context(part.begun(overwrite))]


def raise_failures(failed: Mapping[str, str]) -> None:
    """Raise one error for pipelines that all failed."""
    same = len(set(failed.values())) == 1
    raise_all(list(failed.values())[:1] if same else [f"{k}: {v}" for k, v in failed.items()])


def _tested(plan: Plan) -> object:
    labels = set(map(tuple, plan.dataset.cohort.table[["subject", "label"]].to_numpy()))
    # Within a subject, a trial that one pipeline rejects does not keep the rest from being paired.
    folds = [task.split.name if plan.within_subject else task.split.test for task in plan.tasks]
    signature = plan.dataset.samples.signature
    return labels, folds, signature.positive, signature.regression


def _columns(name: str, interval: Mapping[str, Any]) -> dict[str, Any]:
    return {name + suffix: interval[key] for key, suffix in _SUFFIXES.items()}
