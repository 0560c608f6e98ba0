"""`align`, on simulated data."""

import numpy as np
import pytest
import torch
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_logeuclid

from eeggraphs import Cohort, InputError
from eeggraphs.data import EEGDataModule
from eeggraphs.models import GCNN, BrainNetCNN
from tests.helpers import ELECTRODES, identical, noise

SUBJECT, Y = np.arange(6).repeat(4), np.arange(24) % 2


def signals(**settings):
    x = [(1 + s) * noise(seconds=4, seed=i) for i, s in enumerate(SUBJECT)]
    return EEGDataModule(Cohort.from_arrays(x, Y, SUBJECT, 128, ELECTRODES), **settings).load()


def features(x, y, subject, align, recording=None, **covariates):
    cohort = Cohort.from_features(x, y, subject, recording=recording, covariates=covariates or None)
    return EEGDataModule(cohort, graph=None, align=align, val_share=0)


def less_their_means(values, subject):
    return values - np.stack([values[subject == own].mean(axis=0) for own in subject])


def test_features_and_dense_graphs_lose_each_subjects_mean_and_sparse_graphs_stay():
    graph = ["plv", {"name": "pearson", "top_k": 2}]
    raw, aligned = (signals(graph=graph, align=how).samples for how in (None, "subject"))
    assert aligned.x == pytest.approx(less_their_means(raw.x, raw.subject), abs=1e-5)
    expected = less_their_means(raw.adj[:, :5], raw.subject)
    assert aligned.adj[:, :5] == pytest.approx(expected, abs=1e-6)
    assert np.array_equal(aligned.adj[:, 5], raw.adj[:, 5])
    assert "pearson are not aligned" in GCNN(read_edges=True).initialize(aligned).notes()[-1]


def test_messages_pass_over_a_graph_around_the_training_mean_and_read_edges_stay_centred():
    raw, aligned = (signals(graph="plv", align=how).samples for how in (None, "subject"))
    adj = GCNN().initialize(aligned).inputs(aligned.batch())[1]
    expected = (aligned.adj + raw.adj.mean(axis=0)).clip(0).mean(axis=1)
    assert adj.numpy() == pytest.approx(expected, abs=1e-5)
    edges = BrainNetCNN().initialize(aligned).inputs(aligned.batch())[1]
    assert edges[:4].mean(dim=0).abs().max() < 1e-4


def test_a_signal_is_whitened_as_recenter_does():
    how = {"features": ["signal"], "graph": None}
    aligned, recentred = signals(align="subject", **how), signals(recenter=True, **how)
    assert np.abs(aligned.samples.x - recentred.samples.x).max() < 1e-2
    assert aligned.samples.x[:4].std() == pytest.approx(aligned.samples.x[-4:].std(), rel=1e-2)


def test_covariances_are_whitened_by_pyriemanns_log_euclidean_mean():
    how = {"features": [{"name": "band_covariance", "bands": ["beta"]}], "graph": None}
    raw, aligned = (signals(align=own, **how).samples.x[:4] for own in (None, "subject"))
    root = invsqrtm(mean_logeuclid(raw.astype(float)))
    assert aligned == pytest.approx(root @ raw @ root, abs=1e-3)


def test_each_recording_counts_once_and_missing_values_do_not():
    x = np.array([0, 0, 0, 4, np.nan, 1, 3], dtype=float).reshape(-1, 1, 1)
    y, subject, recording = [0, 0, 0, 1, 1, 0, 1], list("aaaaabb"), list("pppqrst")
    found = features(x, y, subject, "subject", recording).load().samples.x.ravel()
    assert found == pytest.approx([-2, -2, -2, 2, np.nan, -1, 1], nan_ok=True)


def test_a_sites_mean_comes_from_its_training_subjects_alone():
    x, site = np.random.default_rng(0).normal(size=(16, 2, 2)), np.arange(16) // 8
    names = [f"s{i:02d}" for i in range(16)]
    data = features(x, np.arange(16) % 2, names, "site", site=site)
    split = data.make_splits(4)[0]
    tested = np.isin(names, split.test)
    other = features(x + 9 * tested[:, None, None], np.arange(16) % 2, names, "site", site=site)
    train, changed = (own.load().on_side(split, "train") for own in (data, other))
    assert identical({"x": train.batch().x}, {"x": changed.batch().x})
    means = np.stack([x[~tested & (site == own)].mean(axis=0) for own in site])
    test = data.load().on_side(split, "test").batch().x
    assert torch.allclose(test, torch.tensor((x - means)[tested]).float(), atol=1e-6)
    left_out = data.load().on_side(data.make_splits("site")[0], "test").batch().x
    assert left_out.numpy() == pytest.approx(x[:8] - x[:8].mean(axis=0), abs=1e-6)


def test_aligning_sites_says_what_it_assumes():
    y, x = [0, 1, 1, 1, 0, 0, 0, 1, 1, 1], np.random.default_rng(0).normal(size=(10, 2, 2))
    notes = features(x, y, range(10), "site", site=list("aaaabbbbcc")).load().cohort.notes
    assert "site c: one label only" in " ".join(notes)
    assert "like shares of the classes" in " ".join(notes)
    assert "'0' ranges from 0% to 75%" in " ".join(notes)


@pytest.mark.parametrize(
    ("align", "site", "message"),
    [
        ("subject", list("aabb"), "each subject has one label"),
        ("site", list("abab"), "each site has one label"),
        ("site", ["a", "a", "b", None], "has no 'site' to be aligned by"),
        ("sight", list("aabb"), "Did you mean 'site'"),
    ],
)
def test_groups_that_cannot_be_aligned_are_refused(align, site, message):
    x = np.random.default_rng(0).normal(size=(4, 2, 2))
    with pytest.raises(InputError, match=message):
        features(x, [0, 1, 0, 1], range(4), align, site=site).load()


def test_a_list_makes_a_group_of_each_combination():
    x, session = np.random.default_rng(0).normal(size=(24, 2, 2)), np.arange(24) // 2 % 2
    nested = features(x, Y, SUBJECT, ["subject", "session"], session=session).load()
    assert nested.samples.x[::2] == pytest.approx(-nested.samples.x[1::2], abs=1e-6)
    shared = features(x, Y, SUBJECT, "session", session=session)
    assert "'[subject, session]'" in shared.load().cohort.notes[-2]
    with pytest.raises(InputError, match="each group must be one person's"):
        shared.make_splits(2, within_subject=True)


def test_a_person_with_one_trial_is_refused_in_training_as_in_scoring():
    subject = np.repeat(["a", "b", "alone"], [4, 4, 1])
    x = np.random.default_rng(0).normal(size=(9, 2, 2))
    cohort = Cohort.from_features(x, np.arange(9) % 2, subject)
    with pytest.raises(InputError, match="alone has one recording or trial"):
        EEGDataModule(cohort, graph=None, align="subject").load()
