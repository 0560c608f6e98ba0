"""A padded node changes nothing, in any layer that takes a mask."""

import inspect

import pytest
import torch
from torch.testing import assert_close
from torch_geometric.data import Batch, Data
from torch_geometric.nn import ChebConv, GCNConv

from eeggraphs import nn
from eeggraphs.nn import matrix_functions

SIZES = (3, 7, 1, 5)


def graph(nodes, columns=None):
    upper = torch.rand(*([columns] if columns else []), nodes, nodes).triu(1)
    edges = {"edge_index": torch.ones(nodes, nodes).nonzero().T}
    weights = (upper + upper.mT).flatten(-2)
    edges |= {"edge_attr": weights.T} if columns else {"edge_weight": weights}
    return Data(torch.randn(nodes, 4), pos=torch.randn(nodes, 3), **edges)


def with_junk(x, adj, mask):
    pairs = (mask[:, :, None] & mask[:, None, :]).view(
        len(x), *[1] * (adj.ndim - 3), *adj.shape[-2:]
    )
    return torch.where(mask[..., None], x, 9.0), torch.where(pairs, adj, 5.0)


def test_every_layer_with_a_mask_is_tested_here():
    layers = [own for own in map(nn.__dict__.get, nn.__all__) if inspect.isclass(own)]
    masked = {own.__name__ for own in layers if "mask" in inspect.signature(own.forward).parameters}
    tested = {"DenseChebConv", "DenseKipfConv", "MeanSpectrum", "MontageGNNNet", "PositionBasis"}
    assert masked == tested


@pytest.mark.parametrize("kind", ["cheb", "kipf"])
def test_a_convolution_equals_pygs_on_the_sparse_graphs(kind):
    batch = Batch.from_data_list([graph(size) for size in SIZES])
    keep = batch.edge_weight > 0
    dense, sparse = nn.DenseChebConv(4, 6, K=3), ChebConv(4, 6, K=3)
    if kind == "kipf":
        dense, sparse = nn.DenseKipfConv(4, 6), GCNConv(4, 6)
    torch.nn.init.normal_(sparse.bias)
    dense.load_state_dict(sparse.state_dict())
    x, adj, mask, _ = nn.to_padded(batch)
    out = dense(*with_junk(x, adj, mask), mask=mask)
    assert_close(out[mask], sparse(batch.x, batch.edge_index[:, keep], batch.edge_weight[keep]))
    assert not out[~mask].any()
    assert_close(nn.scaled_laplacian(with_junk(x, adj, mask)[1], mask), nn.scaled_laplacian(adj))


@pytest.mark.parametrize("dtype", [torch.bool, torch.float, torch.long])
@pytest.mark.parametrize("K", [None, 1, 2, 4])
def test_a_mask_is_taken_as_pygs_dense_layers_take_it_also_once_compiled(K, dtype):
    conv = nn.DenseKipfConv(4, 6) if K is None else nn.DenseChebConv(4, 6, K)
    torch.nn.init.normal_(conv.bias)
    x, adj, mask, _ = nn.to_padded(Batch.from_data_list([graph(size) for size in SIZES]))
    expected = conv(x, adj) * mask[..., None]
    for layer in (conv, torch.jit.script(conv)):
        assert_close(layer(*with_junk(x, adj, mask), mask.to(dtype)), expected)
        assert_close(layer(x, adj, None), conv(x, adj))


def test_a_shared_laplacian_is_still_told_by_the_third_argument():
    conv = nn.DenseChebConv(4, 6, K=3)
    x, adj, mask, _ = nn.to_padded(Batch.from_data_list([graph(size) for size in SIZES]))
    assert_close(conv(x, nn.scaled_laplacian(adj), True, mask), conv(x, adj, mask))


def test_the_other_graph_layers_compile_too():
    x, adj = torch.randn(3, 5, 4), torch.rand(3, 5, 5)
    for layer, inputs in [
        (nn.FeatureAdjacency(4), [x]),
        (nn.SimilarityAdjacency(4), [x]),
        (nn.SimilarityAdjacency(4), [x[:, :1]]),
        (nn.GraphPool(5), [x, adj]),
        (nn.EdgeReader(5).fit(adj), [x, adj]),
    ]:
        assert_close(torch.jit.script(layer)(*inputs), layer(*inputs))


def test_to_sparse_undoes_to_padded():
    batch = Batch.from_data_list([graph(size, 2) for size in SIZES])
    x, adj, mask, pos = nn.to_padded(batch)
    back = nn.to_sparse(*with_junk(x, adj, mask), mask=mask, pos=pos)
    keep = batch.edge_attr.any(dim=1)
    assert all(torch.equal(back[key], batch[key]) for key in ("x", "pos", "batch", "ptr"))
    assert torch.equal(back.edge_index, batch.edge_index[:, keep])
    assert torch.equal(back.edge_attr, batch.edge_attr[keep])


@pytest.fixture
def network():
    """With all weights and statistics at random. It has a `MeanSpectrum` and a `PositionBasis`."""
    net = nn.MontageGNNNet(4, 2, 3, num_anchors=12, spectrum=nn.MeanSpectrum(1, 12)).eval()
    for tensor in (net.weight, net.head.weight, net.statistics.node_mean, net.statistics.edge_mean):
        tensor.data.normal_()
    factor = torch.randn(12, 12, dtype=torch.complex64)
    moments = factor @ factor.mH
    net.statistics.spectrum.moments.copy_(torch.stack([moments.real, moments.imag])[:, None])
    return net


def test_the_montage_network_gives_each_graph_what_it_gives_it_alone(network):
    graphs = [graph(size, 2) for size in (3, 7, 2, 5)]
    x, adj, mask, pos = nn.to_padded(Batch.from_data_list(graphs))
    together = network(*with_junk(x, adj, mask), mask, torch.where(mask[..., None], pos, 1.0))
    alone = torch.cat([network(*nn.to_padded(own)) for own in graphs])
    assert_close(together, alone, atol=1e-3, rtol=1e-4)


def test_the_order_of_the_nodes_changes_nothing(network):
    (x, adj, mask, pos), order = nn.to_padded(graph(9, 2)), torch.randperm(9)
    moved = network(x[:, order], adj[..., order[:, None], order], mask, pos[:, order])
    assert_close(moved, network(x, adj, mask, pos), atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("size", [2, 19, 128])
def test_the_iterations_of_an_export_equal_the_decomposition(size, monkeypatch):
    factor = torch.randn(2, size, 3, dtype=torch.complex64)
    spectrum = factor @ factor.mH
    spectrum += 0.05 * spectrum.diagonal(dim1=1, dim2=2).mean() * torch.eye(size)
    parts = spectrum.real, spectrum.imag
    exact = matrix_functions.hermitian_log(*parts), matrix_functions.inverse_root(parts[0])
    assert_close(torch.linalg.matrix_exp(torch.complex(*exact[0])), spectrum, atol=2e-3, rtol=1e-3)
    monkeypatch.setattr(torch.compiler, "is_exporting", lambda: True)
    iterated = matrix_functions.hermitian_log(*parts), matrix_functions.inverse_root(parts[0])
    assert_close(iterated, exact, atol=1e-3, rtol=1e-3)
