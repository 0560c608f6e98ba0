"""The Brier score, the calibration slope, and the scale and offset that mend them."""

import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from scipy.special import expit, softmax
from sklearn.metrics import brier_score_loss

from eeggraphs.evaluation import Estimates, Predictions, calibration
from eeggraphs.training import Classes, Number


def predictions(odds, y, subject=None, **options):
    subject = np.arange(len(y)) if subject is None else subject
    p = np.column_stack([expit(-odds), expit(odds)])
    return Predictions(p, y.astype(int), subject, np.zeros(len(y), int), **options)


def timid(count, seed, shift=0.0):
    """Log-odds that are half of the true ones, less `shift`."""
    rng = np.random.default_rng(seed)
    odds = rng.normal(size=count)
    return odds, rng.random(count) < expit(2 * odds + shift)


def test_the_figures_are_scikit_learns_and_those_of_maximum_likelihood():
    odds, y = timid(200, 0, shift=-1.5)
    found = calibration.of_classes(predictions(odds, y), 1)
    fit = minimize(lambda w: np.logaddexp(0, (1 - 2 * y) * (w[0] * odds + w[1])).sum(), [1, 0])
    assert found["calibration_slope"]["value"] == pytest.approx(fit.x[0], abs=1e-4)
    assert found["brier"]["value"] == pytest.approx(brier_score_loss(y, expit(odds)))


def test_the_brier_score_of_three_classes_is_scikit_learns():
    rng = np.random.default_rng(0)
    p, y = softmax(rng.normal(size=(30, 3)), axis=1), np.arange(30) % 3
    found = calibration.of_classes(Predictions(p, y, np.arange(30), np.zeros(30, int)), None)
    assert found["brier"]["value"] == pytest.approx(brier_score_loss(y, p))


def test_the_slopes_interval_holds_the_truth_also_where_rows_repeat_a_subject():
    held = []
    for seed in range(100):
        odds, y = (own.repeat(5) for own in timid(80, seed))
        slope = calibration.of_classes(predictions(odds, y, np.arange(80).repeat(5)), 1)
        held.append(slope["calibration_slope"]["low"] < 2 < slope["calibration_slope"]["high"])
    assert 0.9 <= np.mean(held) < 1


def test_a_perfect_ranking_has_no_slope():
    found = calibration.of_classes(predictions(np.arange(6.0), np.arange(6) > 2), 1)
    assert found["calibration_slope"] == {"value": None, "low": None, "high": None}


def test_within_subject_each_person_counts_alike():
    odds, y = timid(110, 0)
    found = calibration.of_classes(
        predictions(odds, y, np.arange(110) // 100, within_subject=True), 1
    )
    each = [brier_score_loss(y[rows], expit(odds[rows])) for rows in (slice(100), slice(100, 110))]
    assert found["brier"]["value"] == pytest.approx(np.mean(each))


def test_a_numbers_slope_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    predicted = 50 + rng.normal(size=40)
    y = 3 * predicted + rng.normal(size=40)
    found = calibration.of_numbers(Estimates(predicted, y, np.full(40, 50), np.arange(40), 0 * y))
    assert found["calibration_slope"]["value"] == pytest.approx(np.polyfit(predicted, y, 1)[0])


def calibrated(odds, y, balanced):
    target, logits = Classes(["a", "b"]), torch.tensor(np.column_stack([-odds, odds]) / 2)
    target.calibrate(logits, torch.tensor(y).long(), torch.arange(len(y)), balanced)
    return float(target.scale), float(target.offset.diff())


def test_calibration_finds_the_true_scale_and_the_offset_for_the_shares_it_assumes():
    odds, y = timid(20_000, 0, shift=-2)
    assert calibrated(odds, y, balanced=False) == pytest.approx((2, -2), abs=0.08)
    equal = -2 - np.log(y.mean() / (1 - y.mean()))
    assert calibrated(odds, y, balanced=True) == pytest.approx((2, equal), abs=0.08)


def test_calibration_neither_reverses_nor_explodes():
    odds = np.linspace(-1, 1, 20)
    assert 0 < calibrated(odds, odds < 0, True)[0] < 0.5
    assert 1 < calibrated(odds, odds > 0, True)[0] < 20
    odds, y = timid(2000, 0)
    assert calibrated(100 * odds, y, False)[0] == pytest.approx(0.02, rel=0.15)


def test_a_number_is_calibrated_by_its_recordings_means():
    rng, target = np.random.default_rng(0), Number("age")
    truth = rng.normal(size=500).repeat(20)
    outputs = torch.tensor((truth - 1) / 3 + 0.1 * rng.normal(size=len(truth)))[:, None]
    target.calibrate(outputs, torch.tensor(truth), torch.arange(500).repeat_interleave(20), False)
    assert (float(target.scale), float(target.offset)) == pytest.approx((3, 1), abs=0.04)
