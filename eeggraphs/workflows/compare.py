"""Compare pipelines on the same folds."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eeggraphs.cache.keys import digest
from eeggraphs.config.experiment import Experiment, arguments_as_items
from eeggraphs.config.layers import Configs, Settings
from eeggraphs.config.objects import as_items, sets
from eeggraphs.data.sources.converters import Features
from eeggraphs.data.sources.source import Source
from eeggraphs.errors import InputError, logger, raise_all, require
from eeggraphs.graphs.base import GraphLike
from eeggraphs.notes import Flag
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.processes import Jobs
from eeggraphs.running import folder
from eeggraphs.running.execution import execute
from eeggraphs.running.plan import announce
from eeggraphs.workflows.cohorts import Cohorts, named_cohorts, overlap_notes, pool
from eeggraphs.workflows.grid import folder_names, pipelines, read_study, replacement_notes
from eeggraphs.workflows.pairing import (
    Comparison,
    Pairing,
    all_begun,
    claimed_comparison,
    raise_failures,
)

__all__ = ["Comparison", "compare"]


def compare(
    path: Source | None = None,
    out: str | Path | None = None,
    *,
    presets: Sequence[str] = (),
    models: Mapping[str, Any] | None = None,
    graphs: Sequence[GraphLike] = (),
    features: Features | None = None,
    grid: Mapping[str, list[Any]] | None = None,
    cohorts: Cohorts = (),
    config: Configs = None,
    settings: Settings = None,
    jobs: Jobs = 1,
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
        models: By the name to show, further ones: a preset's name, or a `model`.
        graphs: Graphs to try in each pipeline that has one, by name or as objects. `identity` and
            `random` join them. An item may be a list of several, or `default` for the preset's.
        grid: For dotted settings, the values to try. Every combination is a pipeline.
        cohorts: In place of `path`, several cohorts to run all pipelines on: their paths, or a
            mapping from names to any data.
        config: Settings for all pipelines, and perhaps a study's `pipelines`, `presets`, `graphs`,
            `grid` and `cohorts`.
        banner: A line to show at the top of every report.
    """
    require(isinstance(models, Mapping | None), "`models` must be a mapping from names to models.")
    items, study = arguments_as_items(path, settings, protocol, features), read_study(config)[0]
    out, one_cohort = folder.folder_for(out, scheduler), sets(items, "data.path")
    require(not (cohorts and one_cohort), "Give either --cohorts or --data.path, not both.")
    given = {"presets": list(presets), "graphs": list(graphs), "grid": grid}
    for note in replacement_notes(study, **given, cohorts=cohorts or one_cohort):
        logger.warning(note)
    cohorts = () if one_cohort else cohorts or study.get("cohorts") or ()
    probe, banners = bool(graphs or study.get("graphs")), [banner] if banner else []

    def experiments(more: dict[str, Any]) -> dict[str, Experiment]:
        return pipelines(presets, graphs, grid or {}, config, items + as_items(more), models)

    if not cohorts:
        pairing = Pairing(experiments({}), out, jobs, progress)
        pairing.check_free(overwrite)
        with pairing.begun(overwrite) as pending:
            announce(out, [*pairing.flags, *pairing.notes], len(pending), pairing.folds)
            result = pairing.finish(execute(pending, jobs, scheduler, progress), probe, banners)
        if not result.runs:
            raise_failures(result.failed)
        return result

    each = {name: experiments({"data.path": own}) for name, own in named_cohorts(cohorts).items()}
    folders = folder_names(list(each))
    folder.check_free(out, fingerprint := digest("cohorts", folders), overwrite)
    pairings = _plan_cohorts(
        each, {name: out / own for name, own in folders.items()}, jobs, progress
    )
    for pairing in pairings.values():
        pairing.check_free(overwrite)
    notes = [f"{name}: {note}" for name, pairing in pairings.items() for note in pairing.notes]
    notes += overlap_notes(pairings)
    flags = [Flag(f"{name}: {flag}") for name in pairings for flag in pairings[name].flags]
    with (
        claimed_comparison(out, fingerprint, folders, overwrite),
        all_begun(pairings.values(), overwrite) as pending,
    ):
        folds = sum(pairing.folds for pairing in pairings.values())
        announce(out, [*flags, *notes], len(pending), folds)
        failures = execute(pending, jobs, scheduler, progress)
        results = {name: own.finish(failures, probe, banners) for name, own in pairings.items()}
        return pool(out, results, [*banners, *flags], notes)


def _plan_cohorts(
    experiments: Mapping[str, Mapping[str, Experiment]],
    outs: Mapping[str, Path],
    jobs: Jobs,
    progress: Progress | None,
) -> dict[str, Pairing]:
    """Plan every cohort before any is trained on, and report all that are unusable at once."""
    pairings, problems = {}, []
    for name, own in experiments.items():
        try:
            pairings[name] = Pairing(own, outs[name], jobs, progress)
        except InputError as error:
            problems.append(f"Cohort '{name}': {error.message}")
    raise_all(problems)
    return pairings
