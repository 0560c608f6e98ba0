"""What we add to Lightning's checkpoints and to a `state_dict`, and how it is read back."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

from eeggraphs import __version__
from eeggraphs.data import Signature
from eeggraphs.errors import InputError
from eeggraphs.paths import check_file
from eeggraphs.training.checkpoints.compiled import rename_weights
from eeggraphs.training.checkpoints.record import TrainingRecord
from eeggraphs.training.checkpoints.trust import class_path

FORMAT_VERSION = 3
KEY = "eeggraphs"
_RECORD = "eeggraphs_record"


def header(
    cls: type, settings: Mapping[str, Any], signature: Signature, record: TrainingRecord
) -> dict[str, Any]:
    """What a checkpoint holds under `KEY`: all that it takes to rebuild and apply a model."""
    about = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "class_path": class_path(cls),
        "settings": dict(settings),
        "signature": signature.spec(),
    }
    try:
        return json.loads(json.dumps(about | record.spec()))
    except TypeError as error:
        raise InputError(
            f"{cls.__name__} cannot be saved: {error}. Its constructor must take only numbers, "
            "text, lists and dicts."
        ) from error


def lacking_settings(state: dict[str, Any], former: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a model's `former_settings` that are newer than the checkpoint."""
    return {name: value for name, value in former.items() if name not in state[KEY]["settings"]}


def is_corrupt(path: str | Path) -> bool:
    """Whether a checkpoint's bytes fail their checksums, which `torch.load` does not look at."""
    try:
        with zipfile.ZipFile(path) as archive:
            # With `set_crc32_options(False)`, torch writes zeros in their place.
            has_checksums = any(member.CRC for member in archive.infolist())
            return has_checksums and archive.testzip() is not None
    except Exception:  # Whether it is a checkpoint at all is for torch to say.
        return False


def read_checkpoint(path: str | Path) -> dict[str, Any]:
    """A checkpoint's content, once it is known to be ours and of a format that we can read."""
    check_file(Path(path))
    if is_corrupt(path):
        raise InputError(
            f"{path}: the checkpoint is damaged, and fails its checksum. Copy it again."
        )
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
        rename_weights(state["state_dict"])
    return state


def metadata(signature: Signature, record: TrainingRecord) -> dict[str, str]:
    """What a `state_dict` says of its model, in the place that needs no key among the weights.

    Under `ddp_spawn` and `ddp_fork`, nothing else comes back from the processes that trained it.
    """
    versioned = {"format_version": FORMAT_VERSION} | record.spec()
    return {KEY: json.dumps(signature.spec()), _RECORD: json.dumps(versioned)}


def signature_in(metadata: dict[str, Any]) -> Signature:
    """The signature in a `state_dict`'s metadata."""
    if KEY not in metadata:
        raise InputError(
            "The model is not built yet, and these weights do not say for which samples it was. "
            "Give what `state_dict()` returned, not a copy as a plain dict; or use `load_model`; "
            "or call `initialize(graphs)` first."
        )
    return Signature.from_spec(json.loads(metadata[KEY]))


def update_record(record: TrainingRecord, metadata: dict[str, Any]) -> None:
    """Add what a `state_dict`'s metadata say to the record of the model that loads it."""
    if _RECORD in metadata:
        stored = TrainingRecord.from_spec(json.loads(metadata[_RECORD]))
        record.add_digests(stored)
        record.describe_data_like(stored)
        if len(stored.history) > len(record.history):  # The best epoch's would cut it short.
            record.history = stored.history
    elif record.training.is_empty:
        record.training.unknown = True
