"""Several graphs at once, and how a cohort's graphs are stored."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close
from torch_geometric.data import Batch, Data

from eeggraphs import InputError, cross_validate, from_array
from eeggraphs import graphs as g
from eeggraphs.config import build, resolve
from eeggraphs.data import EEGDataModule, Samples
from eeggraphs.data.samples.graph_stack import GraphStack, PackedGraph, pack
from eeggraphs.nn import to_dense
from tests.graphs.test_graphs import X
from tests.helpers import ELECTRODES, QUICK, feature_table, noise


def configured(*flags):
    return build(resolve("dgcnn", None, ["--data.path=unread.csv", *flags])).data.recipe.graph


def test_each_graph_keeps_its_own_bands_and_refining_as_columns_of_edge_attr():
    graph = g.Graph.create([g.PLV(["alpha"], top_k=1), g.AEC(["theta", "beta"]), "knn"])
    data = graph(Data(torch.tensor(X), pos=torch.randn(8, 3), sfreq=128))
    columns = [
        g.refine(g.plv(X, 128, ["alpha"])[0], top_k=1),
        *g.aec(X, 128, ["theta", "beta"]),
        g.knn(data.pos),
    ]
    expected = torch.stack([column.float() for column in columns])
    row, col = data.edge_index
    assert_close(data.edge_attr, expected[:, row, col].T)
    assert_close(data.edge_weight, expected.abs().mean(dim=0)[row, col])
    assert_close(to_dense(data)[1][0].float(), expected)


def test_the_converters_name_the_columns():
    graphs = [g.PLV(["alpha"]), "pearson", g.PLV(["theta"])]
    data = from_array(noise(seconds=4), 128, ELECTRODES, graph=graphs, y=0)[0]
    assert data.edge_names == ["plv/alpha", "pearson", "plv_2/theta"]
    columns = Samples.from_graphs([data], ["a", "b"]).signature.graph_columns
    assert columns == [("plv", "alpha"), ("pearson", ""), ("plv_2", "theta")]
    plain = from_array(X, 128, graph=["pearson", "covariance"], y=0)
    columns = Samples.from_graphs(plain, ["a", "b"]).signature.graph_columns
    assert columns == [("pearson", ""), ("covariance", "")]


def test_a_list_where_nodes_are_features(tmp_path, without_figures):
    feature_table(tmp_path / "t.csv")
    settings = QUICK | {"data.graph": ["plv", "pearson", "partial_correlation"]}
    run = cross_validate(tmp_path / "t.csv", tmp_path / "run", settings=settings, folds=2)
    assert run.metrics["graph"] == "pearson+partial_correlation"


def test_a_list_on_the_command_line_and_settings_for_all_of_it():
    graph = configured("--data.graph=[{name: plv, bands: [alpha], top_k: 2}, aec, pearson]")
    assert [part.name for part in graph.parts] == ["plv", "aec", "pearson"]
    assert [part.top_k for part in graph.parts] == [2, None, None]
    assert g.Graph.create(graph.spec()).spec() == graph.spec()

    graph = configured("--data.graph=[plv, pearson]", "--data.graph.top_k=3")
    assert [part.top_k for part in graph.parts] == [3, 3]
    graph = configured("--data.graph=[covariance, plv]", "--data.graph.binary=false")
    assert [part.binary for part in graph.parts] == [False, False]
    assert type(configured("--data.graph=[plv]")) is g.PLV


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--data.graph=[plv, aeg]"], "Did you mean 'aec'"),
        (["--data.graph=[{name: plv, topk: 4}, aec]"], "plv setting 'topk'. Did you mean 'top_k'"),
        (["--data.graph=[]"], "list of graphs is empty"),
        (["--data.graph=[plv, learned]"], "cannot be one of several"),
        (["--data.graph=[pearson, knn]", "--data.graph.bands=[alpha]"], "takes `bands`"),
    ],
)
def test_lists_that_are_refused(flags, message):
    with pytest.raises(InputError, match=message):
        configured(*flags)


@pytest.mark.parametrize("graph", [g.LogCovariance(), g.Lagged(), g.Pearson(top_k=2)])
def test_a_triangle_gives_back_the_whole_graph(graph):
    adj = graph.adjacency(np.stack([X, X[::-1]]), 128).float()
    values = pack(adj, graph)
    assert values.shape[-1] == 8 * 9 // 2
    stack = GraphStack([PackedGraph(values, graph.symmetry)], 8)
    np.testing.assert_array_equal(stack[[1, 0]], adj[[1, 0]])


def test_a_users_directed_graph_is_stored_whole_and_a_false_promise_is_refused():
    class OneWay(g.Pearson):
        def weights(self, values, sfreq):
            return super().weights(values, sfreq).triu()

    adj = OneWay().adjacency(X[None]).float()
    stack = GraphStack([PackedGraph(pack(adj, OneWay()), OneWay.symmetry)], 8)
    np.testing.assert_array_equal(stack.whole, adj)
    with pytest.raises(InputError, match="not finite and symmetric"):
        pack(adj, g.Pearson())


def test_a_cohorts_graphs_are_triangles_and_still_read_as_an_array(cohort):
    def samples(graph):
        return EEGDataModule(str(cohort), graph=graph).load().samples

    both = samples(["plv", "knn"])
    assert [part.values.shape for part in both.stored_adj.parts] == [(len(both), 5, 66), (1, 66)]
    np.testing.assert_array_equal(both.adj[:, :5], samples("plv").adj)
    np.testing.assert_array_equal(both.adj[7, 5], samples("knn").adj[0])


def test_a_run_never_unpacks_all_graphs_at_once(cohort, tmp_path, monkeypatch, without_figures):
    monkeypatch.setattr(GraphStack, "whole", property(lambda _: pytest.fail("unpacked")))
    run = cross_validate(cohort, tmp_path, settings=QUICK, folds=2)
    assert run.metrics["graph"] == "log_covariance+plv+lagged"


@pytest.mark.parametrize("graph", ["pearson", "plv", "knn", "gaussian", "complete", ["aec", "knn"]])
def test_a_transform_gives_each_sample_of_a_batch_its_own_graph(graph):
    windows = np.stack([noise(seconds=4, seed=seed) for seed in range(3)])
    samples = from_array(windows, 128, ELECTRODES, features="signal", graph="wpli", y=[0, 1, 0])
    transform = g.Graph.create(graph)
    expected = Batch.from_data_list([transform(sample) for sample in samples])
    batch = Batch.from_data_list(samples)
    batch.weight = torch.ones(3)
    plain = Data(batch.x, pos=batch.pos, batch=batch.batch, sfreq=128)
    for found in (transform(batch), transform(plain)):
        for key in ("edge_index", "edge_weight", "edge_attr"):
            assert_close(getattr(found, key), getattr(expected, key))
    found = transform(batch)
    assert torch.equal(found[2].edge_index, expected[2].edge_index)
    assert (found.y.tolist(), found.weight.tolist()) == ([0, 1, 0], [1, 1, 1])
    assert batch.edge_attr.shape[1] == 5  # The input is left as it was.


def test_other_things_named_batch():
    x, transform = torch.randn(4, 50), g.Pearson()
    for batch in (3, torch.tensor([3]), "spring"):
        assert transform(Data(x, batch=batch)).num_edges == 12
    assert transform(Batch(x=x, batch=torch.tensor([0, 0, 1, 1]))).num_edges == 4
    with pytest.raises(InputError, match="Sort them"):
        transform(Data(x, batch=torch.tensor([0, 1, 0, 1])))
