"""A transform takes `x` for the signal only where it may be one."""

import numpy as np
import pytest
import torch
from torch_geometric.data import Batch

from eeggraphs import InputError, from_array
from eeggraphs.graphs import PLV, Graph, Pearson
from eeggraphs.nn import to_dense

NOISE = 10 * np.random.default_rng(0).normal(size=(2, 6, 512))


@pytest.mark.parametrize("transform", [Pearson(), PLV(), Graph.create(["pearson", "plv"])])
def test_features_are_refused_with_the_way_to_keep_the_signal(transform):
    graphs = from_array(NOISE, 128)
    for data in (graphs[0], Batch.from_data_list(graphs)):
        with pytest.raises(InputError, match=r"holds features \(band_power.*features='signal'"):
            transform(data)


@pytest.mark.parametrize("features", ["band_power", "signal", ["band_power", "signal"]])
def test_each_way_to_keep_the_signal_gives_its_correlations(features):
    graphs = from_array(NOISE, 128, features=features, graph=None)
    if features == "band_power":
        for data, signal in zip(graphs, NOISE, strict=True):
            data.signal = torch.from_numpy(signal)
    expected = np.abs(np.corrcoef(NOISE[0])) - np.eye(6)
    for data in (graphs[0], Batch.from_data_list(graphs)):
        np.testing.assert_allclose(to_dense(Pearson()(data))[1][0], expected, atol=1e-5)
