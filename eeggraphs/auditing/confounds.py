"""How well the label follows from things that are not the brain."""

import re
from typing import Any

import numpy as np
import pandas as pd

from eeggraphs.auditing.association import Association, association_for
from eeggraphs.auditing.permutation import shuffled_labels
from eeggraphs.data import Dataset
from eeggraphs.data.splits.within import in_time_order
from eeggraphs.evaluation import holm
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.tables import is_demographic
from eeggraphs.io.tables import fold

ALPHA = 0.05
_PERMUTATIONS = 5000
# Below this a peak is the spectrum's own roughness, which would only raise false alarms.
_NO_LINE_NOISE_DB = 2.0
_OF_TIME = ("trialorder", "trialonset", "run", "session")
_QUALITY = {
    "recording_length": "seconds",
    "sampling_rate": "sfreq",
    "line_noise": "line_noise_db",
    "rejected_share": "rejected_share",
}


def nuisances(dataset: Dataset) -> dict[str, pd.Series | pd.DataFrame]:
    """Each covariate and technical property, and age, sex and site together, by recording."""
    cohort, quality = dataset.cohort, dataset.quality
    found: dict[str, pd.Series | pd.DataFrame] = {
        str(name): _coded(str(name), values) for name, values in cohort.covariates.items()
    }
    # Each may be too weak to show alone, and yet together they may do as well as the EEG.
    if len(together := [name for name in cohort.covariates if is_demographic(name)]) > 1:
        columns = pd.get_dummies(
            pd.DataFrame({name: found[name] for name in together}), dtype=float
        )
        found[" + ".join(together)] = ((columns - columns.mean()) / columns.std()).fillna(0)
    found |= {name: quality[column] for name, column in _QUALITY.items() if column in quality}
    if "line_noise" in found:
        found["line_noise"] = found["line_noise"].clip(lower=_NO_LINE_NOISE_DB)
    found |= _in_time(cohort) | _montages(dataset)
    first_rows = np.unique(dataset.samples.recording, return_index=True)[1]
    gaps = [cohort.covariates.isna().to_numpy(dtype=bool)]
    if dataset.samples.signature.nodes_are_features:
        gaps.append(np.isnan(dataset.samples.x[first_rows, :, 0]))
    for column in quality.columns.intersection(["interpolated", "dropped"]):
        names = quality[column].map(lambda text: "|".join(re.findall(r"(\S+) \(", text)))
        gaps.append(names.str.get_dummies().to_numpy(dtype=bool))
    patterns = np.hstack(gaps)
    return found | {"missing_values": pd.DataFrame(patterns[:, patterns.any(axis=0)].astype(float))}


def _montages(dataset: Dataset) -> dict[str, pd.Series]:
    """Where the recordings or graphs differ in their nodes: which they have, and how many."""
    samples, found = dataset.samples, {}
    if samples.mask is not None:
        masks = samples.mask[samples.adj_rows[np.unique(samples.recording, return_index=True)[1]]]
        found["montage"] = pd.Series(np.unique(masks, axis=0, return_inverse=True)[1].ravel())
        found["node_count"] = pd.Series(masks.sum(axis=1))
    if "montage" in dataset.quality:
        found["montage"] = dataset.quality["montage"]
    return {name: own.astype(str) if name == "montage" else own for name, own in found.items()}


def _in_time(cohort: Cohort) -> dict[str, pd.Series]:
    """Where there are trials: each one's place in its recording, and among its subject's."""
    table = cohort.table
    if "trial" not in table:
        return {}
    order = in_time_order(cohort).groupby("subject")["label"].cumcount()
    found = {"trial_order": order.sort_index()}
    if "onset" in table:
        found["trial_onset"] = table["onset"]
        if not any(fold(str(name)) == "run" for name in cohort.covariates):
            number = table.groupby("subject")["source"].transform(lambda own: pd.factorize(own)[0])
            found["run"] = number.astype(str)
    return found


def _coded(name: str, values: pd.Series) -> pd.Series:
    """Numbers that are only names, as a site's are, as text."""
    few = pd.api.types.is_numeric_dtype(values) and values.nunique() <= 5
    return values.map(str, na_action="ignore") if few or "site" in name.lower() else values


def confound_tests(dataset: Dataset, seed: int = 0) -> dict[str, dict[str, Any]]:
    """For each nuisance: the AUC that it reaches alone, a permutation p-value, and a verdict.

    The AUC is that of the class that the nuisance tells apart best. A number scores a recording by
    its value, and a category or a pattern of missing values by a least-squares fit. That AUC is
    in-sample, so it flatters many-valued categories, but the p-value does not: it comes from the
    same figure under labels permuted between subjects. Holm's correction runs over all nuisances
    that vary. Where the label is a number, the size of Spearman's correlation stands for the AUC.
    """
    table, measure = dataset.cohort.table, association_for(dataset.cohort)
    y = measure.labels
    subject = pd.factorize(table["subject"])[0]
    labels = np.vstack([y, shuffled_labels(y, subject, _PERMUTATIONS, seed)])
    results: dict[str, dict[str, Any]] = {}
    found = nuisances(dataset)
    each = {name: _scores(values, labels, measure) for name, values in found.items()}
    for name in (name for name in found if "trial" in table and fold(name) in _OF_TIME):
        each[f"{name}_within_subject"] = _scores_within(found[name], labels, subject, measure)
    for name, scores in each.items():
        score, p = measure.chance, None
        if scores is not None:
            score, p = float(scores[0]), float((scores >= scores[0] - 1e-12).mean())
        results[name] = {measure.name: score, "p_value": p, "p_holm": None, "flagged": False}
    tested = [result for result in results.values() if result["p_value"] is not None]
    for result, p in zip(tested, holm(np.array([r["p_value"] for r in tested])), strict=True):
        result |= {"p_holm": float(p), "flagged": bool(p < ALPHA)}
    return results


def _scores_within(
    values: pd.Series, labels: np.ndarray, subject: np.ndarray, measure: Association
) -> np.ndarray | None:
    """The mean over subjects. It finds an order that counterbalancing hides in the whole cohort."""
    rows = [subject == own for own in np.unique(subject)]
    varying = [own for own in rows if len(set(labels[0, own])) > 1]
    each = [_scores(values[own], labels[:, own], measure) for own in varying]
    defined = [own for own in each if own is not None]
    return np.mean(defined, axis=0) if defined else None


def _scores(
    values: pd.Series | pd.DataFrame, labels: np.ndarray, measure: Association
) -> np.ndarray | None:
    """The measure under each row of labels; `None` if there is nothing to test."""
    targets = measure.targets(labels)
    if isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values):
        if values.nunique() < 2:
            return None
        known = values.notna().to_numpy()
        scores = np.array([measure.between(values.to_numpy()[known], y[:, known]) for y in targets])
        return np.maximum(scores, 2 * measure.chance - scores).max(axis=0)
    if isinstance(values, pd.Series):
        if (
            not 2 <= values.nunique() <= max(5, len(values) / 2)
        ):  # Names and remarks are no categories.
            return None
        values = pd.get_dummies(values)
    x = values.to_numpy(dtype=float)
    x = x - x.mean(axis=0)
    if not x.any():
        return None
    # Many columns would fit any labels perfectly, so only the main patterns count.
    basis, sizes, _ = np.linalg.svd(x, full_matrices=False)
    basis = basis[:, sizes > 1e-8][:, : max(2, len(x) // 8)]
    return np.max([measure.between(np.round(y @ basis @ basis.T, 9), y) for y in targets], axis=0)
