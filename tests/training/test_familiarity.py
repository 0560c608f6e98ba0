"""A model's summary of its training data, on simulated cohorts."""

import base64
import json

import numpy as np
import pytest
import torch

from eeggraphs import Cohort
from eeggraphs.baselines import Logistic
from eeggraphs.data import EEGDataModule, Oversample
from eeggraphs.data.samples.augmenters import with_synthetic
from eeggraphs.training.familiarity import Summary
from tests.helpers import ELECTRODES, noise

INPUTS = {
    "power and graphs": {"features": ["band_power"], "graph": ["log_covariance", "plv"]},
    "log-covariance": {"features": ["log_covariance"], "graph": None},
    "covariance": {"features": ["band_covariance"], "graph": None},
    "signal": {"features": ["signal"], "graph": None},
}


def table(x, subject=None):
    subject = np.arange(len(x)) if subject is None else subject
    cohort = Cohort.from_features(x, subject % 2, subject, recording=np.arange(len(x)))
    return EEGDataModule(cohort, graph=None).load().samples


def people(count, seed, change=lambda x: x, seconds=12, **inputs):
    gains = np.exp(np.random.default_rng(seed).normal(0, 0.05, (count, len(ELECTRODES), 1)))
    x = [change(own * noise(seconds=seconds, seed=100 * seed + i)) for i, own in enumerate(gains)]
    cohort = Cohort.from_arrays(x, np.arange(count) % 2, range(count), 128, ELECTRODES)
    return EEGDataModule(cohort, **inputs).load().samples


def distances(summary, samples):
    return summary.distances(samples, samples.signature)


def test_distance_and_threshold_are_those_of_a_plain_loop():
    rng, subject = np.random.default_rng(0), np.arange(25).repeat(2)
    x = rng.normal(size=(25, 3, 4))[subject] + 0.1 * rng.normal(size=(50, 3, 4))
    x[3, 0, 0], x[:, 1, 1] = np.nan, 7.0
    new = 1.5 * rng.normal(size=(6, 3, 4))

    def size(rows, others):
        rows, others = (np.delete(a.reshape(len(a), -1), 5, axis=1) for a in (rows, others))
        z = (rows - np.nanmean(others, axis=0)) / np.nanstd(others, axis=0, ddof=1)
        return np.sqrt(np.nanmean(z**2, axis=1))

    left_out = np.concatenate([size(x[subject == s], x[subject != s]) for s in range(25)])
    threshold = np.quantile(left_out, 0.95, method="weibull")
    summary = Summary.of(table(x, subject))
    assert summary.threshold == pytest.approx(threshold, rel=1e-4)
    assert distances(summary, table(new)).distance == pytest.approx(size(new, x) / threshold, 1e-4)


@pytest.mark.parametrize("subjects", [4, 10, 40])
def test_few_new_people_of_the_same_cohort_are_flagged_however_few_it_was_fitted_on(subjects):
    rng = np.random.default_rng(0)
    everyone = table(rng.normal(size=(400, 6, 10)))
    shares = []
    for _ in range(20):
        is_training = rng.permutation(400) < subjects
        found = distances(Summary.of(everyone.take(is_training)), everyone.take(~is_training))
        shares.append((found.distance > 1).mean())
    assert 0 < np.mean(shares) < 0.09


def one_electrode(x):
    return x * np.where(np.array(ELECTRODES) == "C3", 0.3, 1)[:, None]


def more_beta(x):
    phases = np.random.default_rng(0).uniform(0, 6, (len(x), 1))
    return x + 20 * np.sin(2 * np.pi * 20 * np.arange(x.shape[1]) / 128 + phases)


def other_coupling(x):
    return x[np.random.default_rng(0).permutation(len(x))]


@pytest.mark.parametrize("inputs", INPUTS)
def test_the_cause_is_named(inputs):
    how = INPUTS[inputs]
    summary = Summary.of(people(20, 1, **how))
    assert (distances(summary, people(10, 2, **how)).distance > 1).sum() <= 2
    for change, cause in [
        (lambda x: 3 * x, "overall amplitude, which is higher"),
        (one_electrode, "electrode C3"),
        (more_beta, "beta band, whose power is higher"),
        (other_coupling, "coupling between the electrodes"),
    ]:
        found = distances(summary, people(4, 3, change, **how))
        assert (found.distance > 1).all(), cause
        assert cause in found.cause


def test_louder_and_quieter_recordings_together_still_differ_in_amplitude():
    how, gains = INPUTS["log-covariance"], iter([4, 1 / 4] * 2)
    found = distances(
        Summary.of(people(20, 1, **how)), people(4, 2, lambda x: next(gains) * x, **how)
    )
    assert "amplitude, which is higher or lower" in found.cause


def test_a_row_without_any_value_is_unfamiliar():
    x = np.random.default_rng(0).normal(size=(24, 3, 4))
    x[20] = np.nan
    samples = table(x)
    found = distances(Summary.of(samples.take(np.isfinite(samples.x[:, 0, 0]))), samples)
    assert found.distance[np.isnan(samples.x[:, 0, 0])] > 1


def test_a_shorter_recording_is_not_unfamiliar_for_that():
    how = INPUTS["log-covariance"]
    summary = Summary.of(people(20, 1, seconds=32, **how))
    assert (distances(summary, people(10, 2, seconds=4, **how)).distance > 1).sum() <= 2


def test_it_keeps_two_numbers_for_each_value_and_none_of_an_augmenter():
    rng = np.random.default_rng(0)
    train = table(rng.normal(size=(31, 3, 4)))
    summary = Summary.of(train)
    assert len(base64.b64decode(summary.moments)) == 2 * 12 * 4
    assert Summary.of(Oversample()(train)) == summary
    assert Summary.of(with_synthetic(train, np.full((2, 3, 4), 50, "f"), np.arange(2))) == summary


def test_too_few_subjects_give_no_summary():
    train = table(np.random.default_rng(0).normal(size=(8, 3, 4)), np.arange(8) % 2)
    assert Logistic().initialize(train).training_distances(train) is None


def test_it_comes_along_with_the_weights(tmp_path):
    train = table(np.random.default_rng(0).normal(size=(12, 3, 4)))
    model, other = Logistic().initialize(train), Logistic()
    torch.save(model.state_dict(), tmp_path / "weights.pt")
    other.load_state_dict(torch.load(tmp_path / "weights.pt"))
    assert other.training_record.summary == model.training_record.summary is not None


def laboratory(count, place, seed, spread=1.0):
    """People whose 60 values are shifted in a way that the laboratory's `place` decides."""
    shift = 2.5 * np.random.default_rng(place).normal(size=(6, 10))
    return shift + spread * np.random.default_rng([seed, place, 1]).normal(size=(count, 6, 10))


def flagged(summary, x):
    return (distances(summary, table(x)).distance > 1).mean()


@pytest.mark.parametrize("sizes", [(40, 40), (70, 12), (25, 25, 25)])
def test_a_laboratory_between_the_kinds_of_training_is_unfamiliar(sizes):
    train = [laboratory(size, place, 0) for place, size in enumerate(sizes)]
    summary = Summary.of(table(np.concatenate(train)))
    assert sorted(kind.subjects for kind in summary.kinds) == pytest.approx(sorted(sizes), abs=2)
    new = [laboratory(100, place, 1) for place in range(len(sizes))]
    assert flagged(summary, np.concatenate(new)) <= 0.1
    assert flagged(summary, (new[0] + new[1]) / 2) > 0.85
    assert Summary.from_spec(json.loads(json.dumps(summary.spec()))) == summary


@pytest.mark.parametrize("alike", [True, False])
def test_a_wild_tenth_does_not_hide_another_laboratory(alike):
    def mixed(count, seed):
        wild = laboratory(count // 10, 0, seed + 10, spread=1 if alike else 10)
        return np.concatenate([laboratory(count - len(wild), 0, seed), wild + 20 * alike])

    summary = Summary.of(table(mixed(80, 0)))
    assert flagged(summary, laboratory(100, 1, 0)) > 0.85
    assert flagged(summary, laboratory(400, 0, 1)) <= 0.1 + 0.05 * alike
    assert (flagged(summary, mixed(400, 1)[-40:]) < 0.3) == alike  # Then they are a kind.


def test_a_group_shows_a_shift_that_each_member_hides_but_not_that_of_a_class():
    x = laboratory(80, 0, 0)
    x[1::2, 0] += 1.5  # The cases.
    summary = Summary.of(table(x))
    for seed in range(1, 11):
        controls = laboratory(40, 0, seed)
        cases = controls + 1.5 * (np.arange(6) == 0)[:, None]
        assert max(distances(summary, table(group)).group for group in (controls, cases)) < 1
    found = distances(summary, table(controls + 0.5))
    assert (found.distance > 1).mean() < 0.5 < 1 < found.group
    assert distances(summary, table(controls + 0.5, np.arange(40) % 4)).group == 0
    assert len(tuple(found)) == 3
