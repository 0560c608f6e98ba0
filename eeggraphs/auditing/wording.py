"""An audit's results in words and as tables of text."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from eeggraphs.evaluation.wording import NAMES, headline, p_text, skipped


def audit_sentence(audit: Mapping[str, Any]) -> str:
    """The result of an audit."""
    test, flags = audit["permutation_test"], audit["flags"]
    found = f"The audit flags {', '.join(flags)}" if flags else "The audit flags nothing"
    p, metric = p_text(test["p_value"]), headline(test)
    figure = f"{'an' if metric == 'auc' else 'a'} {NAMES[metric]} of {test[metric]:.3f}"
    return (
        f"{found}. A linear probe reaches {figure} on held-out subjects "
        f"(p {p if '<' in p else '= ' + p} against shuffled labels)."
    )


def confound_table(audit: Mapping[str, Any]) -> pd.DataFrame:
    """How well each nuisance predicts the label."""
    metric = headline(audit["permutation_test"])
    rows = [
        {
            "Alone": name,
            NAMES[metric]: "" if result["p_value"] is None else f"{result[metric]:.3f}",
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
    honest, leaky = split["by_subject"], split["leaky_by_window"]
    if "accuracy" in honest:
        scores = f"logistic regression gets {honest['accuracy']:.1%} of the windows right"
        leaky_score = f"{leaky['accuracy']:.1%}"
    else:
        scores = f"ridge regression gets an R² of {honest['r2']:.3f} on windows"
        leaky_score = f"{leaky['r2']:.3f}"
    return [
        *lines,
        f"Split by subject, {scores}. Split by window it would get {leaky_score}: that figure is "
        "LEAKY, and must not be reported as a result.",
    ]
