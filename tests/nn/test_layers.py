import pytest
import torch
from torch.nn import functional
from torch.testing import assert_close
from torch_geometric.data import Batch, Data
from torch_geometric.nn import ChebConv, GCNConv
from torch_geometric.utils import dense_to_sparse

from eeggraphs import nn
from tests.helpers import python

PAIRS = {
    "cheb1": lambda: (ChebConv(5, 4, 1), nn.DenseChebConv(5, 4, 1)),
    "cheb2": lambda: (ChebConv(5, 4, 2), nn.DenseChebConv(5, 4, 2)),
    "cheb3": lambda: (ChebConv(5, 4, 3), nn.DenseChebConv(5, 4, 3)),
    "cheb5": lambda: (ChebConv(5, 4, 5, bias=False), nn.DenseChebConv(5, 4, 5, bias=False)),
    "kipf": lambda: (GCNConv(5, 4), nn.DenseKipfConv(5, 4)),
}


def graphs(kind):
    adj = torch.rand(3, 7, 7) * (torch.rand(3, 7, 7) > 0.3)
    if kind != "directed":
        adj = adj + adj.mT
    if kind == "isolated":
        adj[:, 0] = adj[:, :, 0] = 0
    return adj


@pytest.mark.parametrize("kind", ["symmetric", "directed", "isolated"])
@pytest.mark.parametrize("name", PAIRS)
def test_agrees_with_pyg_in_value_and_gradient(name, kind):
    theirs, ours = PAIRS[name]()
    for parameter in theirs.parameters():
        torch.nn.init.uniform_(parameter, -0.5, 0.5)
    ours.load_state_dict(theirs.state_dict())
    x, adj = torch.randn(3, 7, 5, requires_grad=True), graphs(kind).requires_grad_()
    edge_index, weight = dense_to_sparse(adj.detach())[0], adj[adj > 0]
    outputs = ours(x, adj), theirs(x.flatten(0, 1), edge_index, weight).view(3, 7, 4)
    assert_close(*outputs, atol=1e-5, rtol=1e-5)
    direction, gradients = torch.randn(3, 7, 4), []
    for layer, out in zip((ours, theirs), outputs, strict=True):
        named = dict(layer.named_parameters(), x=x, adj=adj)
        found = torch.autograd.grad(out, list(named.values()), direction, materialize_grads=True)
        gradients.append(dict(zip(named, found, strict=True)))
        gradients[-1]["adj"] = gradients[-1]["adj"][adj > 0]
    assert_close(*gradients, atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize("layer", [nn.DenseChebConv(5, 4, 3), nn.DenseKipfConv(5, 4)], ids=repr)
def test_awkward_graphs_give_finite_values_and_gradients(layer):
    cancelling = torch.tensor([[0.0, 1, -1], [1, 0, -1], [-1, -1, 0]])
    for adj in (torch.zeros(3, 3), torch.eye(3), cancelling, -torch.ones(3, 3)):
        out = layer(torch.ones(2, 3, 5), adj.requires_grad_())
        assert out.isfinite().all()
        assert torch.autograd.grad(out.sum(), adj)[0].isfinite().all()


@pytest.mark.parametrize("layer", [nn.DenseChebConv(5, 4, 2), nn.DenseKipfConv(5, 4)], ids=repr)
def test_edge_weights_matter_and_a_graph_can_be_shared(layer):
    x = torch.randn(2, 3, 5)
    light, heavy = (torch.tensor([[0, w, 1], [w, 0, 1], [1, 1, 0]]) for w in (0.3, 0.7))
    assert (layer(x, light) - layer(x, heavy)).abs().max() > 0.01
    assert_close(layer(x, light), layer(x, light.expand(2, 3, 3)))


def test_pooling_pairs_the_heaviest_edges():
    adj = torch.full((5, 5), 0.1).fill_diagonal_(0)
    adj[0, 3] = adj[3, 0] = adj[1, 4] = adj[4, 1] = 1
    pool = nn.GraphPool(5)
    pool.fit(adj)
    x, coarse = pool(torch.tensor([[1.0], [5], [-3], [4], [2]]), adj)
    assert x.flatten().tolist() == [4, 5, -3]
    assert_close(coarse, torch.tensor([[2, 0.4, 0.2], [0.4, 2, 0.2], [0.2, 0.2, 0]]))


@pytest.mark.parametrize("nodes", [1, 2, 3, 19])
def test_pooling_keeps_every_node_even_without_edges(nodes):
    pool = nn.GraphPool(nodes)
    pool.fit(torch.zeros(nodes, nodes))
    assert pool.assignment.sum(dim=0).tolist() == [1] * nodes


@pytest.mark.parametrize("halve", [False, True])
@pytest.mark.parametrize(("times", "kernel"), [(128, 64), (127, 64), (128, 33), (65, 64), (31, 1)])
def test_fft_convolution_is_the_direct_one(times, kernel, halve):
    conv, x = nn.FFTConv1d(3, 4, kernel, halve), torch.randn(2, 3, times, requires_grad=True)
    direct = functional.avg_pool1d(functional.conv1d(x, conv.weight, conv.bias), 1 + halve)
    assert_close(conv(x), direct, atol=1e-5, rtol=1e-4)
    gradients = [
        torch.autograd.grad(out.square().sum(), [x, *conv.parameters()])
        for out in (conv(x), direct)
    ]
    assert_close(*gradients, atol=1e-4, rtol=1e-4)


def test_the_regional_encoder_is_the_papers_direct_conv2d():
    regions, x = [[4, 0], [2], [1, 5, 3]], torch.randn(3, 6, 250)
    encoder = nn.RegionalTemporalEncoder(regions, 250, 125, 4)

    def block(conv, maps):
        return functional.avg_pool2d(
            functional.conv2d(maps, conv.weight[:, :, None], conv.bias), (1, 2)
        ).relu()

    first = [
        block(conv, x[:, None, rows]) for conv, rows in zip(encoder.regional, regions, strict=True)
    ]
    expected = block(encoder.shared, torch.cat(first, dim=2)).transpose(1, 2)
    assert_close(encoder(x), expected, atol=1e-5, rtol=1e-4)
    assert expected.shape[-1] == encoder.out_times


def test_learned_adjacencies_get_a_gradient_from_the_start():
    x = torch.randn(2, 5, 3)
    for layer in (nn.FeatureAdjacency(3), nn.FreeAdjacency(5)):
        adj = layer(x)
        (adj * torch.randn(5, 5)).sum().backward()
        assert torch.equal(adj, adj.mT)
        assert layer.weight.grad.count_nonzero() == {3: 3, 25: 20}[layer.weight.numel()]


def test_attention():
    left, right = torch.randn(2, 2, 3, 8)
    fused, gates = nn.HemisphericAttention(8)([left, right])
    assert_close(fused, torch.cat([left * gates[:, :1, None], right * gates[:, 1:, None]], dim=1))
    fused, weights = nn.BranchAttention(8)([left, right])
    assert_close(fused, torch.lerp(left, right, weights[..., 1:]))
    merged, weights = nn.BandAttention(2)(torch.stack([left, right], dim=1))
    assert_close(merged, torch.lerp(left, right, weights[:, 1, None, None]))


def test_the_map_labels_neurons_by_majority_and_fills_empty_ones():
    x = torch.cat([torch.randn(60, 2) * 0.1 - 2, torch.randn(60, 2) * 0.1 + 2])
    y = (torch.arange(120) >= 60).long()
    y[:5] = 1
    som = nn.SelfOrganizingMap(2, 2, size=6)
    som.fit(x, y)
    winners, probabilities = som.winners(x), som.log_probabilities.exp()
    assert len(winners.unique()) < 36
    assert_close(probabilities.sum(dim=1), torch.ones(36))
    for neuron in winners.unique():
        share = y[winners == neuron].float().mean()
        assert share == 0.5 or probabilities[neuron].argmax() == share.round()
    assert (som.weight[winners] - x).norm(dim=1).mean() < 0.12


def test_to_dense_keeps_isolated_nodes_and_refuses_mixed_sizes():
    edge = Data(torch.ones(3, 2), torch.tensor([[0], [1]]))
    x, adj = nn.to_dense(
        Batch.from_data_list([edge, Data(torch.ones(3, 2), torch.empty(2, 0).long())])
    )
    assert (x.shape, adj.nonzero().tolist()) == ((2, 3, 2), [[0, 0, 1]])
    with pytest.raises(ValueError, match="same nodes"):
        nn.to_dense(Batch.from_data_list([edge, Data(torch.ones(2, 2), edge.edge_index)]))


def test_importing_the_layers_loads_neither_lightning_nor_mne():
    code = "import sys, eeggraphs.nn; print({'lightning', 'mne'} & set(sys.modules))"
    assert python("-c", code).strip() == "set()"
