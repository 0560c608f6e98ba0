"""Compare pipelines on the same folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from eeggraphs.cache.keys import digest
from eeggraphs.config import Config
from eeggraphs.config.layers import Configs, Settings
from eeggraphs.errors import InputError, logger, raise_all
from eeggraphs.evaluation import Run, folder, paired_differences
from eeggraphs.evaluation.execution import execute
from eeggraphs.evaluation.metrics import METRICS
from eeggraphs.evaluation.plan import Plan, make_plan
from eeggraphs.evaluation.results import summarize
from eeggraphs.io.output import write_csv, write_text
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.report.pages import write_comparison_report, write_run_report
from eeggraphs.workflows.cv import flags_for
from eeggraphs.workflows.grid import folder_names, pipelines


@dataclass(frozen=True)
class Comparison:
    """A finished comparison.

    Attributes:
        path: Its folder.
        table: The content of `comparison.csv`, the best pipeline first.
        runs: Each finished pipeline's run.
        failed: Why each other pipeline failed.
    """

    path: Path
    table: pd.DataFrame
    runs: dict[str, Run]
    failed: dict[str, str]


def compare(
    path: str | Path | None,
    out: str | Path,
    *,
    presets: Sequence[str] = (),
    graphs: Sequence[str] = (),
    grid: Mapping[str, list[Any]] | None = None,
    config: Configs = None,
    settings: Settings = None,
    jobs: int = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    banner: str | None = None,
    **protocol: Any,
) -> Comparison:
    """Cross-validate pipelines on identical folds and seeds, and test their differences.

    A pipeline that fails is reported, and the others go on. See `cross_validate` for the
    arguments that are not described here.

    Args:
        presets: The named pipelines.
        graphs: Graphs to try in each preset that has one. `identity` and `random` join them.
        grid: For dotted settings, the values to try. Every combination is a pipeline.
        config: Settings for all pipelines, and perhaps a study's `pipelines`, `presets`, `graphs`
            and `grid`.
        banner: A line to show at the top of every report.
    """
    out = Path(out)
    configs = pipelines(presets, graphs, grid or {}, config, flags_for(path, settings, protocol))
    folders = folder_names(list(configs))
    plans, failed = _plan_all(
        configs, {name: out / f for name, f in folders.items()}, jobs, progress
    )
    fingerprint = digest(folders)
    folder.check_free(out, fingerprint, overwrite)
    for plan in plans.values():
        folder.check_free(plan.out, plan.fingerprint, overwrite)
    folder.claim(out, "compare", fingerprint, overwrite, pipelines=folders)
    for name in ("comparison.csv", "report.html"):
        (out / name).unlink(missing_ok=True)
    pending = [task for plan in plans.values() for task in plan.begin(overwrite)]
    for note in dict.fromkeys(note for plan in plans.values() for note in plan.notes):
        logger.warning(note)

    failures, runs, parts = execute(pending, jobs, scheduler, progress), {}, {}
    banners = [banner] if banner else []
    for done, (name, plan) in enumerate(plans.items(), start=1):
        if failure := failures.get(plan.out.resolve()):
            failed[name] = failure.message
            write_text(plan.out / "failure.txt", failure.details or failure.message)
        else:
            runs[name] = summarize(plan)
            parts[name] = write_run_report(runs[name], name, banners)
        if progress:
            progress("Writing reports", done, len(plans))
    if not runs:
        _raise_failures(failed)
    table = _table(runs, failed, folders)
    write_csv(out / "comparison.csv", table)
    write_comparison_report(out, table, runs, parts, banners)
    return Comparison(out, table, runs, failed)


def _plan_all(
    configs: dict[str, Config], outs: dict[str, Path], jobs: int, progress: Progress | None
) -> tuple[dict[str, Plan], dict[str, str]]:
    plans: dict[str, Plan] = {}
    failed = {}
    for name, config in configs.items():
        try:
            plan = make_plan(config, outs[name], jobs, progress)
        except InputError as error:
            failed[name] = str(error)
        except Exception as error:  # A user's own class may fail in any way.
            failed[name] = f"{type(error).__name__}: {error}"
        else:
            first = next(iter(plans), None)
            if first is not None and _tested(plan) != _tested(plans[first]):
                failed[name] = (
                    f"Its subjects, folds or positive class differ from those of '{first}', so "
                    "the two cannot be paired. Compare them in separate runs."
                )
            else:
                plans[name] = plan
    if not plans:
        _raise_failures(failed)
    return plans, failed


def _tested(plan: Plan) -> object:
    labels = set(map(tuple, plan.dataset.cohort.table[["subject", "label"]].to_numpy()))
    return labels, [task.split.test for task in plan.tasks], plan.dataset.samples.signature.positive


def _raise_failures(failed: dict[str, str]) -> None:
    same = len(set(failed.values())) == 1
    raise_all(list(failed.values())[:1] if same else [f"{k}: {v}" for k, v in failed.items()])


def _table(runs: dict[str, Run], failed: dict[str, str], folders: dict[str, str]) -> pd.DataFrame:
    positive = next(iter(runs.values())).positive
    differences = paired_differences({name: run.held_out for name, run in runs.items()}, positive)
    rows = []
    for name, paired in differences.to_dict("index").items():
        metrics = runs[name].metrics
        figures = {
            f"{metric}{suffix}": metrics["recordings"][metric][key]
            for metric in METRICS
            for key, suffix in (("value", ""), ("low", "_low"), ("high", "_high"))
        }
        about = {key: metrics[key] for key in ("model", "graph", "parameters", "seconds")}
        rows.append(
            {"pipeline": name, **figures, **paired, **about, "folder": folders[name], "error": ""}
        )
    return pd.DataFrame(rows + [{"pipeline": name, "error": why} for name, why in failed.items()])
