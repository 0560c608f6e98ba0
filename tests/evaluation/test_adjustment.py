"""Scores among people who are alike. `experiments/confound_simulation.py` has the whole table."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from eeggraphs.evaluation import Estimates, Predictions
from eeggraphs.evaluation.adjustment import adjusted_auc, partial_correlation
from eeggraphs.evaluation.covariates import Design
from tests.helpers import ROOT

SIMULATION = runpy.run_path(ROOT / "experiments" / "confound_simulation.py")


def columns(**covariates):
    table = pd.DataFrame(covariates)
    return Design.of(table, np.zeros(len(table)), len(table))


def adjusted(odds, y, subject=None, **covariates):
    subject = np.arange(len(y)) if subject is None else subject
    p = np.column_stack([expit(-odds), expit(odds)])
    held_out = Predictions(p, y.astype(int), subject, np.zeros(len(y), int))
    return adjusted_auc(held_out, columns(**covariates), 1)


def test_it_finds_the_auc_of_a_known_effect_behind_a_confound():
    rng = np.random.default_rng(0)
    age = rng.normal(size=4000)
    y = rng.random(4000) < expit(2 * age - 1)
    odds = 2 * age + y + rng.normal(size=4000)
    found = adjusted(odds, y, np.arange(4000) % 10, age=age)
    assert roc_auc_score(y, odds) > 0.9
    assert found["value"] == pytest.approx(norm.cdf(1 / 2**0.5), abs=0.02)


def test_a_site_with_one_class_does_not_count():
    rng = np.random.default_rng(0)
    site, y = np.repeat(["mixed", "only cases"], 20), np.arange(40) >= 12
    odds = rng.normal(size=40) + y + 5 * (site == "only cases")
    within = roc_auc_score(y[:20], odds[:20])
    assert adjusted(odds, y, place=site)["value"] == pytest.approx(within, abs=0.02)


def test_a_score_that_is_only_the_site_is_at_chance():
    site, y = np.arange(30) // 10, np.arange(30) % 10 < 2 + 3 * (np.arange(30) // 10)
    assert adjusted(site - 0.7, y, day=site)["value"] == pytest.approx(0.5)


def test_a_covariate_that_decides_the_label_leaves_no_figure():
    day = np.arange(200) // 5
    found = adjusted(np.random.default_rng(0).normal(size=200), day % 2, day=day)
    assert found == {"value": None, "low": None, "high": None}


def test_the_partial_correlation_is_the_textbooks():
    rng = np.random.default_rng(0)
    sex = rng.integers(0, 2, 50)
    y = 2 * sex + rng.normal(size=50)
    predicted = 3 * sex + 0.3 * y + rng.normal(size=50)
    (_, py, ps), (_, _, ys), _ = np.corrcoef([predicted, y, sex])
    estimates = Estimates(predicted, y, np.zeros(50), np.arange(50), np.zeros(50, int))
    expected = (py - ps * ys) / np.sqrt((1 - ps**2) * (1 - ys**2))
    assert partial_correlation(estimates, columns(sex=sex))["value"] == pytest.approx(
        expected, 1e-3
    )


@pytest.mark.parametrize("regression", [False, True])
@pytest.mark.parametrize("scenario", ["a U-shape in age", "ten days", "age, and a true effect"])
def test_a_quick_part_of_the_simulation(scenario, regression):
    runs = pd.DataFrame(SIMULATION["one_run"](scenario, 100, s, regression) for s in range(3))
    assert runs[["Mean score", "Mean alone"]].mean().min() > (0.5 if regression else 0.65)
    above_chance = runs["Mean adjusted"].mean() - (0 if regression else 0.5)
    assert (above_chance > 0.25 and runs["Above chance"].all()) == ("true" in scenario)
    assert (abs(above_chance) < 0.15) == ("true" not in scenario)
