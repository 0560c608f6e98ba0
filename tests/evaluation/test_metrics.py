from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, norm, ttest_rel
from sklearn import metrics as reference
from statsmodels.stats.multitest import multipletests

from eeggraphs.auditing.permutation import shuffled_labels
from eeggraphs.evaluation import Predictions, evaluate, holm, paired_differences, pooled_differences
from eeggraphs.evaluation.metrics import resample, weighted_metrics


def predictions(scores, y, subject=None):
    p = 1 / (1 + np.exp(-scores))
    subject = np.arange(len(y)) if subject is None else subject
    return Predictions(np.column_stack([1 - p, p]), y, subject, 0 * y)


@pytest.mark.parametrize(("classes", "positive"), [(2, 0), (2, 1), (3, None)])
def test_metrics_and_their_resamples_agree_with_scikit_learn(classes, positive):
    rng = np.random.default_rng(0)
    y, subject = rng.integers(0, classes, 200), np.arange(200) // 8
    p = rng.integers(1, 6, (200, classes)) + 1.0 * np.eye(classes)[y]  # With many ties.
    p /= p.sum(axis=1, keepdims=True)
    held_out = Predictions(p, y, subject, 0 * y)
    weights, called = resample(held_out, 3), p.argmax(axis=1)
    found, chosen = (
        weighted_metrics(held_out, weights, positive),
        range(classes) if positive is None else [positive],
    )
    for i, by_subject in enumerate(weights):
        w = {"sample_weight": by_subject[subject]}

        def mean(score, flip=False, w=w):
            return np.mean([score((y == c) ^ flip, (called == c) ^ flip, **w) for c in chosen])

        expected = {
            "auc": np.mean([reference.roc_auc_score(y == c, p[:, c], **w) for c in chosen]),
            "accuracy": reference.accuracy_score(y, called, **w),
            "balanced_accuracy": reference.balanced_accuracy_score(y, called, **w),
            "sensitivity": mean(reference.recall_score),
            "specificity": mean(reference.recall_score, flip=True),
            "ppv": mean(reference.precision_score),
            "npv": mean(reference.precision_score, flip=True),
            "f1": mean(reference.f1_score),
        }
        assert {name: values[i] for name, values in found.items()} == pytest.approx(expected)
    assert (
        evaluate(held_out, positive)["confusion_matrix"]
        == reference.confusion_matrix(y, called).tolist()
    )


def test_more_windows_of_the_same_subjects_do_not_narrow_the_interval():
    y = np.arange(40) % 2
    scores = y + np.random.default_rng(0).normal(size=40)
    once = evaluate(predictions(scores, y), 1)["auc"]
    assert evaluate(predictions(scores.repeat(50), y.repeat(50), np.arange(40).repeat(50)), 1)[
        "auc"
    ] == pytest.approx(once)


def test_the_interval_covers_the_true_auc():
    rng, y, truth = np.random.default_rng(0), np.arange(60) % 2, 0.7602  # Phi(1 / sqrt(2))
    intervals = [evaluate(predictions(y + rng.normal(size=60), y), 1)["auc"] for _ in range(150)]
    assert 0.89 < np.mean([i["low"] < truth < i["high"] for i in intervals]) < 0.99


def test_an_undefined_metric_is_none():
    result = evaluate(predictions(np.full(4, -1.0), np.array([0, 0, 1, 1])), 1)
    assert (result["ppv"]["value"], result["auc"]["value"], result["sensitivity"]["value"]) == (
        None,
        0.5,
        0,
    )


def test_holm():
    p = np.random.default_rng(0).random(9) ** 3
    np.testing.assert_allclose(holm(p), multipletests(p, method="holm")[1])


@pytest.mark.parametrize(("count", "rows"), [(2, 1), (2, 5), (5, 3)])
def test_the_false_positive_rate_of_a_comparison(count, rows):
    """Equally good pipelines, whose errors are shared within a subject and partly between them."""
    rng, subject, alarms = np.random.default_rng(0), np.arange(40).repeat(rows), []
    for _ in range(500):
        shared = subject % 2 + 0.7 * rng.normal(size=40)[subject]
        errors = 0.7 * rng.normal(size=(count, 40))[:, subject] + 0.2 * rng.normal(
            size=(count, len(subject))
        )
        pipelines = {
            str(i): predictions(shared + own, subject % 2, subject) for i, own in enumerate(errors)
        }
        alarms.append((paired_differences(pipelines, 1)["p_holm"] < 0.05).any())
    assert 0.005 < np.mean(alarms) <= 0.06


def test_a_real_difference_is_found_and_a_copy_is_not_different():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    good, poor = (predictions(shift * y + rng.normal(size=80), y) for shift in (2.5, 0.3))
    table = paired_differences({"poor": poor, "good": good, "copy": good}, 1)
    aucs = [reference.roc_auc_score(y, p.probabilities[:, 1]) for p in (poor, good)]
    assert list(table.index) == ["good", "copy", "poor"]
    assert table.loc["poor", "difference"] == pytest.approx(aucs[0] - aucs[1])
    assert table.loc["poor", "difference_high"] < 0
    assert (table.loc["poor", "p_holm"] < 0.001, table.loc["copy", "p_holm"]) == (True, 1)


def test_the_pooled_interval_covers_the_mean_difference_of_cohorts():
    """A score that the label shifts by `d` has the AUC Φ(d / √2)."""
    rng, covered = np.random.default_rng(0), []
    shifts = {30: (1.5, 0.5), 50: (1.0, 1.0), 80: (2.0, 1.2)}
    truth = np.mean([np.diff(norm.cdf(np.array(own) / 2**0.5)) for own in shifts.values()])
    for _ in range(300):
        cohorts = []
        for count, own in shifts.items():
            y, shared = np.arange(count) % 2, 0.8 * rng.normal(size=count)
            scores = [shift * y + shared + 0.6 * rng.normal(size=count) for shift in own]
            cohorts.append(({"a": predictions(scores[0], y), "b": predictions(scores[1], y)}, 1))
        row = pooled_differences(cohorts, reference="a").loc["b"]
        covered.append(row["difference_low"] < truth < row["difference_high"])
    assert 0.92 < np.mean(covered) < 0.98


def test_labels_move_between_subjects_or_within_one():
    subject, y = np.array([0, 0, 1, 1, 1, 2, 3, 3]), np.array([0, 0, 1, 1, 1, 1, 0, 1])
    shuffled = shuffled_labels(y, subject, 200)
    assert (shuffled[:, 0] == shuffled[:, 1]).all()
    assert (shuffled[:, 2] == shuffled[:, 4]).all()
    assert (shuffled[:, [0, 2, 5]].sum(axis=1) == 2).all()
    assert (shuffled[:, 6] != shuffled[:, 7]).all()
    assert len(np.unique(shuffled, axis=0)) == 6


def test_a_perfect_score_on_few_subjects_has_a_wide_interval():
    y = np.arange(10) % 2
    exact = binomtest(5, 5).proportion_ci().low
    assert evaluate(predictions(y - 0.5, y), 1)["sensitivity"] == pytest.approx(
        {"value": 1, "low": exact, "high": 1}
    )


def of_trials(rng, subjects, shift=0.0, spread=0.0, trials=40):
    """Each subject has both classes, which their own shift sets apart."""
    y, subject = np.arange(subjects * trials) % 2, np.arange(subjects).repeat(trials)
    shifts = shift + spread * rng.normal(size=subjects)
    held_out = predictions(shifts[subject] * (y - 0.5) + rng.normal(size=len(y)), y, subject)
    return replace(held_out, within_subject=True)


@pytest.mark.parametrize("subjects", [2, 3, 5, 9])
def test_the_interval_covers_the_truth_with_few_subjects(subjects):
    rng, truth = np.random.default_rng(0), norm.cdf(1 / (2 + 0.7**2) ** 0.5)
    found = [evaluate(of_trials(rng, subjects, 1, 0.7), 1)["auc"] for _ in range(200)]
    assert 0.92 <= np.mean([own["low"] < truth < own["high"] for own in found]) < 1


@pytest.mark.parametrize(("cases", "controls"), [(1, 2), (3, 27), (5, 4)])
def test_the_interval_covers_the_truth_with_a_small_class(cases, controls):
    rng, y = np.random.default_rng(0), np.repeat([1, 0], [cases, controls])
    found = [evaluate(predictions(y + rng.normal(size=len(y)), y), 1)["auc"] for _ in range(200)]
    assert np.mean([own["low"] < norm.cdf(0.5**0.5) < own["high"] for own in found]) >= 0.92


def test_a_share_of_subjects_has_the_exact_binomial_interval():
    y, scores = np.repeat([1, 0], [12, 30]), np.repeat([1.0, -1, 1, -1], [9, 3, 4, 26])
    found = evaluate(predictions(scores, y), 1)
    for name, counts in {"sensitivity": (9, 12), "ppv": (9, 13), "accuracy": (35, 42)}.items():
        exact = binomtest(*counts).proportion_ci()
        assert (found[name]["low"], found[name]["high"]) == pytest.approx(tuple(exact))


def test_one_subject_in_each_class_tells_next_to_nothing_and_allows_no_test():
    rng, y = np.random.default_rng(0), np.repeat([0, 1], 50)
    pipelines = {name: predictions(y + rng.normal(size=100), y, y) for name in "ab"}
    auc = evaluate(pipelines["a"], 1)["auc"]
    assert auc["high"] - auc["low"] > 0.95
    assert paired_differences(pipelines, 1)["p_holm"].isna().all()


def test_within_subject_knowing_each_ones_class_shares_earns_nothing():
    rng, subject = np.random.default_rng(0), np.arange(8).repeat(260)
    share = np.where(subject % 2, 0.75, 0.25)
    y = (rng.random(len(share)) < share).astype(int)
    pooled = predictions(4 * (share - 0.5) + rng.normal(size=len(y)), y, subject)
    each = [
        reference.roc_auc_score(y[subject == i], pooled.probabilities[subject == i, 1])
        for i in range(8)
    ]
    auc = evaluate(replace(pooled, within_subject=True), 1)["auc"]
    assert auc["value"] == pytest.approx(np.mean(each))
    assert auc["low"] < 0.5 < auc["high"] < 0.65 < evaluate(pooled, 1)["auc"]["value"]


def test_within_subject_a_comparison_is_students_paired_test():
    rng = np.random.default_rng(0)
    pipelines = {"a": of_trials(rng, 7, 1.2, 0.3), "b": of_trials(rng, 7, 0.6, 0.3)}
    each = [
        [reference.roc_auc_score(own.y[:40], p) for p in own.probabilities[:, 1].reshape(7, 40)]
        for own in pipelines.values()
    ]
    row, expected = paired_differences(pipelines, 1).loc["b"], ttest_rel(each[1], each[0])
    assert row["p_value"] == pytest.approx(expected.pvalue)
    assert tuple(row[["difference_low", "difference_high"]]) == pytest.approx(
        tuple(expected.confidence_interval())
    )


def test_a_subject_who_was_tested_on_one_class_does_not_count_for_the_auc():
    whole = of_trials(np.random.default_rng(0), 4, 1)
    odd = replace(whole, y=np.where(whole.subject == 3, 1, whole.y))
    rest = replace(of_trials(np.random.default_rng(0), 3), probabilities=whole.probabilities[:120])
    assert evaluate(odd, 1)["auc"]["value"] == pytest.approx(evaluate(rest, 1)["auc"]["value"])


def test_subjects_who_train_each_others_models_widen_the_interval():
    """Each is scored by its likeness to the others' class means, so the true AUC is 0.5."""
    rng, covered = np.random.default_rng(0), []
    subject, y = np.arange(12).repeat(10), np.arange(120) % 2
    for _ in range(300):
        x = rng.normal(size=(120, 8))
        own = (x * (y - 0.5)[:, None]).reshape(12, 10, 8).sum(axis=1)
        held_out = predictions((x * (own.sum(axis=0) - own)[subject]).sum(axis=1) / 20, y, subject)
        found = [evaluate(replace(held_out, reused=flag), 1)["auc"] for flag in (False, True)]
        covered.append([auc["low"] < 0.5 < auc["high"] for auc in found])
    naive, widened = np.mean(covered, axis=0)
    assert naive < 0.91 < 0.93 < widened


@pytest.mark.parametrize("windows", [1, 10])
def test_a_rare_class_that_is_all_found_keeps_its_uncertainty(windows):
    y = np.repeat([1, 0], [5, 500])
    scores = np.r_[np.ones(5), np.linspace(-5, -0.1, 490), np.linspace(0.1, 2, 10)]
    held_out = predictions(*(rows.repeat(windows) for rows in (scores, y, np.arange(505))))
    found, least = evaluate(held_out, 1), binomtest(5, 5).proportion_ci().low
    assert found["sensitivity"]["low"] == pytest.approx(least)
    assert found["balanced_accuracy"]["low"] == pytest.approx((least + 0.98) / 2, abs=0.002)
    assert found["auc"]["low"] == pytest.approx(least * found["auc"]["value"])
    assert found["accuracy"]["low"] > 0.95


@pytest.mark.parametrize("classes", [2, 3])
def test_a_rare_class_that_is_all_missed_does_not_put_noise_below_chance(classes):
    y = np.r_[np.zeros(3, int), 1 + np.arange(300) % (classes - 1)]
    for seed in range(16):
        p = np.random.default_rng(seed).dirichlet([1, *[5] * (classes - 1)], 303)
        p[:3] = np.eye(classes)[1]
        found = evaluate(Predictions(p, y, np.arange(303), 0 * y), None)["balanced_accuracy"]
        assert found["high"] > 1 / classes + 0.15


def test_the_floor_at_the_number_of_subjects_does_not_cancel_the_reuse_factor():
    y = np.arange(80) % 2
    coin = replace(predictions(np.resize([1.0, 1, -1, -1], 80), y), reused=True)
    accuracy, exact = evaluate(coin, 1)["accuracy"], binomtest(20, 40).proportion_ci()
    assert (accuracy["low"], accuracy["high"]) == pytest.approx(tuple(exact))
