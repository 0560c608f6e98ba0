"""`report.html` for a cross-validation, a comparison and an audit: one self-contained file each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from eeggraphs import __version__
from eeggraphs.evaluation import Run
from eeggraphs.io.output import write_text
from eeggraphs.report import scores, wording
from eeggraphs.report.sections import Section, details

_INTERVALS = (
    "Intervals come from resampling subjects. They do not include the luck of the training set, "
    "which another cohort would change."
)


def write_run_report(run: Run, name: str, notes: Sequence[str] = ()) -> Section:
    """Write a run's page, and return its details for a comparison to show again."""
    forest = pd.DataFrame(
        {title: run.metrics["recordings"][m] for m, title in wording.NAMES.items()}
    ).T
    result = Section("Result", [_INTERVALS], wording.metrics_table(run.metrics))
    result.add("Metrics for recordings", scores.plot_forest(forest, "Value and 95% interval", None))
    own = details(run)
    sections = [result, _curves({name: run}), own]
    if quality := run.metrics["augmenter"]:
        table = pd.DataFrame(
            {"Figure": list(quality), "Mean over folds": [f"{v:.3f}" for v in quality.values()]}
        )
        sections.append(Section("Synthetic samples", table=table))
    predictions = run.predictions.round(3).astype(str)
    sections += [
        Section("Notes", run.metrics["notes"]),
        Section("Each recording", table=predictions, folded=True),
    ]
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
    done, failed = table[table["error"] == ""], table[table["error"] != ""]
    forest = done.set_index("pipeline")[["auc", "auc_low", "auc_high"]].set_axis(
        ["value", "low", "high"], axis=1
    )
    result = Section("Result", [_INTERVALS], wording.comparison_table(table))
    result.add(
        "AUC for recordings, on the same folds", scores.plot_forest(forest, "AUC and 95% interval")
    )
    sections = [
        result,
        Section(
            "Failed", [f"{row['pipeline']}: {row['error']}" for row in failed.to_dict("records")]
        ),
        _curves({name: runs[name] for name in forest.index[:10]}),
        *(replace(parts[name], title=name, folded=i > 0) for i, name in enumerate(forest.index)),
        Section(
            "Notes",
            list(dict.fromkeys(note for run in runs.values() for note in run.metrics["notes"])),
        ),
    ]
    _write(out, "Comparison", wording.comparison_sentence(table), notes, sections)


def write_audit_report(out: Path, audit: Mapping[str, Any]) -> None:
    """Write an audit's page."""
    confounds = Section("What else predicts the label", table=wording.confound_table(audit))
    if tested := {k: v["auc"] for k, v in audit["confounds"].items() if v["p_value"] is not None}:
        confounds.add("The AUC of each alone", scores.plot_forest(pd.DataFrame({"value": tested})))
    test = audit["permutation_test"]
    shuffled = Section(
        "Permutation test", ["Labels move between whole subjects, or within one who has several."]
    )
    shuffled.add(
        "The probe's held-out AUC", scores.plot_permutations(test["auc"], test["null_aucs"])
    )
    findings = Section("Duplicates and leaks", wording.audit_findings(audit))
    _write(
        out,
        "Audit",
        wording.audit_sentence(audit),
        (),
        [confounds, findings, shuffled, Section("Notes", audit["notes"])],
    )


def _curves(runs: Mapping[str, Run]) -> Section:
    section = Section("Ranking and calibration")
    return section.add("ROC curves", scores.plot_roc(runs)).add(
        "Calibration", scores.plot_calibration(runs)
    )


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
    write_text(out / "report.html", page)
