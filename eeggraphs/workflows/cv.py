"""Cross-validate one pipeline."""

from pathlib import Path
from typing import Any

from eeggraphs.config.experiment import arguments_as_items, make_experiment, model_choice
from eeggraphs.config.layers import Configs, Settings
from eeggraphs.config.objects import as_items
from eeggraphs.data.sources.converters import Features
from eeggraphs.data.sources.source import Source
from eeggraphs.errors import InputError, logger
from eeggraphs.graphs.base import GraphLike
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.processes import Jobs
from eeggraphs.report.pages import write_run_report
from eeggraphs.running import Run
from eeggraphs.running.execution import execute
from eeggraphs.running.folder import folder_for
from eeggraphs.running.plan import announce, make_plan
from eeggraphs.running.results import summarize


def cross_validate(
    path: Source | None,
    out: str | Path | None = None,
    *,
    model: Any = None,
    features: Features | None = None,
    graph: GraphLike | None = None,
    preset: str | None = None,
    config: Configs = None,
    settings: Settings = None,
    jobs: Jobs = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **protocol: Any,
) -> Run:
    """Test a pipeline on subjects that it has not seen, and write the results to a folder.

    A run that was interrupted resumes at its first unfinished fold.

    Args:
        path: The data: a cohort's path, its table as a DataFrame, a `Cohort`, or a list or dataset
            of PyG `Data` with `y` and `subject`. `None` if the settings give `data.path`.
        out: The folder. By default a temporary one, which lasts until Python exits.
        model: One of our models, a scikit-learn classifier, an `nn.Module` as `TorchAdapter` takes
            it, or a class or function that makes any of them. Each fold fits a fresh copy. One of
            ours brings the features, graph and training of its preset.
        features: The node features, by name or as objects, in place of the preset's.
        graph: The graph, likewise.
        preset: A named pipeline. Without it, a model or a config that names one, `default`.
        config: One or several YAML files or mappings, which override the preset.
        settings: Dotted settings such as `{"trainer.max_epochs": 5}`, which override both. A value
            may be an object, such as a `Preprocessing` or a list of callbacks.
        jobs: The folds to run at a time, each in a process of its own. With `auto`, the cores, the
            memory, the GPUs and the amount of work decide.
        scheduler: The address of a Dask scheduler to run the folds instead.
        overwrite: Replace whatever run the folder holds.
        progress: A callback, called with (stage, done, total).
        **protocol: `folds`, `repeats`, `seed`, `threads`, `tune`, `tune_folds`,
            `within_subject`, `calibrate` and `confounds`; see `Protocol`.
    """
    preset, chosen = model_choice(preset, model)
    items = as_items(chosen) + arguments_as_items(path, settings, protocol, features, graph)
    experiment = make_experiment(preset, config, items)
    plan = make_plan(experiment, folder_for(out, scheduler), jobs, progress)
    with plan.begun(overwrite) as pending:
        announce(plan.out, [*plan.flags, *plan.notes], len(pending), len(plan.tasks))
        for failure in execute(pending, jobs, scheduler, progress).values():
            if failure.details is None:
                raise InputError(failure.message)
            raise RuntimeError(failure.details)
        run = summarize(plan)
        write_run_report(run, run.metrics["model"])
    for note in run.metrics.get("unfamiliar", []):
        logger.warning(note)
    return run
