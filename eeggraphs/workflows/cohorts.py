"""One comparison on several cohorts: their names, and the summary over them."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from eeggraphs.evaluation import paired_differences, pooled_differences
from eeggraphs.evaluation.estimates import ERRORS
from eeggraphs.io.cohorts.names import named_cohorts
from eeggraphs.io.output import write_csv
from eeggraphs.report.pages import write_cohorts_report
from eeggraphs.running.folder import output
from eeggraphs.training.checkpoints.digests import Digests
from eeggraphs.workflows.pairing import Comparison, Pairing, raise_failures

__all__ = ["Cohorts", "named_cohorts", "overlap_notes", "pool"]

Cohorts = Sequence[str | Path] | Mapping[str, Any]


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
    write_csv(output(out, "comparison.csv"), table)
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
    write_csv(output(out, "across_cohorts.csv"), summary)

    best = pooled.index[0]
    each = {cohort: paired_differences(*own, metric, best) for cohort, own in cohorts.items()}
    write_cohorts_report(out, table, summary, each, banners, notes)
    return Comparison(out, table, runs, failed, summary)


def _within(out: Path, result: Comparison) -> pd.DataFrame:
    """A cohort's table, with `folder` relative to the whole comparison."""
    if not result.runs:
        return result.table
    return result.table.assign(folder=f"{result.path.relative_to(out)}/" + result.table["folder"])
