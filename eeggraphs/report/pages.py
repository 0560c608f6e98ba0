"""`report.html` for a cross-validation, a comparison and an audit: one self-contained file each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from eeggraphs import __version__
from eeggraphs.auditing.wording import audit_findings, audit_sentence, confound_table
from eeggraphs.evaluation import wording
from eeggraphs.io.output import write_text
from eeggraphs.notes import sort_notes
from eeggraphs.report import scores
from eeggraphs.report.by_target import presentation_of
from eeggraphs.report.sections import Section, details
from eeggraphs.running import Run
from eeggraphs.running.folder import output

_INTERVALS = (
    "The subject is the unit of the intervals. They are for new subjects of this cohort, and do "
    "not say what another cohort would give."
)
_POOLED = (
    "Every cohort counts alike. The pooled interval is for new subjects of these cohorts, and does "
    "not say what another cohort would give: for that, see how far the cohorts differ."
)
_PROBE = (
    "Edges alone: a linear model on the graph's edges, without node features and on the same "
    "folds. It shows what the graph holds, whatever the model makes of it."
)
_MANY_CLASSES = (
    f"Only the {scores.MOST_CLASSES} largest classes get curves and figures of their own. The "
    "run's CSV files have all, with each one's probabilities."
)
_MOST_ROWS = 30
_ALL_COHORTS = "all cohorts"


def write_run_report(run: Run, name: str, notes: Sequence[str] = ()) -> Section:
    """Write a run's page, and return its details for a comparison to show again."""
    figures = run.metrics["recordings"]
    forest = pd.DataFrame({wording.NAMES[m]: figures[m] for m in presentation_of(run).forest}).T
    text = [*wording.confounds(run.metrics), *wording.calibration(run.metrics), _INTERVALS]
    result = Section("Result", text, wording.metrics_table(run.metrics))
    result.add(
        f"Metrics for {wording.unit(run.metrics)}",
        scores.plot_forest(forest, "Value and 95% interval", None),
    )
    own = details(run)
    sections = [result, _curves({name: run}), own]
    if "subjects" in run.metrics:
        title = f"Each subject's {wording.subject_metric(run.metrics).replace('mae', 'error')}"
        sections.insert(1, Section(title, table=wording.subjects_table(run.metrics)))
    if "by_fold" in run.metrics:
        title = f"Each {run.metrics['folds_by']}"
        sections.insert(1, Section(title, table=wording.folds_table(run.metrics)))
    if quality := run.metrics["augmenter"]:
        table = pd.DataFrame(
            {"Figure": list(quality), "Mean over folds": [f"{v:.3f}" for v in quality.values()]}
        )
        sections.append(Section("Synthetic samples", table=table))
    predictions = run.predictions
    if len(run.target.columns) > scores.MOST_CLASSES:
        predictions = predictions.drop(columns=run.target.columns)
        result.text.append(_MANY_CLASSES)
    predictions = predictions.map(_cell)
    sections += [
        *_notes(run.metrics["notes"]),
        Section(f"Each {wording.unit(run.metrics)[:-1]}", table=predictions, folded=True),
    ]
    notes = [
        *notes,
        *run.flags,
        *wording.flat_graphs(name, run.metrics),
        *wording.skipped(run.metrics),
    ]
    notes += run.metrics.get("unfamiliar", [])
    _write(run.path, "Cross-validation", wording.run_sentence(name, run.metrics), notes, sections)
    return own


def write_comparison_report(
    out: Path,
    table: pd.DataFrame,
    runs: Mapping[str, Run],
    parts: Mapping[str, Section],
    notes: Sequence[str] = (),
) -> None:
    """Write a comparison's page, with each pipeline's details from `parts`."""
    ranked = list(table["pipeline"][table["error"] == ""])
    sections = [
        _ranking("Result", table),
        _failures(table),
        _each_fold({name: runs[name] for name in ranked}),
        _curves({name: runs[name] for name in ranked[:10]}),
        *(replace(parts[name], title=name, folded=i > 0) for i, name in enumerate(ranked)),
        *_notes(note for run in runs.values() for note in run.metrics["notes"]),
    ]
    flags = dict.fromkeys(flag for run in runs.values() for flag in run.flags)
    notes = [
        *flags,
        *notes,
        *wording.unread_edges(table),
        *wording.skipped(runs[ranked[0]].metrics),
    ]
    notes += [note for name in ranked for note in wording.flat_graphs(name, runs[name].metrics)]
    for name in ranked:
        own = wording.confounds(runs[name].metrics) + runs[name].metrics.get("unfamiliar", [])
        notes += [f"{name}: {note}" for note in own]
    _write(out, "Comparison", wording.comparison_sentence(table), notes, sections)


def write_cohorts_report(
    out: Path,
    table: pd.DataFrame,
    summary: pd.DataFrame,
    differences: Mapping[str, pd.DataFrame],
    banners: Sequence[str],
    notes: Sequence[str],
) -> None:
    """Write the page of a comparison on several cohorts.

    Args:
        out: Its folder.
        table: `comparison.csv`.
        summary: `across_cohorts.csv`.
        differences: For each cohort, each pipeline's difference from the best over all cohorts.
        banners: Lines for the top of the page.
        notes: Lines for its end.
    """
    pooled = summary.set_index("pipeline")
    result = Section("Result", [_POOLED], wording.cohorts_table(table, summary))
    if len(pooled) > 1:
        _add_differences(result, pooled, differences, wording.headline(table.columns))
    sections = [result, _failures(table.assign(pipeline=table["cohort"] + "/" + table["pipeline"]))]
    for cohort in differences:
        own = table[table["cohort"] == cohort]
        sections.append(_ranking(cohort, own))
        place = Path(own["folder"].iloc[0]).parent / "report.html"
        sections[-1].text.append(f"Curves, graphs and edges are in {place.as_posix()}.")
    sections += _notes(notes)
    sentence, banners = (
        wording.cohorts_sentence(table, summary),
        [*banners, *wording.unread_edges(table)],
    )
    _write(out, "Comparison on several cohorts", sentence, banners, sections)


def _add_differences(
    section: Section, pooled: pd.DataFrame, differences: Mapping[str, pd.DataFrame], metric: str
) -> None:
    """Draw each pipeline's difference from the best; also in each cohort, if that fits a screen."""
    best, *others = pooled.index
    if len(others) * (len(differences) + 1) > _MOST_ROWS:
        forest, means, where = _intervals(pooled, "difference").loc[others], others, "pooled"
    else:
        rows = {}
        for name in others:
            for cohort, own in [*differences.items(), (_ALL_COHORTS, pooled)]:
                rows[f"{name}, {cohort}"] = _intervals(own, "difference").loc[name]
        forest, where = pd.DataFrame(rows).T, "in each cohort and pooled"
        means = [f"{name}, {_ALL_COHORTS}" for name in others]
    label = f"Difference in {wording.NAMES[metric]} and 95% interval"
    figure = scores.plot_forest(forest, label, 0, means)
    section.add(f"Paired difference from {best}, {where}", figure)


def _ranking(title: str, table: pd.DataFrame) -> Section:
    """The table and forest plots of one cohort's pipelines."""
    done = table[table["error"] == ""].set_index("pipeline")
    section = Section(title, [_INTERVALS], wording.comparison_table(table))
    metric = wording.headline(table.columns)
    name, probe = wording.NAMES[metric], f"probe_{metric}"
    axis = f"{name} and 95% interval", done["baseline_mae"].iloc[0] if metric == "mae" else 0.5
    section.add(f"{name} on the same folds", scores.plot_forest(_intervals(done, metric), *axis))
    if probe in done and done[probe].notna().any():
        figure = scores.plot_forest(_intervals(done, probe).dropna(), *axis)
        section.add(f"{name} of a linear probe on the graph's edges alone", figure)
        section.text.append(_PROBE)
    return section


def _each_fold(runs: Mapping[str, Run]) -> Section:
    """Each pipeline's row for each site, where a covariate made the folds."""
    metrics = next(iter(runs.values())).metrics
    if "by_fold" not in metrics:
        return Section("")
    tables = {name: wording.folds_table(run.metrics) for name, run in runs.items()}
    table = pd.concat(tables, names=["Pipeline"]).reset_index("Pipeline")
    return Section(f"Each {metrics['folds_by']}", table=table)


def _failures(table: pd.DataFrame) -> Section:
    failed = table[table["error"] != ""].to_dict("records")
    return Section("Failed", [f"{row['pipeline']}: {row['error']}" for row in failed])


def _intervals(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A column and its interval, as `plot_forest` takes them."""
    return table[[name, f"{name}_low", f"{name}_high"]].set_axis(["value", "low", "high"], axis=1)


def write_audit_report(out: Path, audit: Mapping[str, Any]) -> None:
    """Write an audit's page."""
    confounds = Section("What else predicts the label", table=confound_table(audit))
    test = audit["permutation_test"]
    metric = wording.headline(test)
    name, chance = wording.NAMES[metric], 0.5 if metric == "auc" else 0.0
    if tested := {k: v[metric] for k, v in audit["confounds"].items() if v["p_value"] is not None}:
        figure = scores.plot_forest(pd.DataFrame({"value": tested}), name, chance)
        confounds.add(f"The {name} of each alone", figure)
    shuffled = Section(
        "Permutation test", ["Labels move between whole subjects, or within one who has several."]
    )
    figure = scores.plot_permutations(test[metric], test[f"null_{metric}s"], name, chance)
    shuffled.add(f"The probe's held-out {name}", figure)
    findings = Section("Duplicates and leaks", audit_findings(audit))
    _write(
        out,
        "Audit",
        audit_sentence(audit),
        (),
        [confounds, findings, shuffled, *_notes(audit["notes"])],
    )


def _curves(runs: Mapping[str, Run]) -> Section:
    shown = presentation_of(next(iter(runs.values())))
    section = Section(shown.curves_title)
    for caption, figure in shown.curves(runs).items():
        section.add(caption, figure)
    return section


def _cell(value: Any) -> str:
    return wording.number(value) if isinstance(value, float) else str(value)


def _notes(notes: Iterable[str]) -> list[Section]:
    to_check, routine = sort_notes(notes)
    return [Section("Please check", to_check), Section("Notes", routine)]


def _write(
    out: Path, title: str, sentence: str, notes: Sequence[str], sections: list[Section]
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("eeggraphs.report", "."), autoescape=True
    )
    sections = [s for s in sections if s.text or s.figures or s.table is not None]
    page = environment.get_template("page.html").render(
        title=title, sentence=sentence, notes=notes, sections=sections, version=__version__
    )
    write_text(output(out, "report.html"), page)
