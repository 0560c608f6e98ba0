"""The parts of RGNN, LGGNet, GAT, GIN, BrainNetCNN and BNT, each against a plain statement."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close
from torch_geometric.data import Batch
from torch_geometric.explain import Explainer, GNNExplainer
from torch_geometric.nn import SGConv
from torch_geometric.utils import dense_to_sparse

from eeggraphs import Cohort, InputError, cross_validate, from_array, from_features
from eeggraphs.electrodes import Montage, mirror_pairs
from eeggraphs.electrodes.names import standard_positions
from eeggraphs.electrodes.nets import load_net
from eeggraphs.models import BNT, GAT, GIN, RGNN, BrainNetCNN
from eeggraphs.models.lggnet import local_graphs
from eeggraphs.models.rgnn import paper_pairs
from eeggraphs.nn import LGGNetNet, RGNNNet
from eeggraphs.nn.bnt import ClusterReadout
from eeggraphs.nn.brainnetcnn import EdgeToEdge
from eeggraphs.nn.rgnn import NodeAdversary, distance_adjacency
from tests.helpers import (
    ELECTRODES,
    READ_EDGES,
    READERS,
    node_features,
    pipeline,
    planted_auc,
    trials,
)

MONTAGE = Montage.standard(ELECTRODES)


def test_rgnns_graph_starts_from_the_distances_with_negative_mirror_pairs():
    pos = torch.tensor(MONTAGE.pos).float()
    plain, adj = (distance_adjacency(pos, pairs) for pairs in ([], mirror_pairs(MONTAGE)))
    off = ~torch.eye(len(pos), dtype=torch.bool)
    deltas = (plain * torch.cdist(pos, pos) ** 2)[off]
    assert_close(deltas, deltas[0].expand_as(deltas))
    assert (plain[off] > 0.1).float().mean() == pytest.approx(0.2, abs=0.04)
    assert adj.diagonal().tolist() == [1] * len(pos)
    lowered = {(ELECTRODES[i], ELECTRODES[j]) for i, j in (adj < 0).triu().nonzero().tolist()}
    assert lowered == {("Fp1", "Fp2"), ("F3", "F4"), ("T7", "T8"), ("C3", "C4"), ("O1", "O2")}


@pytest.mark.parametrize(
    ("names", "settings", "expected"),
    [
        (ELECTRODES, {}, "Fp1 O1"),
        (ELECTRODES, {"pairs": "all"}, "Fp1 F3 T7 C3 O1"),
        (list(standard_positions()), {}, "Fp1 AF3 F5 FC5 C5 CP5 P5 PO5 O1"),
    ],
)
def test_rgnn_lowers_the_papers_pairs_that_the_montage_has(names, settings, expected):
    x = np.random.default_rng(0).random((4, len(names), 2))
    model = RGNN(**settings).initialize(from_features(x, ch_names=names, y=[0, 1] * 2))
    pairs = (model.network.adjacency()[0] < 0).nonzero().tolist()
    left = {model.ch_names[i] for i, _ in pairs if model.signature.montage.pos[i, 0] < 0}
    assert left == set(expected.split())


def test_rgnn_finds_the_papers_pairs_on_a_net():
    assert len(paper_pairs(load_net("biosemi64").montage)) == 8  # It has no PO5.


def test_rgnns_convolution_is_pygs_simple_one():
    start, x = distance_adjacency(torch.tensor(MONTAGE.pos).float(), []), torch.randn(11, 5)
    ours, theirs = RGNNNet(start, 5, 2, hidden_channels=7), SGConv(5, 7, K=2)
    theirs.lin.load_state_dict(ours.lin.state_dict())
    assert_close(ours.embed(x[None])[0], theirs(x, *dense_to_sparse(start)))


def test_the_adversary_learns_and_the_nodes_get_its_gradient_reversed():
    adversary, nodes = NodeAdversary(3, 2, halvings=2), torch.randn(4, 5, 3, requires_grad=True)
    y, subject = torch.tensor([0, 1, 1, 0]), torch.arange(4)
    logits = torch.stack([adversary.lin(nodes[i])[:, 2 * k : 2 * k + 2] for i, k in enumerate(y)])
    halves = torch.tensor([[0.0, 0], [1, 0], [0, 1], [1, 1]])[:, None].expand(-1, 5, -1)
    plain = torch.nn.functional.binary_cross_entropy_with_logits(logits, halves)
    ours, wrt = adversary(nodes, y, subject, 0.5), (nodes, adversary.lin.weight)
    found, expected = torch.autograd.grad(ours, wrt), torch.autograd.grad(plain, wrt)
    assert_close((ours, *found), (plain, -0.5 * expected[0], expected[1]))


def test_rgnns_adversary_takes_subjects_by_name_and_says_if_there_are_none():
    x, y, subject = trials(subjects=2)
    graphs = from_array(x, 128, ELECTRODES, graph=None, y=y)
    model, batch = RGNN().initialize(graphs).eval(), Batch.from_data_list(graphs)
    batch.y = torch.arange(len(graphs)) % 2
    with pytest.warns(UserWarning, match="without its adversary"):
        plain = model.loss(batch)
    batch.subject = [f"person {own}" for own in subject]
    torch.nn.init.zeros_(model.adversary.lin.weight)
    torch.nn.init.zeros_(model.adversary.lin.bias)
    assert (model.loss(batch) - plain).item() == pytest.approx(np.log(2), abs=1e-4)


def test_rgnn_needs_electrodes():
    with pytest.raises(InputError, match="must be electrodes"):
        RGNN().initialize(from_features(np.random.default_rng(0).random((4, 6, 2)), y=[0, 1] * 2))


def test_lggnets_regions_hold_every_electrode_once():
    assert [ELECTRODES[row] for row in local_graphs(MONTAGE)["central"]] == ["C3", "Cz", "C4"]
    by_side = local_graphs(MONTAGE, by_side=True)
    assert [ELECTRODES[row] for row in by_side["left central"]] == ["C3"]
    assert sorted(row for rows in by_side.values() for row in rows) == list(range(11))


def test_lggnets_global_graph_is_symmetric_and_normalised():
    adj = LGGNetNet([[0, 1], [2], [3]], 64, [16, 8], 8, 2).trace(torch.randn(5, 4, 64))[1]
    assert_close(adj, adj.mT)
    assert_close(torch.linalg.eigvalsh(adj)[:, -1], torch.ones(5))


def test_edge_to_edge_is_a_cross():
    layer, edges = EdgeToEdge(4, 3, 2), torch.randn(1, 4, 4, 3)
    row, column = (own.weight.view(2, 4, 3) for own in (layer.row, layer.column))
    expected = sum(row[:, k] @ edges[0, 1, k] + column[:, k] @ edges[0, k, 2] for k in range(4))
    assert_close(layer(edges)[0, 1, 2], expected + layer.row.bias)


def test_clusters_are_orthonormal_and_take_the_nodes_that_point_at_them():
    readout = ClusterReadout(6, 3)
    assert_close(readout.centres @ readout.centres.T, torch.eye(3))
    clusters, _ = readout(50 * readout.centres[None, [0, 0, 2]])
    expected = torch.tensor([100.0, 0, 50])[:, None] * readout.centres
    assert_close(clusters[0], expected, atol=1e-3, rtol=0)


def test_bnt_encodes_all_nodes_together_and_squares_their_projections():
    x, y, _ = trials(subjects=2)
    readout = BNT().initialize(from_array(x, 128, ELECTRODES, y=y)).network.readout
    first, second, last = readout.encoder[::2]
    assert [own.out_features for own in (first, second, last)] == [32, 32, len(ELECTRODES) * 32]
    nodes, leaky = 9 * torch.randn(1, len(ELECTRODES), 32), torch.nn.functional.leaky_relu
    encoded = last(leaky(second(leaky(first(nodes.flatten()))))).view(-1, 32)
    shares = torch.stack([((readout.centres @ node) ** 2).softmax(0) for node in encoded])
    assert_close(readout(nodes), ((shares.T @ encoded)[None], shares[None]))


@pytest.mark.parametrize("electrodes", [["Cz"], ["C3", "C4"]])
@pytest.mark.parametrize("preset", ["gin", "rest_hgcn", "lggnet"])
def test_a_batch_norm_trains_on_one_sample_of_few_electrodes(preset, electrodes, cohort):
    model, data = pipeline(preset, cohort, data__electrodes=electrodes)
    model.initialize(data.train).loss(data.train.batch([0])).backward()
    assert model.network.head.bias.grad.abs().min() > 0
    assert all(layer.training for layer in model.modules())


@pytest.mark.parametrize("kind", [GAT, GIN])
def test_a_sparse_network_takes_pygs_own_batch(kind):
    x, y, _ = trials(subjects=2)
    graphs = from_array(x, 128, ELECTRODES, graph="knn", y=y)
    model, batch = kind(scaling="none").initialize(graphs).eval(), Batch.from_data_list(graphs)
    expected = model(batch)
    batch.edge_attr = batch.edge_weight[:, None]
    assert_close(model.network(batch), expected)


@pytest.mark.parametrize("kind", [GAT, GIN, BrainNetCNN, BNT, RGNN])
def test_an_explainer_reaches_the_edges(kind):
    x, y, _ = trials(subjects=2)
    graphs = from_array(x, 128, ELECTRODES, graph=None if kind is RGNN else "pearson", y=y)
    graph = from_array(x, 128, ELECTRODES, graph="pearson")[0]
    config = {"mode": "multiclass_classification", "task_level": "graph", "return_type": "raw"}
    model = kind().initialize(graphs).eval()
    explainer = Explainer(model, GNNExplainer(epochs=3), "model", config, "attributes", "object")
    found = explainer(graph.x, graph.edge_index, edge_weight=graph.edge_weight)
    assert (found.edge_mask > 0).float().mean() > 0.9  # An edge at the limit has no gradient.


@pytest.mark.parametrize("preset", ["brainnetcnn", "bnt"])
def test_a_connectome_model_finds_a_planted_edge(preset, planted):
    settings = {"data__graph": {"name": "plv", "bands": ["beta"]}, "data__batch_size": 8}
    assert planted_auc(preset, planted, **settings) > 0.8


@pytest.mark.parametrize("preset", ["brainnetcnn", "bnt"])
def test_a_connectome_model_gets_each_edge_standardised_once(preset, cohort):
    model, data = pipeline(preset, cohort, model__read_edges=True, data__graph="pearson")
    train, test = data.train.batch(), data.test.batch()
    x, adj = model.initialize(data.train).inputs(test)
    mean, std = train.adj[:, 0, 1].mean(), train.adj[:, 0, 1].std(correction=0)
    assert x.shape == test.x.shape
    assert_close(adj[:, 0, 0, 1], (test.adj[:, 0, 1] - mean) / std, atol=1e-4, rtol=1e-4)
    shown = model.adjacency(test)["pearson"].iloc[0, 1]
    assert shown == pytest.approx(test.adj[:, 0, 1].mean().item())


def test_a_connectome_model_says_that_a_shared_graph_tells_it_nothing(cohort):
    model, data = pipeline("bnt", cohort, data__graph="knn")
    assert "all samples share the graph 'knn'" in model.initialize(data.train).notes()[0]


def test_a_given_graph_that_all_samples_share_has_no_edges_to_read(caplog):
    x, y, subject = node_features()[:3]
    adj = np.random.default_rng(0).random((x.shape[1],) * 2)
    cohort = Cohort.from_features(x, y, subject, adj=adj)
    cross_validate(cohort, preset="bnt", folds=2, settings={"trainer.max_epochs": 1})
    assert "all samples have the same graph" in caplog.text
    copies = from_features(x, y=y, adj=np.tile(adj, (len(x), 1, 1)))
    assert "all samples have the same graph" in BNT().initialize(copies).notes()[0]


def test_a_connectome_model_that_learns_its_graph_says_that_it_reads_none(cohort):
    model, data = pipeline("bnt", cohort, model__learn_graph=True)
    assert "'learned' is made inside the model" in model.initialize(data.train).notes()[0]


@pytest.mark.parametrize("preset", ["default", "gat", *READERS])
def test_a_model_can_read_edges_and_learn_a_graph_from_its_nodes(preset, cohort):
    model, data = pipeline(preset, cohort, model__learn_graph="similarity", **READ_EDGES)
    x, adj = data.train.batch(range(4))[:2]
    model.initialize(data.train).eval()
    assert model(x, adj).isfinite().all()
    assert_close(model.inputs(x, adj)[1:], model.inputs(x, adj / 2)[1:])


@pytest.mark.parametrize(("graph", "degree"), [("pearson", 10), ("identity", 1)])
def test_gins_own_features_weigh_as_much_as_their_neighbours(graph, degree, cohort):
    model, data = pipeline("gin", cohort, data__graph=graph)
    assert [conv.eps.item() for conv in model.initialize(data.train).network.convs] == [degree] * 2


def test_lggnet_says_how_long_a_window_must_be(cohort):
    model, data = pipeline("lggnet", cohort, data__preprocessing__window_seconds=0.9)
    with pytest.raises(InputError, match="windows of 1 s"):
        model.initialize(data.train)
    model, data = pipeline("lggnet", cohort, data__preprocessing__window_seconds=1)
    assert model.initialize(data.train)(data.train.batch(range(3))).shape == (3, 2)
