"""Checkpoints: tensors and plain values only, so that loading one never runs code."""

import hashlib
import importlib
import json
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import torch

from eeggraphs import __version__
from eeggraphs.data import Samples, Signature
from eeggraphs.data.samples.digests import Digests
from eeggraphs.errors import InputError
from eeggraphs.io.files import naming
from eeggraphs.paths import check_file
from eeggraphs.training.compiled import rename_weights
from eeggraphs.training.ranges import unchecked

if TYPE_CHECKING:
    from eeggraphs.training.building import Buildable
    from eeggraphs.training.classifier import Classifier

FORMAT_VERSION = 2
KEY = "eeggraphs"
_RECORD = "eeggraphs_record"

_MODELS: dict[str, type[Any]] = {}
_VOUCHED: set[bytes] = set()
# Our own classes need no trust.
_OURS = re.compile(r"eeggraphs\.[a-z]+\.\w+")


def class_path(cls: type) -> str:
    """A class's import path. Ours go by their subpackage, so that files can move."""
    module = cls.__module__
    if module.startswith("eeggraphs."):
        module = ".".join(module.split(".")[:2])
    return f"{module}.{cls.__qualname__}"


def present_path(path: str) -> str:
    """A stored `class_path` as it would be written now. One of ours is imported on the way."""
    return class_path(import_class(path)) if _OURS.fullmatch(path) else path


def register(cls: type) -> None:
    """Let checkpoints name this model class."""
    _MODELS[class_path(cls)] = cls
    # A worker's copy of a class that was defined in a function knows only its own name.
    if "<locals>" in cls.__qualname__:
        _MODELS[f"{cls.__module__}.{cls.__name__}"] = cls


def vouch_for(path: Path) -> None:
    """Trust, in this process, a checkpoint that it has just had made from a user's own object."""
    _VOUCHED.add(_digest(path))


def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def describe(model: "Classifier", state: dict[str, Any]) -> None:
    """Add to a checkpoint all that it takes to rebuild and apply the model."""
    about = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "class_path": class_path(type(model)),
        "settings": dict(model.hparams),
        "signature": model.signature.spec(),
        **_record_of(model),
    }
    try:
        state[KEY] = json.loads(json.dumps(about))
    except TypeError as error:
        raise InputError(
            f"{type(model).__name__} cannot be saved: {error}. Its constructor must take only "
            "numbers, text, lists and dicts."
        ) from error
    state["hyper_parameters"] = dict(state[KEY]["settings"])


def restore(model: "Classifier", state: dict[str, Any]) -> None:
    """Build the parts that a checkpoint's weights are about to be loaded into."""
    about = state[KEY]
    signature = Signature.from_spec(about["signature"])
    adopt_former_settings(model, state)
    if not hasattr(model, "signature"):
        model.build(signature)
    elif differing := model.signature.differences(signature):
        raise InputError(
            f"The checkpoint was trained with other {', '.join(differing)}. "
            "Use the config that was saved with it."
        )
    model.history = about["history"]
    _add_seen(model, about)


def adopt_former_settings(model: "Buildable", state: dict[str, Any]) -> None:
    """Give the model what a checkpoint was trained with, for the settings that are newer."""
    for name, value in model.former_settings.items():
        if name not in state[KEY]["settings"]:
            model.hparams[name] = value


def sign(state_dict: Any, prefix: str, signature: Signature) -> None:
    """Say in a `state_dict` what to build for it. Its metadata has room for that without a key."""
    if hasattr(state_dict, "_metadata"):
        state_dict._metadata[prefix[:-1]][KEY] = json.dumps(signature.spec())


def attach_record(state_dict: Any, prefix: str, model: "Buildable") -> None:
    """Say in a `state_dict` whom the model has seen, and its history.

    Under `ddp_spawn` and `ddp_fork`, nothing else comes back from the processes that trained it.
    """
    if hasattr(state_dict, "_metadata"):
        record = {"format_version": FORMAT_VERSION, **_record_of(model)}
        state_dict._metadata[prefix[:-1]][_RECORD] = json.dumps(record)


def take_record(model: "Buildable", metadata: dict[str, Any]) -> None:
    """Add to the model's record what `attach_record` said."""
    if _RECORD in metadata:
        record = json.loads(metadata[_RECORD])
        _add_seen(model, record)
        if len(record["history"]) > len(model.history):  # The best epoch's would cut it short.
            model.history = record["history"]
    elif model.seen_in_training.is_empty:
        model.seen_in_training.unknown = True


def signature_in(metadata: dict[str, Any]) -> Signature:
    """What `sign` said."""
    if KEY not in metadata:
        raise InputError(
            "The model is not built yet, and these weights do not say for which samples it was. "
            "Give what `state_dict()` returned, not a copy as a plain dict; or use `load_model`; "
            "or call `initialize(graphs)` first."
        )
    return Signature.from_spec(json.loads(metadata[KEY]))


def _record_of(model: "Buildable") -> dict[str, Any]:
    return {
        **_seen_entries("trained_on", model.seen_in_training),
        **_seen_entries("validated_on", model.seen_in_validation),
        "history": model.history,
    }


def _add_seen(model: "Buildable", about: dict[str, Any]) -> None:
    model.seen_in_training |= _read_seen("trained_on", about)
    model.seen_in_validation |= _read_seen("validated_on", about)


def _seen_entries(key: str, seen: Digests) -> dict[str, Any]:
    digests = {key: seen.files, f"{key}_signals": seen.signals, f"{key}_subjects": seen.subjects}
    flags = {f"{key}_partial": seen.partial, f"{key}_unknown": seen.unknown}
    return {name: sorted(own) for name, own in digests.items()} | flags


def _read_seen(key: str, about: dict[str, Any]) -> Digests:
    if about["format_version"] == 1:
        seen = Digests(files=set(about[key]), partial=bool(about[key]))
    else:
        signals, subjects = set(about[f"{key}_signals"]), set(about[f"{key}_subjects"])
        seen = Digests(set(about[key]), signals, subjects, about[f"{key}_partial"])
    # A model may go without validation, but none was trained on nobody.
    seen.unknown = about.get(f"{key}_unknown", False) or (key == "trained_on" and seen.is_empty)
    return seen


def _read_all_seen(about: dict[str, Any]) -> Digests:
    """What a model that starts from this checkpoint has seen already."""
    return _read_seen("trained_on", about) | _read_seen("validated_on", about)


def seen_by(path: str | Path) -> Digests:
    """All that the model in a checkpoint was trained or validated on."""
    return _read_all_seen(read_checkpoint(path)[KEY])


def read_checkpoint(path: str | Path) -> dict[str, Any]:
    """A checkpoint's content, once it is known to be ours and of a format that we can read."""
    check_file(Path(path))
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # Damaged archives and refused pickles fail in many ways.
        raise InputError(
            f"{path}: not a checkpoint of tensors and plain values. It is damaged, or it holds "
            "objects that would run code. Use one that eeggraphs wrote."
        ) from error
    about = state.get(KEY) if isinstance(state, dict) else None
    if not isinstance(about, dict) or not isinstance(about.get("format_version"), int):
        raise InputError(f"{path}: not an eeggraphs checkpoint. Use one from `cv` or `fit`.")
    if about["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {about['format_version']}, and this release reads up "
            f"to {FORMAT_VERSION}. Upgrade eeggraphs."
        )
    if isinstance(state.get("state_dict"), dict):
        rename_weights(state["state_dict"], [])
    return state


def load_model(path: str | Path, trust: Collection[Any] = ()) -> "Classifier":
    """Load a checkpoint of any model, on the CPU and in evaluation mode.

    It builds only models, features and graphs whose classes are already imported.

    Args:
        path: The checkpoint.
        trust: The paths of your own classes that the checkpoint may import and build, or
            the classes themselves. For a network that was given as an object, also one like it.
    """
    state = read_checkpoint(path)
    names, objects = _trusted(trust)
    with naming(path), torch.random.fork_rng(devices=[]):
        try:
            name, settings = state[KEY]["class_path"], state[KEY]["settings"]
            name = present_path(name)
            if name not in _MODELS:
                raise untrusted(name)
            with unchecked():
                model = _MODELS[name](**settings)
            model.trusted, model.trusted_objects = names, objects
            model.written_here = bool(_VOUCHED) and _digest(Path(path)) in _VOUCHED
            model.on_load_checkpoint(state)
            model.load_state_dict(state["state_dict"])
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            raise InputError(f"the checkpoint is damaged ({cause}). Copy it again.") from error
    return model.eval()


def _trusted(trust: Any) -> tuple[frozenset[str], tuple[Any, ...]]:
    items = [trust] if isinstance(trust, str) or callable(trust) else list(trust)
    names = {item for item in items if isinstance(item, str)}
    for name in names:
        if "<" not in name:  # What was defined in a function is here already, or nowhere.
            import_class(name)  # A model, feature or graph registers itself on import.
    objects = tuple(item for item in items if not isinstance(item, str))
    names |= {class_path(item) for item in objects if isinstance(item, type)}
    return frozenset(names), objects


def untrusted(*names: str) -> InputError:
    """The error for classes that a checkpoint names and that the user has not vouched for."""
    return InputError(
        f"it would build {', '.join(names)}, which is not part of eeggraphs. If you trust that "
        f"code, add --trust {' '.join(names)} (in Python: trust=[...])."
    )


def class_paths(value: Any) -> Iterator[str]:
    """Every `class_path` in nested settings."""
    if isinstance(value, dict):
        yield from [value["class_path"]] if "class_path" in value else []
        value = list(value.values())
    for item in value if isinstance(value, list | tuple) else []:
        yield from class_paths(item)


def import_class(path: str) -> Any:
    """Import a class that the user has named."""
    module, _, name = path.rpartition(".")
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"Cannot import '{path}' ({error}). Install its package, or add its folder to "
            "PYTHONPATH."
        ) from error


def start_from(model: "Buildable", path: str) -> None:
    """Copy a checkpoint's network, all but its head. The scaler stays that of the new data."""
    state = read_checkpoint(path)
    source = Signature.from_spec(state[KEY]["signature"])
    if differing := sorted({"nodes", "feature_names"} & set(model.signature.differences(source))):
        raise InputError(
            f"{path}: it was trained with other {' and '.join(differing)}. Use its preset, and "
            f"its electrodes with --data.electrodes '[{', '.join(source.nodes)}]'."
        )
    own = model.state_dict()
    # Weights that are solved for are a head too: they map straight to the old classes.
    heads = ("network.head.", "network.weight", "network.bias")
    body = [
        k
        for k in own
        if k.startswith(("network.", "graph.", "selection.")) and not k.startswith(heads)
    ]
    weights = state["state_dict"]
    if (
        not body
        or "network.head.weight" not in own
        or any(k not in weights or weights[k].shape != own[k].shape for k in body)
    ):
        raise InputError(
            f"{path}: its network does not fit this one, or has no layers below a `head`. "
            "Use a neural model, with the settings that the checkpoint was trained with."
        )
    model.load_state_dict({key: weights[key] for key in body}, strict=False)
    model.seen_in_training |= _read_all_seen(state[KEY])


def fine_tuning_notes(model: "Classifier", test: Samples) -> list[str]:
    """What to know before testing on these samples a model that starts from a checkpoint."""
    if not (path := model.hparams.get("pretrained")):
        return []
    about = read_checkpoint(path)[KEY]
    notes = _read_all_seen(about).notes_on(test)
    differing = test.signature.differences(Signature.from_spec(about["signature"]))
    if changed := [name for name in differing if name in ("graph", "preprocessing", "features")]:
        notes.append(
            f"It was trained with other {' and '.join(changed)}, which its weights may not suit."
        )
    return [f"{path}: {note}" for note in notes]
