"""Where a covariate makes the folds, each is scored alone. All data are simulated noise."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from statsmodels.api import OLS, Logit

from eeggraphs import Cohort, compare, cross_validate, read_run
from eeggraphs.evaluation import Predictions, evaluate
from eeggraphs.report import plot_roc
from eeggraphs.training import Classes, Number

TARGET = Classes(["no", "yes"], "yes")
SITE = np.repeat([0, 1, 2], [40, 30, 10])
IS_CASE = np.concatenate([np.arange(40) < 32, np.arange(30) < 6, np.arange(10) < 5])


def table_of(odds, is_case=IS_CASE, fold=SITE):
    p = expit(odds)
    columns = {"label": np.where(is_case, "yes", "no"), "p_no": 1 - p, "p_yes": p}
    return pd.DataFrame({"repeat": 0, "fold": fold, "subject": range(len(p)), **columns})


def shifted(seed):
    """The site with most cases gets the highest scores."""
    return np.array([2, -2, 0])[SITE] + np.random.default_rng(seed).normal(size=80)


def test_each_metric_is_the_mean_of_the_sites_own_by_their_size():
    odds = shifted(0)
    found = TARGET.evaluate(table_of(odds), by_fold=True)
    for name, score, given in [
        ("auc", roc_auc_score, odds),
        ("balanced_accuracy", balanced_accuracy_score, odds > 0),
    ]:
        each = [score(IS_CASE[site == SITE], given[site == SITE]) for site in range(3)]
        assert found[name]["value"] == pytest.approx(np.average(each, weights=[40, 30, 10]))
        assert found[name]["low"] < 0.5 < found[name]["high"]
    fit = Logit(IS_CASE, np.column_stack([odds, np.eye(3)[SITE]])).fit(disp=0)
    assert found["calibration_slope"]["value"] == pytest.approx(fit.params[0], abs=1e-4)
    assert TARGET.evaluate(table_of(odds))["auc"]["low"] > 0.5  # Pooled, the same noise passes.


def test_the_interval_holds_chance_at_unlike_sites():
    tables = [table_of(shifted(seed)) for seed in range(100)]
    found = [evaluate(TARGET.held_out(table, by_fold=True), 1)["auc"] for table in tables]
    assert np.mean([auc["low"] < 0.5 < auc["high"] for auc in found]) >= 0.93
    assert np.mean([auc["high"] - auc["low"] for auc in found]) < 0.55


def test_a_number_is_correlated_within_the_sites():
    rng = np.random.default_rng(0)
    y, predicted = 3 * SITE + rng.normal(size=(2, 80))
    table = table_of(0 * y).assign(label=y, predicted=predicted, training_mean=3.0)
    found = Number("age").evaluate(table, by_fold=True)
    y_within, p_within = (OLS(v, np.eye(3)[SITE]).fit().resid for v in (y, predicted))
    assert found["pearson"]["value"] == pytest.approx(stats.pearsonr(y_within, p_within)[0])
    assert found["r2"]["value"] == pytest.approx(
        1 - ((y - predicted) ** 2).sum() / (y_within**2).sum()
    )
    slope = OLS(y, np.column_stack([predicted, np.eye(3)[SITE]])).fit().params[0]
    assert found["calibration_slope"]["value"] == pytest.approx(slope)
    assert found["pearson"]["low"] < 0 < 0.5 < Number("age").evaluate(table)["pearson"]["low"]


def test_a_persons_runs_are_scored_apart_unless_their_class_shares_are_the_same():
    odds = shifted(0)
    unlike = table_of(odds).assign(subject="unlike")
    alike = table_of(odds, np.arange(80) % 2 == 0).assign(subject="alike")
    held_out = Predictions.from_table(pd.concat([unlike, alike]), TARGET.names, True, by_fold=True)
    apart = TARGET.evaluate(table_of(odds), by_fold=True)["auc"]["value"]
    pooled = roc_auc_score(np.arange(80) % 2 == 0, odds)
    assert evaluate(held_out, 1)["auc"]["value"] == pytest.approx((apart + pooled) / 2)


def sites(y, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(80, 3, 2)) + 2 * rng.normal(size=(3, 3, 2))[SITE]
    names = np.array(["north", "south", "west"])[SITE]
    return Cohort.from_features(x, y, np.arange(80), covariates={"site": names})


def test_a_run_by_site_shows_each_site_in_its_output_and_its_report(tmp_path):
    result = compare(sites(IS_CASE), tmp_path, presets=["bandpower", "svm"], folds="site")
    run = read_run(tmp_path / "bandpower")
    folds = [rows for _, rows in run.predictions.groupby("fold")]
    each = [roc_auc_score(rows["label"], rows["p_True"]) for rows in folds]
    rows = run.metrics["by_fold"]
    assert {name: row["n_subjects"] for name, row in rows.items()} == {
        "north": 40,
        "south": 30,
        "west": 10,
    }
    assert [row["auc"]["value"] for row in rows.values()] == pytest.approx(each)
    expected = np.average(each, weights=[40, 30, 10])
    assert run.metrics["recordings"]["auc"]["value"] == pytest.approx(expected)
    rates, hits = plot_roc({"run": run}).axes[0].lines[0].get_data()
    assert np.trapezoid(hits, rates) == pytest.approx(expected, abs=0.01)
    assert result.table["difference"][1] == pytest.approx(result.table["auc"].diff()[1])
    assert f"Site south, 30 subjects: AUC {each[1]:.3f}" in repr(run)
    for page in (tmp_path / "report.html", run.path / "report.html"):
        assert "<td>south</td>" in page.read_text()
    assert not [note for note in run.metrics["notes"] if "downwards" in note or "pool" in note]


@pytest.mark.usefixtures("without_figures")
def test_a_site_that_lacks_a_class_makes_the_run_pool_and_say_so():
    run = cross_validate(sites(IS_CASE & (SITE < 2)), preset="bandpower", folds="site")
    pooled = roc_auc_score(run.predictions["label"], run.predictions["p_True"])
    assert run.metrics["recordings"]["auc"]["value"] == pytest.approx(pooled)
    (note,) = (note for note in run.metrics["notes"] if "either way" in note)
    assert "'site' west lacks a class" in note
    assert "either way" in run.overview()[0][0]
    assert run.metrics["by_fold"]["west"]["auc"]["value"] is None


@pytest.mark.usefixtures("without_figures")
def test_a_run_says_where_the_errors_of_a_number_cannot_be_trusted():
    y = np.random.default_rng(5).normal(size=80)
    for labels, expected in [(y, []), (y + 3 * SITE, ["differs by"]), (np.exp(y), ["is skewed"])]:
        settings = {"data.regression": True}
        run = cross_validate(sites(labels), preset="bandpower", folds="site", settings=settings)
        notes = " ".join(run.metrics["notes"])
        assert [words for words in ("differs by", "is skewed") if words in notes] == expected
        assert "not shown to be better" in run.overview()[0][0]
