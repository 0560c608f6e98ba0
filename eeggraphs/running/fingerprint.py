"""The digest by which a folder knows that a run is the one that it holds, and may resume."""

import hashlib
from collections.abc import Iterator
from copy import deepcopy
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import cloudpickle

from eeggraphs import __version__
from eeggraphs.cache import Cache
from eeggraphs.cache.keys import class_version, digest, file_digest
from eeggraphs.config import Config
from eeggraphs.config.experiment import Experiment
from eeggraphs.config.objects import DATA
from eeggraphs.config.parser import plain_part
from eeggraphs.graphs import Graph
from eeggraphs.models import BNT, RGNN, BandGNN
from eeggraphs.training import Classifier
from eeggraphs.training.checkpoints.trust import class_paths, import_class
from eeggraphs.training.descriptions import describe, objects_in

# A release finishes the runs of an earlier one whose folds it would fit in the same way.
_SAME_RESULTS_AS = {"0.2.0": "0.1.0"}
# The settings that a release lacked, by class, each with the value that gives what it did.
_ADDED_SETTINGS: dict[str, dict[str, Any]] = {
    "eeggraphs.models.GCNN": {"dense_channels": None},
    "eeggraphs.models.RAGNN": {"reduction": 4},
    "eeggraphs.models.GANAugmenter": {"residual_noise": False},
    "eeggraphs.models.BNT": BNT.former_settings,
    "eeggraphs.models.RGNN": RGNN.former_settings,
}
_ADDED_KEYS: dict[str, Any] = {
    "within_subject": False,
    "calibrate": False,
    "data.trials.each_epoch": False,
    "data.trials.label": None,
    "data.trials.keep_rejected": False,
    "data.trials.latency": 0.0,
    "data.trials.baseline": None,
    "data.trials": {"events": None, "tmin": None, "tmax": None},
    "data.cohort.by_trial": False,
    **dict.fromkeys(("data.cohort.dataset", "data.cohort.threshold")),
    "data.cohort.crop": False,
    "data.recenter": False,
    "data.regression": False,
    **dict.fromkeys(("data.align", "data.test_classes", "data.test_cohort")),
    **dict.fromkeys(("data.test_reading", "data.test_trials")),
    "data.reading.axes": None,
    "data.reading.columns": None,
    "data.reading.reference": None,
    "data.reading.trigger_mask": None,
    "data.reading.trigger_consecutive": False,
    "data.preprocessing.keep_spans": [],
    "data.preprocessing.amplitude_uv": None,
}


def fingerprint(
    experiment: Experiment, model: Classifier, content: str, splits: list[dict[str, Any]]
) -> str:
    """A digest of all that the results depend on. Where the files lie is no part of it.

    Args:
        experiment: The settings and objects.
        model: Its model, built under a fixed seed.
        content: The `content_digest` of its data.
        splits: The subjects on each side of each fold.
    """
    config = as_released(experiment.config)
    for key in ("path", "test_path", "cache", "num_workers"):
        del config["data"][key]
    config["data"]["gaze"] |= {"path": None, "areas": None}
    borrowed = [*_named(experiment), *_given(experiment, model)]
    if isinstance(model, BandGNN) and model.hparams["pretrained"]:
        borrowed.append("its head is solved last")  # The folds of 0.2.0 must not be resumed.
    return digest(_SAME_RESULTS_AS.get(__version__, __version__), config, content, splits, borrowed)


def _named(experiment: Experiment) -> list[str]:
    """Digests of what the settings only name: a checkpoint, a montage, a user's classes."""
    model, data = experiment.config["model"], experiment.config["data"]
    named = (model.get("init_args", {}).get("pretrained"), data["reading"]["montage"])
    files = [Path(name) for name in named if name and Path(name).is_file()]
    plain = plain_part(experiment.config, experiment.objects)
    paths = class_paths([plain["model"], plain["data"]])
    digests = [file_digest(file, Cache(data["cache"])) for file in files]
    return digests + [class_version(import_class(p)) for p in paths if not _is_ours(p)]


def _given(experiment: Experiment, model: Classifier) -> Iterator[str]:
    """Digests of what the objects' descriptions leave out. Those of our own classes are whole."""
    for key, given in experiment.objects.items():
        if key in DATA:
            continue
        description = describe(given)
        foreign = not all(map(_is_ours, class_paths(description)))
        if key == "model":
            if foreign or objects_in(description):
                yield model.code_version()
        elif objects_in(description) or (key == "tune" and foreign):
            yield hashlib.sha256(cloudpickle.dumps(given)).hexdigest()
        elif foreign and key.startswith("data."):
            parts = given.parts if isinstance(given, Graph) else given
            yield from map(class_version, parts if isinstance(parts, list) else [parts])


def _is_ours(path: str) -> bool:
    return path.startswith("eeggraphs.")


def as_released(config: Config) -> Config:
    """A copy without the newer settings that it does not use, so that older runs still resume."""
    config = deepcopy(config)
    for key, unused in _ADDED_KEYS.items():
        *groups, name = key.split(".")
        group = reduce(getitem, groups, config)
        if group.get(name, unused) == unused:
            group.pop(name, None)
    config.pop("confounds", None)  # No fold depends on them.
    for name in ("unusable", "leave_out"):  # The data's digest tells who is left.
        config["data"].pop(name, None)
    for part in (config["model"], config["data"]["augmenter"] or {}):
        _drop_added_settings(part)
    model = config["model"]
    model["class_path"] = model["class_path"].replace("eeggraphs.adapters.", "eeggraphs.baselines.")
    return config


def _drop_added_settings(spec: dict[str, Any]) -> None:
    added = {"read_edges": False, "learn_graph": False} | _ADDED_SETTINGS.get(
        spec.get("class_path", ""), {}
    )
    arguments = spec.get("init_args", {})
    for name, value in added.items():
        if name in arguments and arguments[name] == value:
            del arguments[name]
