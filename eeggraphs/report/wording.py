"""Results in words and as tables of text, for the page and the terminal alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eeggraphs.evaluation.metrics import METRICS

NAMES = {name: name.replace("_", " ").capitalize() for name in METRICS}
NAMES |= {"auc": "AUC", "ppv": "PPV", "npv": "NPV", "f1": "F1"}


def interval(value: float | None, low: float | None, high: float | None) -> str:
    """A figure with its interval."""
    if pd.isna(value):
        return "undefined"
    return f"{value:.3f} ({low:.3f} to {high:.3f})" if pd.notna(low) else f"{value:.3f}"


def p_text(p: float | None) -> str:
    """A p-value."""
    return "" if p is None or pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def run_sentence(name: str, metrics: Mapping[str, Any]) -> str:
    """The result of one pipeline."""
    auc, positive = metrics["recordings"]["auc"], metrics["positive_class"]
    classes = (
        f"The positive class is '{positive}'."
        if positive
        else "Figures are means over the classes."
    )
    if auc["value"] is None:
        return f"{name} was tested on one class only, so it has no AUC. {classes}"
    verdict = "" if auc["low"] > 0.5 else ", which is not shown to be better than chance"
    return (
        f"{name} reaches an AUC of {auc['value']:.3f} (95% interval {auc['low']:.3f} to "
        f"{auc['high']:.3f}) on {metrics['n_recordings']} recordings of {metrics['n_subjects']} "
        f"held-out subjects{verdict}. {classes}"
    )


def metrics_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """Each metric for recordings and for windows."""
    units = {"Recordings (95% interval)": "recordings", "Windows (95% interval)": "windows"}
    columns = {
        title: [interval(**metrics[unit][m]) for m in METRICS] for title, unit in units.items()
    }
    return pd.DataFrame({"Metric": list(NAMES.values()), **columns})


def comparison_sentence(table: pd.DataFrame) -> str:
    """The result of a comparison, from `comparison.csv`."""
    done = table[table["error"] == ""]
    best, rest = done.iloc[0], done.iloc[1:]
    sentence = (
        f"{best['pipeline']} has the highest AUC on held-out subjects, "
        f"{interval(best['auc'], best['auc_low'], best['auc_high'])}"
    )
    if len(rest):
        worse = int((rest["p_holm"] < 0.05).sum())
        sentence += (
            f"; {worse or 'none'} of the other {len(rest)} can be told apart from it (Holm, 5%)"
        )
    failed = len(table) - len(done)
    return sentence + (f". {failed} failed." if failed else ".")


def comparison_table(table: pd.DataFrame) -> pd.DataFrame:
    """The main columns of `comparison.csv`."""
    rows = [
        {
            "Pipeline": row["pipeline"],
            "AUC (95% interval)": interval(row["auc"], row["auc_low"], row["auc_high"]),
            "Difference from best": (
                interval(row["difference"], row["difference_low"], row["difference_high"])
                if i
                else ""
            ),
            "p (Holm)": p_text(row["p_holm"]),
            "Parameters": f"{row['parameters']:,.0f}",
            "Seconds": f"{row['seconds']:.0f}",
        }
        for i, row in enumerate(table[table["error"] == ""].to_dict("records"))
    ]
    return pd.DataFrame(rows)


def audit_sentence(audit: Mapping[str, Any]) -> str:
    """The result of an audit."""
    test, flags = audit["permutation_test"], audit["flags"]
    found = f"The audit flags {', '.join(flags)}" if flags else "The audit flags nothing"
    p = p_text(test["p_value"])
    return (
        f"{found}. A linear probe reaches an AUC of {test['auc']:.3f} on held-out subjects "
        f"(p {p if '<' in p else '= ' + p} against shuffled labels)."
    )


def confound_table(audit: Mapping[str, Any]) -> pd.DataFrame:
    """How well each nuisance predicts the label."""
    rows = [
        {
            "Alone": name,
            "AUC": "" if result["p_value"] is None else f"{result['auc']:.3f}",
            "p (Holm)": p_text(result["p_holm"]),
            "Verdict": "FLAGGED"
            if result["flagged"]
            else "nothing to test"
            if result["p_value"] is None
            else "clear",
        }
        for name, result in audit["confounds"].items()
    ]
    return pd.DataFrame(rows)


def audit_findings(audit: Mapping[str, Any]) -> list[str]:
    """The duplicates, and what a split by window would do."""
    lines = [
        f"The same recording is under the ids {', '.join(ids)}." for ids in audit["duplicates"]
    ]
    lines = lines or ["No recording is there under two subject ids."]
    if (split := audit["window_split"]) is None:
        return [*lines, "Each subject has one sample, so there is no split by window to leak."]
    return [
        *lines,
        f"Split by subject, logistic regression gets {split['by_subject']['accuracy']:.1%} of the "
        f"windows right. Split by window it would get {split['leaky_by_window']['accuracy']:.1%}: "
        "that figure is LEAKY, and must not be reported as a result.",
    ]
