"""On noise, no protocol may report a finding. `experiments/null_table.py` has the whole table."""

import runpy

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from eeggraphs import Cohort, compare, cross_validate, read_run
from eeggraphs.report import plot_roc
from eeggraphs.training import Classes
from tests.helpers import ROOT, auc

TABLE = runpy.run_path(ROOT / "experiments" / "null_table.py")
PROTOCOLS, simulate = TABLE["PROTOCOLS"], TABLE["simulate"]

pytestmark = pytest.mark.usefixtures("without_figures")


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_quick_part_of_the_null_table(protocol, monkeypatch):
    monkeypatch.setitem(TABLE["null_row"].__globals__, "NEW_ROWS", 400)
    monkeypatch.setitem(TABLE["COHORTS"], "small and uneven", (10, 0.25))
    row = TABLE["null_row"](protocol, "small and uneven", seeds=6)
    assert row["Above chance"] == 0
    assert row["Finds a winner"] < 0.2
    assert row[list(Classes.metrics)].min() > 0.8
    if not row["Notes a bias"]:
        assert row["Mean AUC"] == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize(
    ("protocol", "cohort"), [("by site", "unlike sites"), ("folds", "rare class")]
)
def test_every_interval_holds_its_truth_on_uneven_cohorts(protocol, cohort):
    row = TABLE["null_row"](protocol, cohort, seeds=6)
    assert row[list(Classes.metrics)].min() > 0.8


@pytest.mark.parametrize("protocol", ["loso", "trials"])
def test_a_quick_part_of_the_null_table_for_numbers(protocol):
    row = TABLE["null_row"](protocol, "uneven", seeds=4, regression=True)
    assert (row["r above 0"], row["Beats the mean"], row["Finds a winner"]) == (0, 0, 0)
    assert row["Mean r, plainly pooled"] < row["Mean r"] < 0.2
    assert (row["Notes a bias"] > 0.5) == (protocol == "loso")


def test_a_run_within_subject_has_the_mean_of_the_subjects_everywhere():
    cohort = simulate(PROTOCOLS["within a subject"], 4, 0.25, seed=0)
    settings = {"within_subject": True, "model.class_weights": "none"}
    result = compare(cohort, presets=["bandpower", "svm"], folds=2, settings=settings)
    for run in result.runs.values():
        by_subject = [own for _, own in run.predictions.groupby("subject")]
        expected = np.mean([roc_auc_score(own["label"], own["p_True"]) for own in by_subject])
        assert auc(run) == pytest.approx(expected) == run.metrics["windows"]["auc"]["value"]
        rates, hits = plot_roc({"run": run}).axes[0].lines[0].get_data()
        assert np.trapezoid(hits, rates) == pytest.approx(expected, abs=0.01)
        assert "Repeat the run" not in repr(run)
    assert result.table["difference"][1] == pytest.approx(result.table["auc"].diff()[1])
    assert "Repeat the run" in repr(read_run(ROOT / "tests/stored/v2/run"))


def test_with_one_subject_compare_says_that_it_made_no_test():
    cohort = simulate(PROTOCOLS["within a subject"], 1, 0.5, seed=0)
    result = compare(cohort, presets=["bandpower", "svm"], folds=2, within_subject=True)
    assert "no test was made" in result.overview()[0][0]
    assert "no interval from one subject" in result.runs["svm"].overview()[0][0]


@pytest.mark.parametrize(
    ("folds", "y", "noted"),
    [
        ("loso", [0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1], "Leaving one subject out"),
        ("site", [0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1], "can err either way"),
        ("loso", [0, 1] * 6, None),
        (2, [0, 0, 1, 1, 1, 1, 1, 1, 0, 0, 1, 1], None),
    ],
)
def test_folds_that_bias_the_auc_are_noted_despite_class_weights(folds, y, noted):
    x, place = np.random.default_rng(0).normal(size=(12, 2, 2)), np.arange(12)
    cohort = Cohort.from_features(x, y, place // 2, covariates={"site": place // 4})
    run = cross_validate(cohort, preset="bandpower", folds=folds)
    notes = [note for note in run.metrics["notes"] if "downwards" in note or "err" in note]
    assert [noted in note for note in notes] == ([True] if noted else [])
