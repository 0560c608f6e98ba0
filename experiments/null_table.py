"""What each protocol reports on simulated noise: `python experiments/null_table.py`.

The labels have nothing to do with the data, so the true AUC is 0.5 and no pipeline is better than
another. The two pipelines are logistic regressions, on the left and on the right electrodes.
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
from eeggraphs.data import EEGDataModule, Split
from eeggraphs.evaluation import Predictions, evaluate, paired_differences
from eeggraphs.evaluation.tables import recording_table, window_table
from eeggraphs.running.balance import balance_notes

ELECTRODES = ["F3", "F4", "C3", "C4", "O1", "O2"]


class Protocol(NamedTuple):
    """How a cohort is split. With `trials`, each subject has that many, of both classes."""

    folds: int | str
    trials: int = 0
    within_subject: bool = False
    recenter: bool = False


PROTOCOLS = {
    "folds": Protocol(3),
    "loso": Protocol("loso"),
    "by site": Protocol("site"),
    "trials": Protocol(3, trials=12),
    "re-centred": Protocol(3, trials=4, recenter=True),
    "within a subject": Protocol(2, trials=260, within_subject=True),
}
# The subjects, and the share of cases. With trials, every second subject has the rest as theirs.
COHORTS = {"even": (16, 0.5), "uneven": (16, 0.25), "few": (6, 0.5)}


def simulate(protocol: Protocol, subjects: int, share: float, seed: int) -> Cohort:
    """Noise that differs between people and between three sites, with labels at random."""
    rng, each = np.random.default_rng(seed), protocol.trials or 1
    subject = np.arange(subjects).repeat(each)
    site = subject % 3
    if protocol.trials:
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


def held_out(data: EEGDataModule, splits: Sequence[Split], within_subject: bool) -> Predictions:
    """The predictions that `cv` would make, without its files."""
    dataset, tables = data.load(), []
    for split in splits:
        model = Logistic().initialize(dataset.on_side(split, "train"))
        test = dataset.on_side(split, "test")
        probabilities = model.probabilities(test)
        table = window_table(dataset.cohort, test.recording, probabilities, model.classes)
        tables.append(table.assign(repeat=0, fold=split.fold))
    table = recording_table(pd.concat(tables), model.classes)
    return Predictions.from_table(table, model.classes, within_subject)


def one_run(protocol: Protocol, cohort: Cohort, seed: int) -> dict[str, float]:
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
                cache=cache,
            )
            splits = data.make_splits(protocol.folds, 1, seed, protocol.within_subject)
            sides[side] = held_out(data, splits, protocol.within_subject)
    auc = evaluate(sides["left"], 1)["auc"]
    return {
        "Mean AUC": auc["value"],
        "Interval holds 0.5": auc["low"] <= 0.5 <= auc["high"],
        "Above chance": auc["low"] > 0.5,
        "Finds a winner": (paired_differences(sides, 1)["p_holm"] < 0.05).any(),
        "Notes a bias": bool(balance_notes(cohort, splits)),
    }


def null_row(protocol: str, cohort: str, seeds: int) -> pd.Series:
    """The means over so many simulated cohorts."""
    how = PROTOCOLS[protocol]
    runs = [one_run(how, simulate(how, *COHORTS[cohort], seed), seed) for seed in range(seeds)]
    return pd.DataFrame(runs).mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--protocols", nargs="+", choices=PROTOCOLS, default=PROTOCOLS)
    arguments = parser.parse_args()
    cells = product(arguments.protocols, COHORTS)
    for place, (protocol, cohort) in enumerate(cells):
        row = null_row(protocol, cohort, arguments.seeds)
        if not place:
            print("| Protocol | Cohort |", " | ".join(row.index), "|")
        shares = " | ".join(f"{share:.0%}" for share in row.iloc[1:])
        print(f"| {protocol} | {cohort} | {row.iloc[0]:.2f} | {shares} |", flush=True)
