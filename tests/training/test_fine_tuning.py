"""Models whose last layer is solved for, started from a checkpoint. The data are simulated."""

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer

from eeggraphs import from_array
from eeggraphs.data import Samples
from eeggraphs.models import DGCNN, BandGNN, EdgeGNN
from tests.helpers import noise


def with_a_rhythm(hertz, seed, **inputs):
    y = np.arange(48) % 2
    x = np.stack([noise(4, 2, seed=100 * seed + i) for i in range(48)])
    x[:, 0] += 8 * y[:, None] * np.sin(2 * np.pi * hertz * np.arange(256) / 128)
    return Samples.from_graphs(
        from_array(x, 128, ["F3", "F4", "C3", "C4"], y=y, subject=range(48), **inputs)
    )


def saved(model, path):
    trainer = Trainer(logger=False, accelerator="cpu")
    trainer.strategy.connect(model)
    trainer.save_checkpoint(path, weights_only=True)
    return str(path)


def test_band_gnn_solves_its_head_for_the_pretrained_bands(tmp_path):
    signal = {"features": "signal", "graph": None}
    first = BandGNN(num_bands=4).initialize(with_a_rhythm(23, 0, **signal))
    with torch.no_grad():
        first.network.bank.place(0, 35.0, 2.0)  # As if training had moved it.
    train, test = (with_a_rhythm(35, seed, **signal) for seed in (1, 2))
    tuned = BandGNN(num_bands=4, pretrained=saved(first, tmp_path / "a.ckpt")).initialize(train)
    torch.testing.assert_close(tuned.network.bank.centres, first.network.bank.centres)
    by_hand = BandGNN(num_bands=4, search_peaks=False).initialize(train)
    by_hand.network.bank.load_state_dict(first.network.bank.state_dict())
    with torch.no_grad():
        by_hand.fit_network(train)
    found = tuned.probabilities(test)
    np.testing.assert_allclose(found, by_hand.probabilities(test), atol=1e-5)
    assert (found.argmax(axis=1) == test.y).mean() > 0.9


@pytest.mark.parametrize(("model", "said"), [(EdgeGNN, True), (DGCNN, False)])
def test_a_regression_says_that_pretraining_hardly_counts(model, said, tmp_path):
    train = with_a_rhythm(10, 0)
    plain = model().initialize(train)
    tuned = model(pretrained=saved(plain, tmp_path / "a.ckpt")).initialize(train)
    assert any("pretrained" in note for note in tuned.notes()) == said
    assert not any("pretrained" in note for note in plain.notes())
