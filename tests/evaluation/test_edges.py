"""Which edges tell the classes apart, and what a graph's edges hold alone."""

import re

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch_geometric.data import Data

from eeggraphs import audit, compare, cross_validate, report
from eeggraphs.config import build, resolve
from eeggraphs.data import Samples
from eeggraphs.electrodes import Montage
from eeggraphs.evaluation import edge_patterns
from eeggraphs.explaining.importance import importance
from eeggraphs.explaining.patterns import pattern_table
from eeggraphs.graphs.base import edges
from eeggraphs.models import EdgeGNN
from tests.helpers import ELECTRODES, QUICK
from tests.models.test_contract import fresh


@pytest.fixture(scope="module")
def explained(planted, tmp_path_factory):
    return cross_validate(planted, tmp_path_factory.mktemp("explained"), folds=3)


def test_the_planted_coupling_comes_first_in_every_graph(explained):
    table = explained.table("edge_patterns")
    for _, own in table.groupby("graph"):
        assert own.iloc[0][["source", "target", "stability"]].tolist() == ["F3", "O2", 1]
        assert own.iloc[0]["pattern"] > 0.5
    assert table.iloc[0][["label", "band", "folds"]].tolist() == ["case", "beta", 3]


def test_the_same_for_a_network_that_is_not_linear(planted, tmp_path, without_figures):
    settings = {"data.graph": "plv", "model.read_edges": True, "trainer.max_epochs": 10}
    run = cross_validate(planted, tmp_path, preset="dgcnn", settings=settings, folds=2)
    first = run.table("edge_patterns").iloc[0]
    assert first[["band", "source", "target"]].tolist() == ["beta", "F3", "O2"]


def test_the_report_draws_that_edge_widest(explained):
    page = (explained.path / "report.html").read_text()
    captions = re.findall("<figcaption>(.*?)<", page)
    assert sum(caption.startswith("Which edges of") for caption in captions) == 3
    assert "What each graph contributes, on held-out subjects" in captions

    montage, table = Montage.standard(ELECTRODES), explained.table("edge_patterns")
    heads = report.plot_edges(table[table["graph"] == "plv"], montage).axes
    assert [head.get_title() for head in heads] == ["delta", "theta", "alpha", "beta", "gamma"]
    lines = heads[3].collections[0]
    widest = lines.get_segments()[np.argmax(lines.get_linewidths())]
    np.testing.assert_allclose(widest, montage.flat()[montage.index(["F3", "O2"])])


def test_a_graph_without_bands_is_drawn_too(planted, tmp_path, without_figures):
    run = cross_validate(planted, tmp_path, settings={"data.graph": "pearson"}, folds=2)
    table = run.table("edge_patterns")
    assert table.iloc[0][["band", "source", "target"]].tolist() == ["", "F3", "O2"]
    (head,) = report.plot_edges(table, Montage.standard(ELECTRODES)).axes
    assert len(head.collections[0].get_segments()) == len(ELECTRODES)


@pytest.mark.parametrize(
    ("reads", "expected"), [(False, ["1-40", "8-10", "alpha"]), (True, ["1-40", "alpha"])]
)
def test_a_wide_band_hides_no_other_from_the_importances(reads, expected, planted):
    features = [{"name": "band_power", "bands": ["alpha", "8-10"]}]
    graph = {"name": "plv", "bands": ["1-40"]}
    model, data = fresh(
        "dgcnn", planted, data__features=features, data__graph=graph, model__read_edges=reads
    )
    assert list(importance(model, data.train, data.test)["bands"]) == expected


def test_only_the_graph_that_holds_the_coupling_contributes(planted, tmp_path, without_figures):
    graphs = [{"name": "aec", "bands": ["delta"]}, {"name": "plv", "bands": ["beta"]}]
    run = cross_validate(planted, tmp_path, settings={"data.graph": graphs}, folds=2)
    falls = run.table("importance").set_index(["kind", "name"])["importance"]["graphs"]
    assert falls["plv"] > 0.02 > 2 * max(abs(falls["aec"]), abs(falls["node features"]))


def test_an_edge_that_only_cancels_noise_has_a_weight_and_no_pattern():
    rng, y = np.random.default_rng(0), np.arange(600) % 2
    shared = 3 * rng.normal(size=600)
    adj = torch.zeros(600, 3, 3)
    adj[:, 0, 1] = torch.tensor(3 * y + shared + 0.5 * rng.normal(size=600))
    adj[:, 0, 2] = torch.tensor(shared)
    graphs = [
        Data(torch.randn(3, 1), y=torch.tensor([label]), **edges(own + own.T))
        for own, label in zip(adj, y, strict=True)
    ]
    samples = Samples.from_graphs(graphs, ["a", "b"])
    model = EdgeGNN(C=100).initialize(samples)
    informative, cancelling = model.network.weight[1].view(3, 4)[0, 2:]
    assert cancelling < -0.8 * informative < 0

    score = model.eval()(samples.batch()).detach().diff()[:, 0]
    expected = [np.corrcoef(adj[:, 0, other], score)[0, 1] for other in (1, 2)]
    found = edge_patterns(model, samples)[1, 0, 0, 1:]
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert found[0] > 0.4 > 4 * abs(found[1])


def test_stability_counts_the_folds_in_which_an_edge_is_strongest_with_its_sign():
    about = {"label": "a", "graph": "g", "band": "", "nodes": list("xyz"), "mirrored": True}
    folds = [[0.9, 0.1, 0.0], [0.8, 0.2, 0.0], [0.1, 0.6, 0.0], [-0.6, 0.1, 0.0]]
    table = pattern_table([[about | {"pattern": pattern}] for pattern in folds])
    assert table[["source", "target", "pattern", "stability"]].to_numpy().tolist() == [
        ["x", "y", 0.3, 0.5],
        ["x", "z", 0.25, 0.25],
        ["y", "z", 0.0, 0.0],
    ]


def test_the_probe_shows_what_a_model_that_only_smooths_misses(
    planted, tmp_path, cli, without_figures
):
    words = ["--presets", "dgcnn", "--graphs", "aec", "plv", "--trainer.max_epochs", 2]
    status, out, _ = cli("compare", *words, "--folds", 2, "--data.path", planted, "--out", "out")
    table = pd.read_csv("out/comparison.csv", index_col="pipeline")
    assert (status, table.loc["dgcnn plv", "probe_auc"] > 0.95) == (0, True)
    assert table.loc[["dgcnn identity", "dgcnn random"], "probe_auc"].isna().all()
    for text in (" ".join(out.split()), (tmp_path / "out/report.html").read_text()):
        assert "does not read edges" in text
        assert "--model.read_edges true" in text

    data = build(resolve(config="out/dgcnn-aec/config.yaml")).data
    dataset, scores = data.load(), []
    row, col = np.triu_indices(len(ELECTRODES), 1)
    for split in data.make_splits(2):
        train, test = (dataset.of_subjects(side).batch() for side in (split.train, split.test))
        strength = 0.15 * len(split.train) / len(train.y)
        probe = make_pipeline(
            StandardScaler(), LogisticRegression(C=strength, class_weight="balanced")
        ).fit(train.adj[..., row, col].flatten(1), train.y)
        p = probe.predict_proba(test.adj[..., row, col].flatten(1))[:, 1]
        scores.append(pd.DataFrame({"y": test.y, "p": p}).groupby(test.recording.numpy()).mean())
    expected = roc_auc_score(*pd.concat(scores).to_numpy().T)
    assert 0.5 < expected < 1
    assert table.loc["dgcnn aec", "probe_auc"] == pytest.approx(expected)


def test_a_model_that_reads_edges_gets_no_such_warning(planted, tmp_path, without_figures):
    result = compare(planted, tmp_path, graphs=[["plv", "aec"]], settings=QUICK, folds=2)
    assert result.table[["graph", "reads_edges"]].iloc[0].tolist() == ["plv+aec", True]
    assert "does not read edges" not in (tmp_path / "report.html").read_text()


def test_the_audit_probes_the_edges_that_the_pipeline_reads(planted, tmp_path):
    def auc(name, **settings):
        settings = {"data.graph": {"name": "plv", "bands": ["beta"]}} | settings
        result = audit(planted, tmp_path / name, preset="dgcnn", settings=settings, permutations=5)
        return result["permutation_test"]["auc"]

    assert auc("reads", **{"model.read_edges": True}) > auc("smooths") + 0.1
