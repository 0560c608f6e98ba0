"""Go on from a checkpoint or a run's config that was written when the defaults were others."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eeggraphs.config.layers import Configs, Layer, read_layers
from eeggraphs.errors import logger
from eeggraphs.models import BNT, RGNN, RidgeGNN
from eeggraphs.training.checkpoints import KEY, read_checkpoint
from eeggraphs.training.checkpoints.trust import class_path

_FLAGS = ("--ckpt_path", "--model.pretrained", "--model.init_args.pretrained")
_AVERAGE = {"preprocessing": {"reference": "average"}}
_NORMALIZED = {"preprocessing": {"reference": "average", "normalize": "recording"}}
# What each preset's `data` was for checkpoints of format 1.
_FORMAT_1: dict[str | None, Layer] = {
    "ragnn": {"graph": {"name": "learned", "form": "features"}},
    **dict.fromkeys(("fusion_gcn", "resnet18"), _AVERAGE),
    **dict.fromkeys(("eegnet", "shallow_convnet", "tsception", "stgcn", "cgru_mdgn"), _NORMALIZED),
}


def layers_to_train(preset: str | None, config: Configs, flags: Sequence[str]) -> list[Layer]:
    """The layers of `read_layers`, with the preset as it was for a checkpoint that they name."""
    name, layers = read_layers(preset, config)
    layers = [_with_former_settings(layer) for layer in layers]
    if name != "default" and name not in _FORMAT_1:
        return layers
    named = [path for layer in layers for path in _checkpoints_in(layer)]
    named += [path for key, _, path in (flag.partition("=") for flag in flags) if key in _FLAGS]
    if not named or not (path := Path(str(named[-1])).expanduser()).is_file():
        return layers
    about = read_checkpoint(path)[KEY]
    if name == "default" and about.get("class_path") == class_path(RidgeGNN):
        logger.warning(f"{path}: it holds a RidgeGNN, so the preset is ridge_gnn and not default.")
        return read_layers("ridge_gnn", config)[1]
    if name in _FORMAT_1 and about["format_version"] == 1:
        former = _FORMAT_1[name]
        logger.warning(f"{path}: its format is 1, so {name} has its settings of then: {former}.")
        return [layers[0], {"data": former}, *layers[1:]]
    return layers


def _with_former_settings(layer: Layer) -> Layer:
    """A run's config names every setting that its model had. What it lacks is newer than it."""
    model = layer.get("model")
    if not isinstance(model, dict) or not isinstance(model.get("init_args"), dict):
        return layer
    for cls in (BNT, RGNN):
        takes = set(inspect.signature(cls).parameters) - {"kwargs"}
        lacking = takes - set(model["init_args"])
        if model.get("class_path") == class_path(cls) and lacking == set(cls.former_settings):
            logger.warning(
                f"The config is of an earlier {cls.__name__}, and so gets {cls.former_settings}."
            )
            settings = model["init_args"] | cls.former_settings
            return layer | {"model": model | {"init_args": settings}}
    return layer


def _checkpoints_in(layer: Layer) -> list[Any]:
    model = layer.get("model")
    settings = model.get("init_args") or model if isinstance(model, dict) else {}
    return [path for path in (settings.get("pretrained"), layer.get("ckpt_path")) if path]
