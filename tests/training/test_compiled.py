import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer
from torch import nn

from eeggraphs import cross_validate, load_model, score
from eeggraphs.data import EEGDataModule
from eeggraphs.models import DGCNN
from tests.helpers import ELECTRODES, QUICK, identical, write_edf

QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}


def compiled(module):
    return torch.compile(module, backend="eager")


def flat():
    return nn.Sequential(nn.Flatten(), nn.Linear(len(ELECTRODES) * 5, 2))


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize("make", [DGCNN, flat])
def test_a_compiled_model_is_cross_validated_as_it_is_uncompiled(make, cohort):
    settings = QUICK | {"data.features": ["band_power"]}
    plain, wrapped = (
        cross_validate(cohort, model=model, folds=2, settings=settings).predictions
        for model in (make(), compiled(make()))
    )
    np.testing.assert_array_equal(plain["p_case"], wrapped["p_case"])


def test_a_model_with_a_compiled_network_is_saved_resumed_and_scored(cohort, tmp_path):
    data, path = EEGDataModule(cohort), tmp_path / "model.ckpt"
    model = DGCNN().initialize(data.train)
    model.network = compiled(model.network)
    trainer = Trainer(max_epochs=1, **QUIET)
    trainer.fit(model, data)
    trainer.save_checkpoint(path)
    loaded = load_model(path)
    np.testing.assert_allclose(loaded.probabilities(data.test), model.probabilities(data.test))
    recording = write_edf(tmp_path / "new.edf")
    assert score(compiled(loaded), recording).equals(score(path, recording))

    Trainer(max_epochs=2, **QUIET).fit(model, data, ckpt_path=path)
    model.load_state_dict(loaded.state_dict())
    assert identical(model.network._orig_mod.state_dict(), loaded.network.state_dict())
