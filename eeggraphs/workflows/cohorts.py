"""One comparison on several cohorts: their names, and the summary over them."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from eeggraphs.errors import InputError, require
from eeggraphs.evaluation import paired_differences, pooled_differences
from eeggraphs.evaluation.estimates import ERRORS
from eeggraphs.io.output import write_csv
from eeggraphs.report.pages import write_cohorts_report
from eeggraphs.training.checkpoints.digests import Digests
from eeggraphs.workflows.pairing import Comparison, Pairing, raise_failures

Cohorts = Sequence[str | Path] | Mapping[str, Any]


def named_cohorts(cohorts: Cohorts) -> dict[str, Any]:
    """Each cohort's name and data. A file named `cohort` goes by its folder's name."""
    remedy = "`cohorts` must be a list of paths, or a mapping from names to paths or other data."
    require(not isinstance(cohorts, str | Path), remedy)
    given = list(cohorts.values() if isinstance(cohorts, Mapping) else cohorts)
    given = [_absolute(own) if isinstance(own, str | Path) else own for own in given]
    paths = [own for own in given if isinstance(own, Path)]
    for a, b in combinations(paths, 2):
        if a.resolve() == b.resolve():
            raise InputError(f"{b}: it is among the cohorts twice. Give each once.")
    if isinstance(cohorts, Mapping):
        return dict(zip(map(str, cohorts), given, strict=True))
    require(len(paths) == len(given), remedy)
    stems = [path.parent if path.stem == "cohort" else path.with_suffix("") for path in paths]
    for places in (stems, paths):
        for depth in range(1, max(len(place.parts) for place in places) + 1):
            names = ["/".join(place.parts[-depth:]) for place in places]
            if len(set(names)) == len(names):
                return dict(zip(names, paths, strict=True))
    raise AssertionError("Different paths differ in some part.")


def _absolute(path: str | Path) -> Path:
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100


def overlap_notes(pairings: Mapping[str, Pairing]) -> list[str]:
    """A note for each pair of cohorts that share recordings."""
    samples = {
        name: next(iter(pairing.plans.values())).dataset.samples
        for name, pairing in pairings.items()
    }
    return [
        f"{a} and {b} share {len(shared)} recordings. The pooled interval takes cohorts to be "
        "independent, and so is too narrow."
        for a, b in combinations(samples, 2)
        if (shared := Digests.of(samples[a]).recordings_in(samples[b]))
    ]


def pool(
    out: Path, results: Mapping[str, Comparison], banners: Sequence[str], notes: Sequence[str]
) -> Comparison:
    """Join the cohorts' comparisons, and sum up the pipelines that finished on all of them."""
    tables = {cohort: _within(out, result) for cohort, result in results.items()}
    table = pd.concat(tables, names=["cohort"]).reset_index("cohort").reset_index(drop=True)
    runs = {f"{c}/{name}": run for c, own in results.items() for name, run in own.runs.items()}
    failed = {f"{c}/{name}": why for c, own in results.items() for name, why in own.failed.items()}
    everywhere = [
        name
        for name in table["pipeline"].unique()
        if all(name in result.runs for result in results.values())
    ]
    write_csv(out / "comparison.csv", table)
    if not everywhere:
        raise_failures(failed)

    cohorts = {
        cohort: (
            {name: result.runs[name].held_out for name in everywhere},
            result.runs[everywhere[0]].positive,
        )
        for cohort, result in results.items()
    }
    metric = next(iter(runs.values())).target.metrics[0]
    pooled = pooled_differences(list(cohorts.values()), metric)
    scores = table.pivot(index="pipeline", columns="cohort", values=metric).loc[pooled.index]
    ranks = scores.rank(ascending=metric in ERRORS)
    means = {f"mean_{metric}": scores.mean(axis=1), "mean_rank": ranks.mean(axis=1)}
    summary = pd.DataFrame(means).join(pooled).rename_axis("pipeline").reset_index()
    write_csv(out / "across_cohorts.csv", summary)

    best = pooled.index[0]
    each = {cohort: paired_differences(*own, metric, best) for cohort, own in cohorts.items()}
    write_cohorts_report(out, table, summary, each, banners, notes)
    return Comparison(out, table, runs, failed, summary)


def _within(out: Path, result: Comparison) -> pd.DataFrame:
    """A cohort's table, with `folder` relative to the whole comparison."""
    if not result.runs:
        return result.table
    return result.table.assign(folder=f"{result.path.relative_to(out)}/" + result.table["folder"])
