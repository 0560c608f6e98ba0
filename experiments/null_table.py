"""What each protocol reports on simulated noise: `python experiments/null_table.py`.

The labels have nothing to do with the data, so the true AUC is 0.5 and no pipeline is better than
another. The two pipelines are logistic regressions, on the left and on the right electrodes. With
`--regression` the labels are numbers, the true correlation is 0, and the pipelines are ridge.
"""

import argparse
from collections.abc import Sequence
from itertools import product
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eeggraphs import Cohort
from eeggraphs.baselines import Logistic
from eeggraphs.data import EEGDataModule, Samples, Split
from eeggraphs.evaluation import Estimates, evaluate, paired_differences
from eeggraphs.evaluation.estimates import beats_the_mean
from eeggraphs.running.balance import balance_notes

ELECTRODES = ["F3", "F4", "C3", "C4", "O1", "O2"]


class Protocol(NamedTuple):
    """How a cohort is split. With `trials`, each subject has that many, of both classes."""

    folds: int | str
    trials: int = 0
    within_subject: bool = False
    recenter: bool = False
    align: str | None = None
    calibrate: bool = False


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
# The subjects, and the share of cases. With trials, every second subject has the rest as theirs.
COHORTS = {"even": (16, 0.5), "uneven": (16, 0.25), "few": (6, 0.5)}


def simulate(
    protocol: Protocol, subjects: int, share: float, seed: int, regression: bool = False
) -> Cohort:
    """Noise that differs between people and between three sites, with labels at random.

    Numbers are normal, or log-normal where the classes would be uneven. Half of the variance of
    trials' numbers is their subject's.
    """
    rng, each = np.random.default_rng(seed), protocol.trials or 1
    subject = np.arange(subjects).repeat(each)
    site = subject % 3
    if regression:
        y = rng.normal(size=subjects)[subject]
        y = (y + rng.normal(size=len(y))) / 2**0.5 if protocol.trials else y
        y = y if share == 0.5 else np.exp(y)
    elif protocol.trials:
        shares = np.resize([share, 1 - share], subjects)
        y = np.concatenate([rng.permutation(each) < own * each for own in shares])
    else:
        y = rng.permutation(subjects) < share * subjects
        while len(set(site[y])) == 1 or len(set(site[~y])) == 1:  # No fold could be trained.
            y = rng.permutation(y)
    shape = len(ELECTRODES), 3
    offset = rng.normal(size=(subjects, *shape))[subject] + 0.5 * rng.normal(size=(3, *shape))[site]
    about: dict[str, Any] = {"ch_names": ELECTRODES, "covariates": {"site": site}}
    if protocol.recenter:
        signal = 10 * np.exp(offset[..., :1] / 4) * rng.normal(size=(len(y), len(ELECTRODES), 256))
        return Cohort.from_arrays(signal, y, subject, sfreq=128, **about)
    return Cohort.from_features(offset + rng.normal(size=offset.shape), y, subject, **about)


def held_out(data: EEGDataModule, splits: Sequence[Split], protocol: Protocol) -> Any:
    """The predictions that `cv` would make, without its files."""
    dataset, tables = data.load(), []

    def fitted(split: Split) -> tuple[Logistic, Samples]:
        return Logistic().initialize(dataset.on_side(split, "train")), dataset.on_side(
            split, "test"
        )

    for split in splits:
        model, test = fitted(split)
        if protocol.calibrate:
            inner = map(fitted, data.inner_splits(split, 2))
            model.fit_calibration(dataset.on_side(split, "train"), inner)
        table = model.prediction_target.window_table(
            dataset.cohort, test.recording, model.predict_samples(test)
        )
        tables.append(table.assign(repeat=0, fold=split.fold))
    return model.prediction_target.held_out(
        model.prediction_target.recording_table(pd.concat(tables)), protocol.within_subject
    )


def one_run(protocol: Protocol, cohort: Cohort, seed: int, regression: bool) -> dict[str, float]:
    """What a comparison of the two sides would say of one cohort."""
    sides = {}
    with TemporaryDirectory() as cache:
        for side in ("left", "right"):
            data = EEGDataModule(
                cohort,
                graph=None,
                region=side,
                val_share=0,
                recenter=protocol.recenter,
                align=protocol.align,
                cache=cache,
                regression=regression,
            )
            splits = data.make_splits(protocol.folds, 1, seed, protocol.within_subject)
            sides[side] = held_out(data, splits, protocol)
    noted = {"Notes a bias": bool(balance_notes(data.load().cohort, splits))}
    if regression:
        return _of_numbers(sides) | noted
    auc = evaluate(sides["left"], 1)["auc"]
    return {
        "Mean AUC": auc["value"],
        "Interval holds 0.5": auc["low"] <= 0.5 <= auc["high"],
        "Above chance": auc["low"] > 0.5,
        "Finds a winner": (paired_differences(sides, 1)["p_holm"] < 0.05).any(),
        **noted,
    }


def _of_numbers(sides: dict[str, Estimates]) -> dict[str, float]:
    left = sides["left"]
    metrics = left.summary()
    low, high = metrics["pearson"]["low"] or 0, metrics["pearson"]["high"] or 0
    rows = pd.DataFrame({"predicted": left.predicted, "y": left.y})
    plain = rows.groupby(left.subject * left.within_subject).corr()["y"][:, "predicted"].mean()
    return {
        "Mean r": metrics["pearson"]["value"],
        "Mean r, plainly pooled": plain,
        "Interval holds 0": low <= 0 <= high,
        "r above 0": low > 0,
        "Beats the mean": beats_the_mean(metrics),
        "Finds a winner": (paired_differences(sides, None, "mae")["p_holm"] < 0.05).any(),
    }


def null_row(protocol: str, cohort: str, seeds: int, regression: bool = False) -> pd.Series:
    """The means over so many simulated cohorts."""
    how = PROTOCOLS[protocol]
    runs = [
        one_run(how, simulate(how, *COHORTS[cohort], seed, regression), seed, regression)
        for seed in range(seeds)
    ]
    return pd.DataFrame(runs).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    parser.add_argument("--regression", action="store_true")
    arguments = parser.parse_args()
    cells = product(arguments.protocols, COHORTS)
    for place, (protocol, cohort) in enumerate(cells):
        row = null_row(protocol, cohort, arguments.seeds, arguments.regression)
        if not place:
            print("| Protocol | Cohort |", " | ".join(row.index), "|")
        texts = [format(own, ".2f" if "Mean" in name else ".0%") for name, own in row.items()]
        print(f"| {protocol} | {cohort} | {' | '.join(texts)} |", flush=True)
