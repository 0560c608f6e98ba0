"""What `--confounds` reports on simulated cohorts: `python experiments/confound_simulation.py`.

The covariates decide both the label and the features. Only in the last two scenarios do the
features also tell the label. The model is logistic regression, or ridge with `--regression`.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.special import expit

from eeggraphs import Cohort
from eeggraphs.baselines import Logistic
from eeggraphs.data import EEGDataModule
from eeggraphs.running.confounds import confound_metrics

# The covariates that are accounted for, and the size of the features' own effect.
SCENARIOS = {
    "age": (["age"], 0.0),
    "a U-shape in age": (["age"], 0.0),
    "five sites": (["site"], 0.0),
    "ten days": (["day"], 0.0),
    "age by sex": (["age", "sex"], 0.0),
    "age, and a true effect": (["age"], 0.6),
    "ten days, and a true effect": (["day"], 0.6),
}


def simulate(scenario: str, subjects: int, seed: int, regression: bool = False) -> Cohort:
    """A sample of twelve features for each subject. A third or so of them are cases."""
    rng = np.random.default_rng(seed)
    age, sex, site = (
        rng.normal(size=subjects),
        rng.choice([-1, 1], subjects),
        np.arange(subjects) % 5,
    )
    day = rng.integers(10, size=subjects)
    shared = {
        "a U-shape in age": (np.abs(age) - 0.8) / 0.6,
        "five sites": np.array([-1.5, 1, 0, 1.2, -0.7])[site],
        "age by sex": age * sex,
    }.get(scenario, np.resize([-1.0, 1.0], 10)[day] if "days" in scenario else age)
    own = rng.normal(size=subjects)
    y = shared + own if regression else rng.random(subjects) < expit(1.5 * shared - 1)
    effect = SCENARIOS[scenario][1] * (own / 2 if regression else y)
    pattern = shared[:, None, None]
    if "days" in scenario:  # Each has its own, so the model must learn every day's labels apart.
        pattern = 2 * rng.normal(size=(10, 6, 2))[day]
    x = pattern + effect[:, None, None] + rng.normal(size=(subjects, 6, 2))
    covariates = {
        "age": 100 + 20 * age,
        "sex": np.where(sex > 0, "F", "M"),
        "site": site,
        "day": day,
    }
    return Cohort.from_features(x, y, range(subjects), covariates=covariates)


def one_run(scenario: str, subjects: int, seed: int, regression: bool = False) -> dict[str, float]:
    """What `cv --confounds` would report, without its files."""
    cohort = simulate(scenario, subjects, seed, regression)
    data = EEGDataModule(cohort, graph=None, val_share=0, regression=regression)
    dataset, splits, tables = data.load(), data.make_splits(5, 1, seed), []
    for split in splits:
        model = Logistic().initialize(dataset.on_side(split, "train"))
        target, test = model.prediction_target, dataset.on_side(split, "test")
        table = target.window_table(dataset.cohort, test.recording, model.predict_samples(test))
        tables.append(table.assign(repeat=0, fold=split.fold))
    table, chance = target.recording_table(pd.concat(tables)), 0.0 if regression else 0.5
    found = confound_metrics(dataset.cohort, SCENARIOS[scenario][0], splits, target, table)
    adjusted = found["adjusted"]
    return {
        "Mean score": target.evaluate(table)[target.association]["value"],
        "Mean alone": found["alone"]["value"],
        "Mean adjusted": adjusted["value"],
        "Above chance": adjusted["low"] > chance,
        "Below chance": adjusted["high"] < chance,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--subjects", type=int, default=100)
    parser.add_argument("--regression", action="store_true")
    given = parser.parse_args()
    for place, name in enumerate(SCENARIOS):
        runs = [one_run(name, given.subjects, s, given.regression) for s in range(given.seeds)]
        row = pd.DataFrame(runs).mean()
        if not place:
            print("| Scenario |", " | ".join(row.index), "|")
        texts = [format(own, ".2f" if "Mean" in key else ".1%") for key, own in row.items()]
        print(f"| {name} | {' | '.join(texts)} |", flush=True)
