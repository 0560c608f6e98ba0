import inspect

import pytest
import torch

from eeggraphs import InputError, baselines, load_model, models
from eeggraphs.models import DGCNN, GANAugmenter, LGGNet
from eeggraphs.training import Classifier
from tests.helpers import ROOT

OFFERED = [getattr(package, name) for package in (models, baselines) for name in package.__all__]
MODELS = [own for own in OFFERED if isinstance(own, type) and issubclass(own, Classifier)]


def numeric_settings(cls):
    for base in [own for own in cls.__mro__ if own.__module__.startswith("eeggraphs")]:
        for name, own in inspect.signature(base).parameters.items():
            if own.annotation in (int, float, int | None, float | None):
                yield name


@pytest.mark.parametrize("cls", [*MODELS, GANAugmenter])
def test_no_numeric_setting_of_any_model_goes_unchecked(cls):
    for name in numeric_settings(cls):
        for value in (-1, float("nan"), "3"):
            with pytest.raises(InputError, match=f"{cls.__name__}: set {name} to"):
                cls(**{name: value})


@pytest.mark.parametrize(
    ("cls", "setting", "value"),
    [
        (DGCNN, "dropout", 1),
        (DGCNN, "hidden_channels", 0),
        (DGCNN, "hidden_channels", 2.5),
        (models.GAT, "num_layers", 0),
        (LGGNet, "kernel_seconds", 0.5),
        (LGGNet, "kernel_seconds", []),
        (LGGNet, "pool_seconds", 0),
    ],
)
def test_the_edge_of_a_range_is_refused(cls, setting, value):
    with pytest.raises(InputError, match=f"set {setting} "):
        cls(**{setting: value})


def test_the_command_line_says_it_without_a_traceback(cohort, cli):
    words = "--preset", "gcnn", "--data.path", cohort, "--out", "out"
    status, _, err = cli("cv", *words, "--model.hidden_channels=-4")
    assert (status, "set hidden_channels to a whole number, 1 or more" in err) == (2, True)


def test_a_users_own_setting_may_mean_something_else():
    class Own(DGCNN):
        def __init__(self, size="large", **kwargs):
            super().__init__(**kwargs)

    assert Own(size="small", dropout=0, order=0).hparams["size"] == "small"
    with pytest.raises(InputError, match="Own: set dropout"):
        Own(dropout=1)


def test_a_stored_model_opens_whatever_its_settings(tmp_path):
    state = torch.load(ROOT / "tests/stored/v2/default.ckpt")
    state["eeggraphs"]["settings"]["dropout"] = 1.0
    torch.save(state, tmp_path / "model.ckpt")
    assert load_model(tmp_path / "model.ckpt").hparams["dropout"] == 1
