"""Results in words and as tables of text, for the page and the terminal alike."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from eeggraphs.evaluation.metrics import METRICS

NAMES = {name: name.replace("_", " ").capitalize() for name in METRICS}
NAMES |= {"auc": "AUC", "ppv": "PPV", "npv": "NPV", "f1": "F1"}
WITHIN_SUBJECT = (
    "This is WITHIN subject: each model was trained on the very person that it was tested on, so "
    "the figure tells nothing about new people."
)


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
    within, count = metrics.get("within_subject"), metrics.get("n_trials", metrics["n_recordings"])
    tested = f"{count} {unit(metrics)} of {metrics['n_subjects']} held-out subjects"
    if within:
        tested = f"{count} held-out {unit(metrics)} of {metrics['n_subjects']} subjects"
    if auc["low"] is None:
        span, verdict = "no interval from one subject", ""
    else:
        span = f"95% interval {auc['low']:.3f} to {auc['high']:.3f}"
        verdict = "" if auc["low"] > 0.5 else ", which is not shown to be better than chance"
    sentence = f"{name} reaches an AUC of {auc['value']:.3f} ({span}) on {tested}{verdict}."
    return f"{sentence} {classes} {WITHIN_SUBJECT}" if within else f"{sentence} {classes}"


def pooled_within(metrics: Mapping[str, Any]) -> list[str]:
    """A warning, if a stored run within subject has its metrics over all subjects' trials."""
    if not metrics.get("within_subject") or metrics.get("mean_of_subjects"):
        return []
    return [
        "These figures pool different people's models, which flatters them where people differ in "
        "their class shares. Repeat the run's command to get the mean over the subjects."
    ]


def unit(metrics: Mapping[str, Any]) -> str:
    """What a run predicts."""
    return "trials" if "n_trials" in metrics else "recordings"


def subjects_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """Each subject's accuracy, the lowest first."""
    subjects = sorted(metrics["subjects"].items(), key=lambda pair: pair[1]["accuracy"])
    rows = [(name, str(own["trials"]), f"{own['accuracy']:.3f}") for name, own in subjects]
    return pd.DataFrame(rows, columns=["Subject", unit(metrics).title(), "Accuracy"])


def metrics_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """Each metric for recordings and for windows."""
    titles = {"recordings": unit(metrics).title(), "windows": "Windows"}
    columns = {
        f"{title} (95% interval)": [interval(**metrics[key][m]) for m in METRICS]
        for key, title in titles.items()
    }
    return pd.DataFrame({"Metric": list(NAMES.values()), **columns})


def comparison_sentence(table: pd.DataFrame) -> str:
    """The result of a comparison, from `comparison.csv`."""
    done = table[table["error"] == ""]
    best, rest = done.iloc[0], done.iloc[1:]
    sentence = (
        f"{best['pipeline']} has the highest AUC on {_held_out(table)}, "
        f"{interval(best['auc'], best['auc_low'], best['auc_high'])}{_told_apart(rest)}"
    )
    failed = len(table) - len(done)
    return sentence + (f". {failed} failed." if failed else ".") + _caveat(table)


def comparison_table(table: pd.DataFrame) -> pd.DataFrame:
    """The main columns of `comparison.csv`."""
    rows = []
    for place, row in enumerate(table[table["error"] == ""].to_dict("records")):
        text = {
            "Pipeline": row["pipeline"],
            "AUC (95% interval)": interval(row["auc"], row["auc_low"], row["auc_high"]),
            **_against_best(row, place),
        }
        if "probe_auc" in row:
            text["Edges alone"] = "" if pd.isna(row["probe_auc"]) else f"{row['probe_auc']:.3f}"
        text |= {"Parameters": f"{row['parameters']:,.0f}", "Seconds": f"{row['seconds']:.0f}"}
        rows.append(text)
    return pd.DataFrame(rows)


def unread_edges(table: pd.DataFrame) -> list[str]:
    """A warning, if graphs were compared with models that do not read their edges."""
    if "probe_auc" not in table:
        return []
    probed = table[table["probe_auc"].notna()]
    blind = probed["model"][~probed["reads_edges"].astype(bool)].unique()
    if not len(blind):
        return []
    return [
        f"{', '.join(blind)}: the model does not read edges. A graph then serves to smooth the "
        "node features, which loses most of what its values hold, so graphs that score alike here "
        "may still differ. The AUC of the edges alone shows that. To let the model read them, add "
        "--model.read_edges true."
    ]


def flat_graphs(name: str, metrics: Mapping[str, Any]) -> list[str]:
    """A warning, if a run's graphs had all their edges alike."""
    if not (flat := metrics.get("flat_graphs")):
        return []
    folds = len(metrics["folds"])
    graphs = " and ".join(f"'{graph}' in {count} of {folds} folds" for graph, count in flat.items())
    return [
        f"{name}: the graph is flat, {graphs}. On average its edges are all alike, so its picture "
        "shows no structure. If it is learned from features, try --data.graph.form similarity."
    ]


def cohorts_sentence(table: pd.DataFrame, summary: pd.DataFrame) -> str:
    """The result of a comparison on several cohorts."""
    best, count = summary.iloc[0], table["cohort"].nunique()
    sentence = (
        f"{best['pipeline']} has the highest mean AUC on {_held_out(table)} of {count} "
        f"cohort{'s' if count > 1 else ''}, {best['mean_auc']:.3f}{_told_apart(summary.iloc[1:])}."
    )
    if failed := table["pipeline"].nunique() - len(summary):
        sentence += f" {failed} failed on some cohort, and so have no mean."
    return sentence + _caveat(table)


def cohorts_table(table: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """`across_cohorts.csv`, with each cohort's AUC."""
    cohorts, aucs = table["cohort"].unique(), table.set_index(["pipeline", "cohort"])["auc"]
    rows = [
        {
            "Pipeline": row["pipeline"],
            "Mean AUC": f"{row['mean_auc']:.3f}",
            "Mean rank": f"{row['mean_rank']:.2f}",
            **_against_best(row, place),
            **{f"AUC, {cohort}": f"{aucs[row['pipeline'], cohort]:.3f}" for cohort in cohorts},
        }
        for place, row in enumerate(summary.to_dict("records"))
    ]
    return pd.DataFrame(rows)


def _held_out(table: pd.DataFrame) -> str:
    return "held-out trials" if "within_subject" in table else "held-out subjects"


def _caveat(table: pd.DataFrame) -> str:
    return f" {WITHIN_SUBJECT}" if "within_subject" in table else ""


def _against_best(row: Mapping[Any, Any], place: int) -> dict[str, str]:
    difference = interval(row["difference"], row["difference_low"], row["difference_high"])
    return {"Difference from best": difference if place else "", "p (Holm)": p_text(row["p_holm"])}


def _told_apart(rest: pd.DataFrame) -> str:
    if not len(rest):
        return ""
    if rest["p_holm"].isna().all():
        return "; no test was made, since that takes two or more subjects with each class"
    worse = int((rest["p_holm"] < 0.05).sum())
    return f"; {worse or 'none'} of the other {len(rest)} can be told apart from it (Holm, 5%)"


def skipped(results: Mapping[str, Any]) -> list[str]:
    """A sentence on the recordings that a run or an audit went without, if there are any."""
    labels = Counter(own["label"] for own in results.get("skipped", ()))
    if not labels:
        return []
    by_class = ", ".join(f"{count} {label}" for label, count in sorted(labels.items()) if label)
    count = f"{labels.total()} skipped recording{'s' if labels.total() > 1 else ''}"
    return [f"The figures are without {count}{f' ({by_class})' if by_class else ''}."]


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
    lines += skipped(audit)
    if (split := audit["window_split"]) is None:
        return [*lines, "Each subject has one sample, so there is no split by window to leak."]
    return [
        *lines,
        f"Split by subject, logistic regression gets {split['by_subject']['accuracy']:.1%} of the "
        f"windows right. Split by window it would get {split['leaky_by_window']['accuracy']:.1%}: "
        "that figure is LEAKY, and must not be reported as a result.",
    ]
