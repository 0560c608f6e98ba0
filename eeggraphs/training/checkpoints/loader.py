"""Make a model from its checkpoint."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import torch

from eeggraphs.errors import InputError
from eeggraphs.io.files import naming
from eeggraphs.training.checkpoints.file_format import KEY, read_checkpoint
from eeggraphs.training.checkpoints.trust import is_vouched_for, model_class, trusted_by
from eeggraphs.training.ranges import unchecked


def rebuild(path: str | Path, trust: Collection[Any]) -> Any:
    """The model of whichever class the checkpoint names; see `load_model`."""
    state, trusted = read_checkpoint(path), trusted_by(trust)
    with naming(path), torch.random.fork_rng(devices=[]):
        try:
            with unchecked():
                model = model_class(state[KEY]["class_path"])(**state[KEY]["settings"])
            model.trusted, model.trusted_objects = trusted
            model.saved_by_this_process = is_vouched_for(Path(path))
            model.on_load_checkpoint(state)
            model.load_state_dict(state["state_dict"])
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            raise InputError(f"the checkpoint is damaged ({cause}). Copy it again.") from error
    return model.eval()
