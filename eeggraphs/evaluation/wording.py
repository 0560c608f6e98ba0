"""Results in words and as tables of text, for the page and the terminal alike."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from eeggraphs.errors import listing
from eeggraphs.evaluation import estimates
from eeggraphs.evaluation.metrics import METRICS

NAMES = {name: name.replace("_", " ").capitalize() for name in METRICS}
NAMES |= {"auc": "AUC", "ppv": "PPV", "npv": "NPV", "f1": "F1"}
NAMES |= {"mae": "MAE", "rmse": "RMSE", "r2": "R²", "pearson": "Pearson's r"}
NAMES |= {"baseline_mae": "MAE of the training mean", "baseline_rmse": "RMSE of the training mean"}
NAMES |= {"mae_reduction": "Reduction in MAE", "rmse_reduction": "Reduction in RMSE"}
NAMES |= {"spearman": "Spearman's r", "brier": "Brier score"}
NAMES |= {"calibration_slope": "Calibration slope"}
WITHIN_SUBJECT = (
    "This is WITHIN subject: each model was trained on the very person that it was tested on, so "
    "the figure tells nothing about new people."
)


def headline(results: Collection[Any]) -> str:
    """Of the keys or columns of some results, the metric that they are judged by."""
    return next((name for name in ("mae", "spearman") if name in results), "auc")


def number(value: float) -> str:
    """A figure with three decimals, or with three digits where it is tiny or huge."""
    return f"{value:.3g}" if 0 < abs(value) < 5e-4 or abs(value) > 1e7 else f"{value:.3f}"


def interval(value: Any, low: Any, high: Any) -> str:
    """A figure with its interval."""
    if pd.isna(value):
        return "undefined"
    return f"{number(value)} ({number(low)} to {number(high)})" if pd.notna(low) else number(value)


def p_text(p: float | None) -> str:
    """A p-value."""
    return "" if p is None or pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"


def run_sentence(name: str, metrics: Mapping[str, Any]) -> str:
    """The result of one pipeline."""
    within, count = metrics.get("within_subject"), metrics.get("n_trials", metrics["n_recordings"])
    tested = f"{count} {unit(metrics)} of {metrics['n_subjects']} held-out subjects"
    if within:
        tested = f"{count} held-out {unit(metrics)} of {metrics['n_subjects']} subjects"
    sentence = {"auc": _auc_sentence, "mae": _mae_sentence}[headline(metrics["recordings"])]
    sentences = [sentence(name, metrics, tested)]
    if within:
        sentences.append(WITHIN_SUBJECT)
    if "by_fold" in metrics and metrics["pooled"]:
        sentences.append(
            f"The metrics pool every '{metrics['folds_by']}', and so can err either way."
        )
    elif "by_fold" in metrics:
        sentences.append(f"The metrics are computed within each '{metrics['folds_by']}'.")
    return " ".join(sentences)


def _auc_sentence(name: str, metrics: Mapping[str, Any], tested: str) -> str:
    auc, positive = metrics["recordings"]["auc"], metrics["positive_class"]
    classes = "Figures are means over the classes."
    if positive:
        classes = f"The positive class is '{positive}'."
    if auc["value"] is None:
        return f"{name} was tested on one class only, so it has no AUC. {classes}"
    is_shown = auc["low"] is None or auc["low"] > 0.5
    verdict = "" if is_shown else ", which is not shown to be better than chance"
    figure = _with_span(auc, metrics["n_subjects"])
    return f"{name} reaches an AUC of {figure} on {tested}{verdict}. {classes}"


def _mae_sentence(name: str, metrics: Mapping[str, Any], tested: str) -> str:
    own = metrics["recordings"]
    verdict = ", and the model is not shown to be better than that in all of MAE, RMSE and r"
    verdict = "" if estimates.beats_the_mean(own) else verdict
    return (
        f"{name} predicts '{metrics['target']}' with a mean absolute error of "
        f"{_with_span(own['mae'], metrics['n_subjects'])} on {tested}. Predicting the training "
        f"mean gives {number(own['baseline_mae']['value'])}{verdict}."
    )


def _with_span(figure: Mapping[str, Any], subjects: int) -> str:
    if figure["low"] is None:
        reason = "from one subject" if subjects == 1 else "from these subjects"
        return f"{number(figure['value'])} (no interval {reason})"
    span = f"{number(figure['low'])} to {number(figure['high'])}"
    return f"{number(figure['value'])} (95% interval {span})"


def calibration(metrics: Mapping[str, Any]) -> list[str]:
    """A sentence on the class shares that a run's probabilities assume."""
    shares = metrics.get("assumed_class_shares")
    return [assumed_shares(shares, metrics["calibrated"])] if shares else []


def assumed_shares(shares: Mapping[str, float], calibrated: bool) -> str:
    """What to know before reading a probability as a risk."""
    each = listing(f"{share:.0%} '{label}'" for label, share in shares.items())
    state = "calibrated" if calibrated else "not calibrated (see --calibrate)"
    return (
        f"The probabilities are {state}, and assume class shares of {each}. Where a class is "
        "rarer, they overstate it."
    )


def confounds(metrics: Mapping[str, Any]) -> list[str]:
    """A sentence on what the covariates give alone, and what the model adds, if a run has any."""
    if not (found := metrics.get("confounds")):
        return []
    covariates, metric, adjusted = (
        " and ".join(found["covariates"]),
        found["metric"],
        found["adjusted"],
    )
    sentence = f"{NAMES[metric]} from {covariates} alone: {interval(**found['alone'])}."
    if adjusted["value"] is None:
        return [
            f"{sentence} Too few people in a fold are alike in that and differ in their label, so "
            "these data cannot show whether the model adds anything."
        ]
    is_shown = adjusted["low"] is not None and adjusted["low"] > (0.5 if metric == "auc" else 0)
    verdict = "" if is_shown else ", so it is not shown to add anything"
    return [f"{sentence} The model's, among people alike in that: {interval(**adjusted)}{verdict}."]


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


def subject_metric(metrics: Mapping[str, Any]) -> str:
    """The metric that a run with trials has for each subject."""
    return next(name for own in metrics["subjects"].values() for name in own if name != "trials")


def subjects_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """Each subject's accuracy or error, the worst first."""
    metric = subject_metric(metrics)
    subjects = sorted(
        metrics["subjects"].items(),
        key=lambda pair: pair[1][metric],
        reverse=metric in estimates.ERRORS,
    )
    rows = [(name, str(own["trials"]), number(own[metric])) for name, own in subjects]
    return pd.DataFrame(rows, columns=["Subject", unit(metrics).title(), NAMES[metric]])


def folds_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """The main metrics of each site, or of each value of whichever covariate made the folds."""
    shown = ("auc", "sensitivity", "specificity", "mae", "baseline_mae", "pearson")
    names = [name for name in shown if name in metrics["recordings"]]
    rows = [
        [value, str(figures["n_subjects"]), *(interval(**figures[name]) for name in names)]
        for value, figures in metrics["by_fold"].items()
    ]
    titles = [f"Each {metrics['folds_by']}", "Subjects", *(NAMES[name] for name in names)]
    return pd.DataFrame(rows, columns=titles)


def fold_lines(metrics: Mapping[str, Any]) -> list[str]:
    """A sentence for each row of `folds_table`, if the run has any."""
    metric = headline(metrics["recordings"])
    return [
        f"{metrics['folds_by'].capitalize()} {value}, {figures['n_subjects']} subjects: "
        f"{NAMES[metric]} {interval(**figures[metric])}."
        for value, figures in metrics.get("by_fold", {}).items()
    ]


def metrics_table(metrics: Mapping[str, Any]) -> pd.DataFrame:
    """Each metric for recordings, and for windows unless each recording is one window."""
    titles = {"recordings": unit(metrics).title(), "windows": "Windows"}
    names = [name for name in metrics["recordings"] if name in NAMES]
    figures = {key: [interval(**metrics[key][name]) for name in names] for key in titles}
    if figures["windows"] == figures["recordings"]:
        del figures["windows"]
    columns = {f"{titles[key]} (95% interval)": own for key, own in figures.items()}
    return pd.DataFrame({"Metric": [NAMES[name] for name in names], **columns})


def comparison_sentence(table: pd.DataFrame) -> str:
    """The result of a comparison, from `comparison.csv`."""
    done, metric = table[table["error"] == ""], headline(table.columns)
    best, rest = done.iloc[0], done.iloc[1:]
    sentence = (
        f"{best['pipeline']} has the {_best(metric)} {NAMES[metric]} on {_held_out(table)}, "
        f"{_figure(best, metric)}{_told_apart(rest)}."
    )
    if "baseline_mae" in table:
        sentence += f" Predicting the training mean gives {number(best['baseline_mae'])}."
        figures = {
            name: {"value": best[name], "low": best[f"{name}_low"]} for name in estimates.METRICS
        }
        if not estimates.beats_the_mean(figures):
            sentence += " Even the best is not shown to beat that in all of MAE, RMSE and r."
    if failed := len(table) - len(done):
        sentence += f" {failed} failed."
    return sentence + _caveat(table)


def comparison_table(table: pd.DataFrame) -> pd.DataFrame:
    """The main columns of `comparison.csv`."""
    rows, metric = [], headline(table.columns)
    for place, row in enumerate(table[table["error"] == ""].to_dict("records")):
        text = {
            "Pipeline": row["pipeline"],
            f"{NAMES[metric]} (95% interval)": _figure(row, metric),
            **_against_best(row, place),
        }
        if "r2" in row:
            text[NAMES["r2"]] = interval(row["r2"], None, None)
        if "adjusted" in row:
            text["Adjusted for confounds"] = _figure(row, "adjusted")
        if (probe := f"probe_{metric}") in row:
            text["Edges alone"] = "" if pd.isna(row[probe]) else number(row[probe])
        text |= {"Parameters": f"{row['parameters']:,.0f}", "Seconds": f"{row['seconds']:.0f}"}
        rows.append(text)
    return pd.DataFrame(rows)


def _best(metric: str) -> str:
    return "lowest" if metric in estimates.ERRORS else "highest"


def _figure(row: Any, metric: str) -> str:
    return interval(row[metric], row[f"{metric}_low"], row[f"{metric}_high"])


def unread_edges(table: pd.DataFrame) -> list[str]:
    """A warning, if graphs were compared with models that do not read their edges."""
    metric = headline(table.columns)
    if f"probe_{metric}" not in table:
        return []
    probed = table[table[f"probe_{metric}"].notna()]
    blind = probed["model"][~probed["reads_edges"].astype(bool)].unique()
    if not len(blind):
        return []
    return [
        f"{', '.join(blind)}: the model does not read edges. A graph then serves to smooth the "
        "node features, which loses most of what its values hold, so graphs that score alike here "
        f"may still differ. The {NAMES[metric]} of the edges alone shows that. To let the model "
        "read them, add --model.read_edges true."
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
    best, count, metric = summary.iloc[0], table["cohort"].nunique(), headline(table.columns)
    sentence = (
        f"{best['pipeline']} has the {_best(metric)} mean {NAMES[metric]} on {_held_out(table)} of "
        f"{count} cohort{'s' if count > 1 else ''}, {number(best[f'mean_{metric}'])}"
        f"{_told_apart(summary.iloc[1:])}."
    )
    if failed := table["pipeline"].nunique() - len(summary):
        sentence += f" {failed} failed on some cohort, and so have no mean."
    return sentence + _caveat(table)


def cohorts_table(table: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """`across_cohorts.csv`, with each cohort's AUC or error."""
    cohorts, metric = table["cohort"].unique(), headline(table.columns)
    name, scores = NAMES[metric], table.set_index(["pipeline", "cohort"])[metric]
    rows = [
        {
            "Pipeline": row["pipeline"],
            f"Mean {name}": number(row[f"mean_{metric}"]),
            "Mean rank": f"{row['mean_rank']:.2f}",
            **_against_best(row, place),
            **{f"{name}, {cohort}": number(scores[row["pipeline"], cohort]) for cohort in cohorts},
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
    if len(rest) == 1:
        return f"; the other {'can' if worse else 'cannot'} be told apart from it (Holm, 5%)"
    return f"; {worse or 'none'} of the other {len(rest)} can be told apart from it (Holm, 5%)"


def skipped(results: Mapping[str, Any]) -> list[str]:
    """A sentence on the recordings that a run or an audit went without, if there are any."""
    labels = Counter(own["label"] for own in results.get("skipped", ()))
    if not labels:
        return []
    classes = [] if "target" in results else sorted(filter(None, labels))
    by_class = ", ".join(f"{labels[label]} {label}" for label in classes)
    count = f"{labels.total()} skipped recording{'s' if labels.total() > 1 else ''}"
    return [f"The figures are without {count}{f' ({by_class})' if by_class else ''}."]
