"""The things beside the brain that may predict a label."""

import re
import warnings
from typing import TypeAlias

import numpy as np
import pandas as pd

from eeggraphs.data import Dataset
from eeggraphs.data.splits.within import in_time_order
from eeggraphs.evaluation.covariates import is_category
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.tables import is_demographic
from eeggraphs.io.tables import fold

Values: TypeAlias = pd.Series | pd.DataFrame
"""A number or a category for each row of a cohort, or several numbers."""

COVARIATE = " (covariate)"
"""What ends the name of a covariate that is called like one of the technical properties."""

# Below this a peak is the spectrum's own roughness, which would only raise false alarms.
_NO_LINE_NOISE_DB = 2.0
_OF_TIME = ("trialorder", "trialdrift", "trialonset", "run", "session")
_SLOW_WAVES = 6
_RECORDINGS_FOR_AN_ORDER = 4
_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}"
_QUALITY = {"recording_length": "seconds", "sampling_rate": "sfreq", "line_noise": "line_noise_db"}


def nuisances(dataset: Dataset, within_subject: bool = False) -> dict[str, Values]:
    """Each covariate and technical property, by recording or trial.

    Only splits `within_subject` take the names of whole recordings for their order in time.
    """
    technical = _in_time(dataset.cohort, within_subject) | _technical(dataset)
    covariates = {
        name + COVARIATE if name in (*technical, "rejected_share") else name: values
        for name, values in _covariates(dataset.cohort).items()
    }
    return covariates | technical


def trial_of_rows(cohort: Cohort) -> pd.Series | None:
    """Where a feature table numbers its rows' trials, each row's."""
    names = [name for name in cohort.covariates if fold(str(name)) == "trial"]
    return cohort.covariates[names[0]] if names and cohort.features is not None else None


def _covariates(cohort: Cohort) -> dict[str, Values]:
    """Each by itself, and age, sex and site together."""
    subjects = len(cohort.subjects)
    found = {str(name): _coded(values, subjects) for name, values in cohort.covariates.items()}
    if (trial := trial_of_rows(cohort)) is not None:
        del found[str(trial.name)]  # It is tested as time.
    # Each may be too weak to show alone, and yet together they may do as well as the EEG.
    if len(together := [name for name in found if is_demographic(name)]) > 1:
        columns = pd.get_dummies(
            pd.DataFrame({name: found[name] for name in together}), dtype=float
        )
        found[" + ".join(together)] = ((columns - columns.mean()) / columns.std()).fillna(0)
    return found


def _technical(dataset: Dataset) -> dict[str, Values]:
    cohort, quality = dataset.cohort, dataset.quality
    found = {name: quality[column] for name, column in _QUALITY.items() if column in quality}
    if "line_noise" in found:
        found["line_noise"] = found["line_noise"].clip(lower=_NO_LINE_NOISE_DB)
    found |= _montages(dataset)
    if dataset.alignment is not None:
        group = dataset.alignment.group
        found["group_size"] = pd.Series(np.bincount(group)[group])
    first_rows = np.unique(dataset.samples.recording, return_index=True)[1]
    gaps = [cohort.covariates.isna().to_numpy(dtype=bool)]
    if dataset.samples.signature.nodes_are_features:
        gaps.append(np.isnan(dataset.samples.x[first_rows, :, 0]))
    for column in quality.columns.intersection(["interpolated", "dropped"]):
        names = quality[column].map(lambda text: "|".join(re.findall(r"(\S+) \(", text)))
        gaps.append(names.str.get_dummies().to_numpy(dtype=bool))
    patterns = np.hstack(gaps)
    return found | {"missing_values": pd.DataFrame(patterns[:, patterns.any(axis=0)].astype(float))}


def is_of_time(name: str) -> bool:
    """Whether the nuisance of this name says when a trial took place."""
    return fold(name) in _OF_TIME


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


def _order(cohort: Cohort, by_name: bool) -> pd.Series | None:
    """Each row's place among its subject's, as splits within a subject take them."""
    table = cohort.table
    if (trial := trial_of_rows(cohort)) is not None:
        return trial.groupby(table["subject"]).rank(method="dense") - 1
    # Two or three recordings are likelier to be named by their label than by their time.
    has_many = table["subject"].value_counts().median() >= _RECORDINGS_FOR_AN_ORDER
    is_whole = "trial" not in table or ("source" in table and table["source"].is_unique)
    if is_whole and not (by_name and has_many and cohort.features is None):
        return None
    return in_time_order(cohort).groupby("subject")["label"].cumcount().sort_index()


def _in_time(cohort: Cohort, by_name: bool) -> dict[str, Values]:
    """Each trial's place in its recording, and among its subject's."""
    table, order = cohort.table, _order(cohort, by_name)
    if order is None:
        return {}
    place = (order + 0.5) / (order.groupby(table["subject"]).transform("max") + 1)
    # Blocks such as A, B, B, A follow no trend, but they do follow a slow wave.
    waves = {k: np.cos(np.pi * k * place) / k for k in range(1, _SLOW_WAVES + 1)}
    found: dict[str, Values] = {"trial_order": order, "trial_drift": pd.DataFrame(waves).fillna(0)}
    if "onset" in table:
        found["trial_onset"] = table["onset"]
        if not any(fold(str(name)) == "run" for name in cohort.covariates):
            number = table.groupby("subject")["source"].transform(lambda own: pd.factorize(own)[0])
            found["run"] = number.astype(str)
    return found


def _coded(values: pd.Series, subjects: int) -> pd.Series:
    """Numbers that are only names, as a site's or a day's are, as text; many dates as numbers."""
    if values.nunique() > subjects / 2 and (dates := _as_dates(values)) is not None:
        return dates.rank()
    is_code = values.nunique() <= 5 or "site" in str(values.name).lower()
    is_code |= is_category(values, subjects) and not is_demographic(str(values.name))
    return values.map(str, na_action="ignore") if is_code else values


def _as_dates(values: pd.Series) -> pd.Series | None:
    """With the day or the month first, whichever reads more; `None` unless most are dates."""
    text = values.map(str, na_action="ignore").astype("string")
    if not text.dropna().str.match(_DATE).mean() > 0.5:
        return None
    with warnings.catch_warnings(action="ignore"):  # pandas remarks on the format that it infers.
        readings = [
            pd.to_datetime(text, errors="coerce", dayfirst=dayfirst, utc=True)
            for dayfirst in (False, True)
        ]
    return max(readings, key=pd.Series.count)
