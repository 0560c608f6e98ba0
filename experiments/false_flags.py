"""How often `cv` flags a clean design: `python experiments/false_flags.py`.

The cohorts are simulated. Their covariates, caps, artefacts and order have nothing to do with
their labels.
"""

import argparse
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from eeggraphs import Cohort
from eeggraphs.auditing.design import design_flags
from eeggraphs.data import EEGDataModule

ELECTRODES = ["F3", "F4", "C3", "C4", "O1", "O2"]


class Design(NamedTuple):
    """A cohort's size, its share of cases, and whether it has signals with artefacts."""

    subjects: int
    share: float = 0.5
    trials: int = 1
    within_subject: bool = False
    has_signals: bool = False


DESIGNS = {
    "recordings": Design(60),
    "few recordings": Design(12),
    "a rare class": Design(200, share=0.025),
    "trials": Design(10, trials=20),
    "trials within a subject": Design(4, trials=30, within_subject=True),
    "signals with artefacts": Design(16, has_signals=True),
}


def simulate(design: Design, seed: int) -> Cohort:
    """With an age, a sex, a site, a day and any run, all at random."""
    rng = np.random.default_rng(seed)
    subject = np.arange(design.subjects).repeat(design.trials)
    y = rng.permutation(len(subject)) < design.share * len(subject)
    covariates = {
        "age": rng.uniform(8, 60, design.subjects)[subject],
        "sex": rng.choice(["f", "m"], design.subjects)[subject],
        "site": rng.choice(["north", "south", "west"], design.subjects)[subject],
        "day": rng.integers(0, 10, design.subjects)[subject],
        "run": np.arange(len(subject)) % design.trials // 10,
    }
    if not design.has_signals:
        x = rng.normal(size=(len(y), len(ELECTRODES), 2))
        return Cohort.from_features(x, y, subject, covariates=covariates)
    restlessness = rng.uniform(0, 0.4, (len(y), 1, 1))  # Some people move more than others.
    gains = np.where(rng.random((len(y), 1, 10)) < restlessness, 100, 10).repeat(512, axis=-1)
    x = gains * rng.normal(size=(len(y), len(ELECTRODES), gains.shape[-1]))
    return Cohort.from_arrays(x, y, subject, 128, ELECTRODES, covariates=covariates)


def flagged_share(name: str, seeds: int) -> float:
    """The share of so many cohorts that get any flag."""
    design, flagged = DESIGNS[name], []
    for seed in range(seeds):
        with TemporaryDirectory() as cache:
            dataset = EEGDataModule(simulate(design, seed), graph=None, cache=cache).load()
            flags = design_flags(dataset, dataset.cohort.subjects, design.within_subject)
        flagged.append(bool(flags))
    return float(np.mean(flagged))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=300)
    seeds = parser.parse_args().seeds
    for name in DESIGNS:
        print(f"| {name} | {flagged_share(name, seeds):.1%} |", flush=True)
