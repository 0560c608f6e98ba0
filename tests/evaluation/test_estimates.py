"""The metrics of a regression, against scikit-learn, SciPy and simulations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error

from eeggraphs.evaluation import Estimates, paired_differences
from eeggraphs.evaluation.estimates import beats_the_mean


def estimates(predicted, y, subject=None, training_mean=0.0, **options):
    subject = np.arange(len(y)) if subject is None else subject
    return Estimates(predicted, y, training_mean + 0 * y, subject, 0 * subject, **options)


def uneven(seed=0):
    """Nine subjects with one to five rows, and a mean that dwarfs the spread."""
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(9), [1, 5, 2, 1, 3, 1, 4, 2, 1])
    y = 2000 + rng.exponential(size=len(subject))
    return estimates(y + rng.normal(0, 0.7, len(y)), y, subject, 2001.0)


def reference(own, rows):
    y, predicted, baseline = own.y[rows], own.predicted[rows], own.training_mean[rows]
    errors = mean_absolute_error(y, predicted), mean_absolute_error(y, baseline)
    return {
        "mae": errors[0],
        "baseline_mae": errors[1],
        "mae_reduction": errors[1] - errors[0],
        "rmse": root_mean_squared_error(y, predicted),
        "baseline_rmse": root_mean_squared_error(y, baseline),
        "rmse_reduction": np.linalg.norm([y - baseline, y - predicted], axis=1)
        @ [1, -1]
        / len(y) ** 0.5,
        "r2": r2_score(y, predicted),
        "pearson": stats.pearsonr(y, predicted)[0],
    }


def test_each_metric_with_all_subjects_and_without_each():
    own = uneven()
    found = own.without_each_subject()
    for place, left_out in enumerate(range(-1, 9)):
        expected = reference(own, own.subject != left_out)
        assert {name: values[place] for name, values in found.items()} == pytest.approx(expected)


def test_repeats_and_subjects_own_models_are_averaged_and_not_pooled():
    a, b = uneven(0), uneven(1)
    fields = {name: np.r_[getattr(a, name), getattr(b, name)] for name in ("predicted", "y")}
    halves = np.repeat([0, 1], len(a.y))
    repeats = replace(estimates(**fields, subject=np.tile(a.subject, 2)), repeat=halves)
    within = estimates(**fields, subject=halves, within_subject=True)
    for name in ("rmse", "r2", "pearson"):
        expected = np.mean([reference(own, slice(None))[name] for own in (a, b)])
        assert repeats.summary()[name]["value"] == pytest.approx(expected)
        assert within.summary()[name]["value"] == pytest.approx(expected)


def test_the_intervals_hold_the_truth_although_a_subjects_rows_are_alike():
    truth = {"mae": (2 / np.pi) ** 0.5, "rmse": 1, "r2": 0.5, "pearson": 0.5**0.5}
    subject, hits = np.repeat(np.arange(30), 4), []
    for seed in range(300):
        predicted, error = np.random.default_rng(seed).normal(size=(2, 30))[:, subject]
        found = estimates(predicted, predicted + error, subject).summary()
        hits.append([found[k]["low"] < value < found[k]["high"] for k, value in truth.items()])
    np.testing.assert_allclose(np.mean(hits, axis=0), 0.945, atol=0.035)


@pytest.mark.parametrize("folds", [5, 20])
def test_pooling_folds_gives_no_correlation_to_a_model_without_a_signal(folds):
    y, fold = np.random.default_rng(0).normal(50, 10, 20), np.arange(20) % folds
    means = np.array([y[fold != own].mean() for own in fold])
    assert stats.pearsonr(means, y)[0] < -0.25
    for predicted in (means.astype(np.float32).astype(float), np.full(20, 42.0)):
        found = estimates(predicted, y, training_mean=means, reused=True).summary()
        assert found["pearson"]["value"] == 0


def test_a_model_with_a_signal_keeps_its_plain_correlation():
    rng = np.random.default_rng(0)
    y = rng.normal(size=20)
    predicted, means = y + rng.normal(size=20), (y.sum() - y) / 19
    found = estimates(predicted, y, training_mean=means).summary()["pearson"]["value"]
    assert found == pytest.approx(stats.pearsonr(predicted, y)[0])


@pytest.mark.parametrize("subjects", [1, 2])
def test_what_too_few_subjects_leave_undefined_is_none(subjects):
    found = estimates(np.arange(subjects) + 1.0, 3.0 * np.arange(subjects)).summary()
    assert (found["mae"]["value"], found["r2"]["low"]) == (1, None)
    assert (found["r2"]["value"] is None) == (subjects == 1)


def test_the_median_of_a_skewed_number_does_not_beat_the_mean():
    rng = np.random.default_rng(0)
    y = np.where(rng.random(200) < 0.7, 0.0, rng.integers(4, 20, 200))
    median, informed = (estimates(p, y, training_mean=y.mean()).summary() for p in (0 * y, 0.9 * y))
    assert median["mae_reduction"]["low"] > 0
    assert (beats_the_mean(median), beats_the_mean(informed)) == (False, True)
    assert median["pearson"] == {"value": 0, "low": None, "high": None}


@pytest.mark.parametrize("unit", [1, 1e-13])
def test_a_comparison_is_the_paired_t_test_of_the_absolute_errors(unit):
    y, near, far = unit * np.random.default_rng(0).normal(size=(3, 25)) * [[1], [0.5], [1]]
    pipelines = {"far": estimates(y + far, y), "near": estimates(y + near, y)}
    table = paired_differences(pipelines, None, "mae")
    expected = stats.ttest_rel(np.abs(far), np.abs(near))
    assert list(table.index) == ["near", "far"]
    found = table.loc["far", ["p_value", "difference_low", "difference_high"]].tolist()
    assert found == pytest.approx(
        [expected.pvalue, *expected.confidence_interval()], abs=0, rel=1e-6
    )
