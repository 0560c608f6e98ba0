"""What each protocol reports on simulated noise: `python experiments/null_table.py`.

The labels have nothing to do with the data, so the true AUC is 0.5 and no pipeline is better than
another. The two pipelines are logistic regressions, on the left and on the right electrodes. With
`--regression` the labels are numbers, the true correlation is 0, and the pipelines are ridge.

A metric's truth is what the folds' models score on very many new subjects of the same sites.
Within a subject, where new subjects have models of their own, it is the mean over all cohorts.
"""

import argparse
from collections.abc import Sequence
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch

from eeggraphs import Cohort
from eeggraphs.baselines import Logistic
from eeggraphs.data import Dataset, EEGDataModule, Samples, Split
from eeggraphs.data.splits.across import fold_covariate
from eeggraphs.evaluation import paired_differences
from eeggraphs.evaluation.estimates import beats_the_mean
from eeggraphs.running.balance import balance_notes, narrow_interval_notes
from eeggraphs.training import Target

ELECTRODES = ["F3", "F4", "C3", "C4", "O1", "O2"]
SHAPE = len(ELECTRODES), 3
NEW_ROWS = 3000


class Protocol(NamedTuple):
    """How a cohort is split. With `trials`, each subject has that many, of both classes."""

    folds: int | str
    trials: int = 0
    within_subject: bool = False
    recenter: bool = False
    align: str | None = None
    calibrate: bool = False


class Population(NamedTuple):
    """Who is in a cohort.

    Attributes:
        subjects: How many.
        share: That of the cases. With trials, every second subject has the rest as theirs. Numbers
            are normal if it is a half, and otherwise log-normal.
        unlike_sites: Whether there are two sites with large offsets, and not three with small
            ones. The first then has `share` and the second the rest, or numbers that are 2 lower.
    """

    subjects: int
    share: float
    unlike_sites: bool = False


PROTOCOLS = {
    "folds": Protocol(3),
    "loso": Protocol("loso"),
    "by site": Protocol("site"),
    "trials": Protocol(3, trials=12),
    "re-centred": Protocol(3, trials=4, recenter=True),
    "within a subject": Protocol(2, trials=260, within_subject=True),
    "aligned by subject": Protocol(3, trials=4, align="subject"),
    "aligned by site": Protocol(3, align="site"),
    "calibrated": Protocol(3, calibrate=True),
}
COHORTS = {
    "even": Population(16, 0.5),
    "uneven": Population(16, 0.25),
    "few": Population(6, 0.5),
    "80 subjects": Population(80, 0.5),
    "rare class": Population(303, 3 / 303),
    "unlike sites": Population(80, 0.8, unlike_sites=True),
}
# The rows of the table, with their numbers of cohorts. Two protocols take ten times as long.
ROWS = {
    (protocol, cohort): 100 if protocol in ("re-centred", "within a subject") else 200
    for protocol in PROTOCOLS
    for cohort in ("even", "uneven", "few")
}
ROWS |= {
    ("folds", "80 subjects"): 1000,
    ("folds", "rare class"): 400,
    ("by site", "80 subjects"): 400,
    ("by site", "unlike sites"): 400,
}


class Outcome(NamedTuple):
    """One cohort's cross-validation.

    Attributes:
        tables: The predictions of the `left` and the `right` pipeline.
        target: What they predict.
        new: The left one's predictions for new subjects, with `fold` and `site`.
        is_biased: Whether the run notes that its folds bias the figures.
    """

    tables: dict[str, pd.DataFrame]
    target: Target
    new: pd.DataFrame | None
    is_biased: bool


def draw_labels(
    protocol: Protocol, who: Population, site: np.ndarray, regression: bool, rng: Any
) -> np.ndarray:
    """A label for each row. Half of the variance of trials' numbers is their subject's."""
    each = protocol.trials or 1
    if regression:
        y = rng.normal(size=who.subjects).repeat(each)
        y = (y + rng.normal(size=len(y))) / 2**0.5 if protocol.trials else y
        if who.unlike_sites:
            return y - 2 * site
        return y if who.share == 0.5 else np.exp(y)
    if protocol.trials:
        shares = np.resize([who.share, 1 - who.share], who.subjects)
        return np.concatenate([rng.permutation(each) < share * each for share in shares])
    if who.unlike_sites:
        size = who.subjects // 2
        return (rng.permutation(size) < round(who.share * size)).repeat(2) ^ (site == 1)
    y = rng.permutation(who.subjects) < round(who.share * who.subjects, 6)
    while len(set(site[y])) == 1 or len(set(site[~y])) == 1:  # No fold could be trained.
        y = rng.permutation(y)
    return y


def draw(
    protocol: Protocol, who: Population, seed: int, regression: bool
) -> tuple[Cohort, np.ndarray]:
    """Noise that differs between people and between sites, and the sites' offsets."""
    rng = np.random.default_rng(seed)
    sites, site_spread = (2, 1.5) if who.unlike_sites else (3, 0.5)
    subject = np.arange(who.subjects).repeat(protocol.trials or 1)
    site = subject % sites
    y = draw_labels(protocol, who, site, regression, rng)
    of_subjects = rng.normal(size=(who.subjects, *SHAPE))
    of_sites = site_spread * rng.normal(size=(sites, *SHAPE))
    offset = of_subjects[subject] + of_sites[site]
    about: dict[str, Any] = {"ch_names": ELECTRODES, "covariates": {"site": site}}
    if protocol.recenter:
        signal = 10 * np.exp(offset[..., :1] / 4) * rng.normal(size=(len(y), len(ELECTRODES), 256))
        return Cohort.from_arrays(signal, y, subject, sfreq=128, **about), of_sites
    x = offset + rng.normal(size=offset.shape)
    return Cohort.from_features(x, y, subject, **about), of_sites


def simulate(
    protocol: Protocol, subjects: int, share: float, seed: int, regression: bool = False
) -> Cohort:
    """A cohort of noise, with labels at random."""
    return draw(protocol, Population(subjects, share), seed, regression)[0]


def data_module(
    protocol: Protocol, cohort: Cohort, side: str, regression: bool, folder: str
) -> EEGDataModule:
    """The data of the `left` or the `right` pipeline, with a cache in this folder."""
    return EEGDataModule(
        cohort,
        graph=None,
        region=side,
        val_share=0,
        recenter=protocol.recenter,
        align=protocol.align,
        cache=folder,
        regression=regression,
    )


@cache
def centred_inputs(protocol: Protocol) -> np.ndarray:
    """The inputs of new subjects who are each centred on themselves, which removes their site."""
    cohort = simulate(protocol, NEW_ROWS // protocol.trials, 0.5, seed=10**6)
    with TemporaryDirectory() as folder:
        samples = data_module(protocol, cohort, "left", False, folder).load().samples
        return samples.batch().x.numpy()


def new_inputs(
    protocol: Protocol, dataset: Dataset, split: Split, site: int, of_sites: np.ndarray
) -> np.ndarray:
    """What a fold's model would be given for new subjects of one site."""
    if protocol.recenter or protocol.align == "subject":
        return centred_inputs(protocol)
    nodes = [ELECTRODES.index(name) for name in dataset.samples.signature.nodes]
    x = of_sites[site] + 2**0.5 * np.random.default_rng(0).normal(size=(NEW_ROWS, *SHAPE))
    if protocol.align != "site":
        return x[:, nodes]
    members = (dataset.cohort.covariate("site") == site).to_numpy()
    trained = members & split.rows(dataset.cohort, "train")
    return x[:, nodes] - dataset.unaligned.x[trained if trained.any() else members].mean(axis=0)


def fitted_models(
    data: EEGDataModule, splits: Sequence[Split], protocol: Protocol
) -> list[tuple[Logistic, Samples]]:
    """The models that `cv` would fit, each with its test samples."""
    dataset = data.load()

    def fitted(split: Split) -> tuple[Logistic, Samples]:
        model = Logistic().initialize(dataset.on_side(split, "train"))
        return model, dataset.on_side(split, "test")

    folds = [fitted(split) for split in splits]
    for split, (model, _) in zip(splits, folds, strict=True):
        if protocol.calibrate:
            inner = map(fitted, data.inner_splits(split, 2))
            model.fit_calibration(dataset.on_side(split, "train"), inner)
    return folds


@torch.no_grad()
def new_predictions(
    protocol: Protocol, dataset: Dataset, split: Split, model: Logistic, of_sites: np.ndarray
) -> pd.DataFrame:
    """For as many new subjects of each site as the fold's share of the cohort asks for."""
    target, tables = model.prediction_target, []
    tested = dataset.cohort.covariate("site")[split.rows(dataset.cohort, "test")]
    for site, count in tested.value_counts().items():
        x = new_inputs(protocol, dataset, split, int(site), of_sites)
        x = x[: NEW_ROWS * count // len(dataset.cohort.table)]
        predicted = target.predictions(model(torch.tensor(x, dtype=torch.float32)))[:, -1]
        tables.append(pd.DataFrame({"predicted": predicted.numpy(), "site": int(site)}))
    return pd.concat(tables).assign(fold=split.fold, **target.fitted_columns())


def one_run(protocol: Protocol, who: Population, seed: int, regression: bool) -> Outcome:
    """Cross-validate the two sides on one simulated cohort, without a run's files."""
    cohort, of_sites = draw(protocol, who, seed, regression)
    tables, new = {}, []
    with TemporaryDirectory() as folder:
        for side in ("left", "right"):
            data = data_module(protocol, cohort, side, regression, folder)
            splits = data.make_splits(protocol.folds, 1, seed, protocol.within_subject)
            dataset, windows = data.load(), []
            folds = fitted_models(data, splits, protocol)
            for split, (model, test) in zip(splits, folds, strict=True):
                target, predicted = model.prediction_target, model.predict_samples(test)
                table = target.window_table(dataset.cohort, test.recording, predicted)
                windows.append(table.assign(repeat=0, fold=split.fold))
                if side == "left" and not protocol.within_subject:
                    new.append(new_predictions(protocol, dataset, split, model, of_sites))
            tables[side] = target.recording_table(pd.concat(windows))
    notes = balance_notes(dataset.cohort, splits, fold_covariate(protocol.folds))
    return Outcome(tables, target, pd.concat(new) if new else None, bool(notes))


def truth_of_classes(p: np.ndarray, share: float) -> dict[str, float]:
    """The metrics of probabilities that tell nothing, where `share` are cases."""
    called = (p > 0.5).mean()
    return {
        "auc": 0.5,
        "accuracy": share * called + (1 - share) * (1 - called),
        "balanced_accuracy": 0.5,
        "sensitivity": called,
        "specificity": 1 - called,
        "ppv": share,
        "npv": 1 - share,
        "f1": 2 * share * called / (share + called),
        "brier": share * np.square(1 - p).mean() + (1 - share) * np.square(p).mean(),
        "calibration_slope": 0.0,
    }


def truth_of_numbers(protocol: Protocol, who: Population, new: pd.DataFrame) -> dict[str, float]:
    """The errors of these predictions on new labels."""
    new = pd.concat([new] * 20)
    site, many = new["site"].to_numpy(), who._replace(subjects=len(new))
    y = draw_labels(protocol._replace(trials=0), many, site, True, np.random.default_rng(10**6))
    truth = {"pearson": 0.0, "calibration_slope": 0.0}
    for prefix, column in (("", "predicted"), ("baseline_", "training_mean")):
        truth[f"{prefix}mae"] = np.abs(new[column] - y).mean()
        truth[f"{prefix}rmse"] = np.square(new[column] - y).mean() ** 0.5
    for name in ("mae", "rmse"):
        truth[f"{name}_reduction"] = truth[f"baseline_{name}"] - truth[name]
    within_sites = y - pd.Series(y).groupby(site).transform("mean")
    return truth | {"r2": 1 - truth["rmse"] ** 2 / within_sites.var()}


def truth_of(protocol: Protocol, who: Population, run: Outcome, regression: bool) -> pd.Series:
    """What the left pipeline's metrics estimate."""
    if regression:
        return pd.Series(truth_of_numbers(protocol, who, run.new))
    table = run.tables["left"]
    is_case = table["label"] == "True"
    if protocol.folds != "site" or run.is_biased:
        return pd.Series(truth_of_classes(run.new["predicted"].to_numpy(), is_case.mean()))
    sites = []
    for fold, new in run.new.groupby("fold"):
        tested = table["fold"] == fold
        share = is_case[tested].mean() if who.unlike_sites else who.share
        truth = truth_of_classes(new["predicted"].to_numpy(), share)
        for name, called in (("ppv", "True"), ("npv", "False")):
            if called not in set(table["predicted"][tested]):  # The run has none for this site.
                del truth[name]
        sites += [truth] * tested.sum()
    return pd.DataFrame(sites).mean()


def findings(protocol: Protocol, run: Outcome, metrics: dict[str, Any]) -> dict[str, float]:
    """What a comparison of the two sides would say."""
    target, by_fold = run.target, protocol.folds == "site"
    sides = {
        side: target.held_out(table, protocol.within_subject, by_fold)
        for side, table in run.tables.items()
    }
    differences = paired_differences(sides, target.positive, target.metrics[0])
    both = {"Finds a winner": (differences["p_holm"] < 0.05).any(), "Notes a bias": run.is_biased}
    if "auc" in metrics:
        auc = metrics["auc"]
        return {"Mean AUC": auc["value"], "Above chance": auc["low"] > 0.5, **both}
    left = sides["left"]
    rows = pd.DataFrame({"predicted": left.predicted, "y": left.y})
    plain = rows.groupby(left.subject * left.within_subject).corr()["y"][:, "predicted"].mean()
    return {
        "Mean r": metrics["pearson"]["value"],
        "Mean r, plainly pooled": plain,
        "r above 0": (metrics["pearson"]["low"] or 0) > 0,
        "Beats the mean": beats_the_mean(metrics),
        **both,
        "Notes narrow intervals": bool(narrow_interval_notes(run.tables["left"])),
    }


def null_row(protocol: str, cohort: str, seeds: int, regression: bool = False) -> pd.Series:
    """The means over so many simulated cohorts, and how often each interval holds its truth."""
    how, who = PROTOCOLS[protocol], Population(*COHORTS[cohort])
    runs = [one_run(how, who, seed, regression) for seed in range(seeds)]
    by_fold, names = how.folds == "site", list(runs[0].target.metrics)
    metrics = [run.target.evaluate(run.tables["left"], how.within_subject, by_fold) for run in runs]
    value, low, high = (
        pd.DataFrame(
            [{name: figures[name][key] for name in names} for figures in metrics], dtype=float
        )
        for key in ("value", "low", "high")
    )
    if how.within_subject:
        truth = pd.DataFrame([value.mean()] * seeds)
    else:
        truth = pd.DataFrame([truth_of(how, who, run, regression) for run in runs], columns=names)
    holds = ((low <= truth + 1e-9) & (truth - 1e-9 <= high)).sum() / low.notna().sum()
    found = [findings(how, run, figures) for run, figures in zip(runs, metrics, strict=True)]
    return pd.concat([pd.DataFrame(found).mean(), holds])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, help="by default, from 100 to 1,000 for a row")
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument("--regression", action="store_true")
    arguments = parser.parse_args()
    chosen = [(protocol, cohort) for protocol, cohort in ROWS if protocol in arguments.protocols]
    for place, (protocol, cohort) in enumerate(chosen):
        seeds = arguments.seeds or ROWS[protocol, cohort]
        row = null_row(protocol, cohort, seeds, arguments.regression)
        if not place:
            print("| Protocol | Cohort |", " | ".join(row.index), "|")
        texts = [format(value, ".2f" if "Mean" in name else ".0%") for name, value in row.items()]
        print(f"| {protocol} | {cohort} | {' | '.join(texts)} |", flush=True)
