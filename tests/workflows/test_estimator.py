import pickle

import mne
import numpy as np
import pytest
import torch
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import (
    GridSearchCV,
    StratifiedGroupKFold,
    cross_val_score,
    cross_validate,
)

from eeggraphs import EEGGraphClassifier, InputError
from eeggraphs.features import BandPower
from eeggraphs.presets import preset_names
from tests.custom import GIN
from tests.helpers import ELECTRODES, QUICK, quick, trials

X, Y, SUBJECT = trials()
NEW = trials(subjects=4, seed=1)[0]
EPOCHS = mne.EpochsArray(X * 1e-6, mne.create_info(ELECTRODES, 128, "eeg"), verbose="error")


def estimator(preset="bandpower", **options):
    return EEGGraphClassifier(preset, 128, ELECTRODES, **options)


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_fits_and_pickles(preset):
    fitted = estimator(preset, settings=quick(preset)).fit(X[:12], Y[:12])
    p = fitted.predict_proba(NEW)
    np.testing.assert_allclose(p.sum(axis=1), np.ones(12))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(NEW), p)


@pytest.mark.parametrize("labels", [("b", "a"), (2, 10), (-1, 1), (True, False)])
def test_predictions_are_the_users_labels_in_the_trials_order(labels):
    y = np.where(Y == "case", *labels)
    fitted = estimator().fit(X, y, groups=SUBJECT[::-1])
    assert fitted.classes_.tolist() == sorted(labels)
    np.testing.assert_array_equal(fitted.predict(NEW), y[:12])


def test_a_trials_prediction_depends_on_no_other_trial():
    fitted = estimator("dgcnn", settings=QUICK).fit(X, Y)
    np.testing.assert_allclose(
        fitted.predict_proba(NEW[5:6]), fitted.predict_proba(NEW)[5:6], atol=1e-6
    )


def test_epochs_give_what_their_array_gives():
    options = {"groups": SUBJECT, "cv": StratifiedGroupKFold(4), "scoring": "neg_log_loss"}
    expected = cross_val_score(estimator(), X, Y, **options)
    np.testing.assert_array_equal(
        cross_val_score(EEGGraphClassifier("bandpower"), EPOCHS, Y, **options), expected
    )
    assert expected.min() > np.log(0.5)


def test_a_grid_search_finds_the_band_that_differs():
    grid = {"features": [BandPower(["gamma"]), BandPower(["alpha"])]}
    search = GridSearchCV(estimator(), grid, cv=StratifiedGroupKFold(4), scoring="neg_log_loss")
    assert search.fit(X, Y, groups=SUBJECT).best_index_ == 1


def test_a_clone_is_unfitted_and_the_seed_decides_alone():
    first = estimator(None, model=GIN(5, 2), settings=QUICK)
    state = torch.get_rng_state()
    expected = first.fit(X, Y).predict_proba(NEW)
    assert torch.equal(torch.get_rng_state(), state)
    second = clone(first)
    assert is_classifier(second)
    with pytest.raises(NotFittedError):
        second.predict(NEW)
    np.testing.assert_array_equal(second.fit(X, Y).predict_proba(NEW), expected)
    assert not np.allclose(second.set_params(random_state=1).fit(X, Y).predict_proba(NEW), expected)


def test_validation_is_by_subject_or_not_at_all():
    early = estimator("dgcnn", settings=QUICK | {"model.keep_best": True})
    with pytest.raises(InputError, match="Give `fit` their `groups`"):
        early.fit(X, Y)
    model = early.fit(X, Y, groups=SUBJECT).model_
    assert len(model.seen_in_validation.subjects) == 2
    assert not model.seen_in_validation.subjects & model.seen_in_training.subjects


def test_metadata_routing_hands_the_groups_to_fit_and_their_lack_is_told(caplog):
    folds = StratifiedGroupKFold(2)
    with config_context(enable_metadata_routing=True):
        found = cross_validate(
            estimator(), X, Y, params={"groups": SUBJECT}, cv=folds, return_estimator=True
        )
    assert [len(own.model_.seen_in_training.subjects) for own in found["estimator"]] == [4, 4]
    assert "no `groups`" not in caplog.text
    cross_val_score(estimator(), X, Y, groups=SUBJECT, cv=folds)
    assert "`fit` got no `groups`" in caplog.text


@pytest.mark.parametrize("settings", [{}, {"data.preprocessing.reject_uv": 500}])
def test_fit_rejects_an_artefact_and_every_trial_is_predicted(settings, caplog):
    x = X.copy()
    x[4, 0, 100:130] += 3000
    fitted = estimator(settings=settings).fit(x, Y, groups=SUBJECT)
    assert len(fitted.model_.trained_on) == len(X) - 1
    x[7] = 0
    p = fitted.predict_proba(x)
    assert (p.shape, p[7].tolist()) == ((len(X), 2), [0.5, 0.5])
    assert "The trials 07 have no usable signal" in caplog.text
    np.testing.assert_allclose(p[4], fitted.predict_proba(x[4:5])[0], atol=1e-6)
    np.testing.assert_allclose(p[8:], fitted.predict_proba(X)[8:], atol=1e-6)
