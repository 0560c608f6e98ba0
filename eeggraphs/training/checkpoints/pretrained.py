"""Start a model from another's checkpoint."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from torch import Tensor, nn

from eeggraphs.data import Samples, Signature
from eeggraphs.errors import InputError
from eeggraphs.training.checkpoints.file_format import KEY, read_checkpoint
from eeggraphs.training.checkpoints.record import TrainingRecord

_BODY = ("network.", "graph.", "selection.")
# Weights that are solved for are a head too: they map straight to the old classes.
_HEADS = ("network.head.", "network.weight", "network.bias")
_OF_THE_DATA = (*_HEADS, "graph.centre", "network.statistics.")


class Pretrained:
    """A checkpoint to fine-tune.

    Attributes:
        state: Its content.
        signature: The samples that it was trained on.
        seen: All that it was trained or validated on.
    """

    def __init__(self, path: str) -> None:
        self.path, self.state = path, read_checkpoint(path)
        self.signature = Signature.from_spec(self.state[KEY]["signature"])
        record = TrainingRecord.from_spec(self.state[KEY])
        self.seen = record.training | record.validation

    @contextmanager
    def lending_to(self, model: nn.Module, signature: Signature) -> Iterator[None]:
        """Give a model its weights for a block that fits the network, and again afterwards.

        So a head that is solved for suits them, and nothing else that is fitted replaces them. A
        network lists in `measured` the parts that describe its data, and so are not lent.
        """
        measured = getattr(model.network, "measured", ())
        prefixes = tuple(f"network.{name}." for name in measured)
        body = self.body_for(signature, model.state_dict())
        lent = {key: weight for key, weight in body.items() if not key.startswith(prefixes)}
        model.load_state_dict(lent, strict=False)
        yield
        model.load_state_dict(lent, strict=False)

    def body_for(self, signature: Signature, own: Mapping[str, Any]) -> dict[str, Tensor]:
        """Its weights for a model with this `state_dict`, without the head and the scaler."""
        differing = sorted({"nodes", "feature_names"} & set(signature.differences(self.signature)))
        if differing:
            raise InputError(
                f"{self.path}: it was trained with other {' and '.join(differing)}. Use its "
                "preset, and its electrodes with --data.electrodes "
                f"'[{', '.join(self.signature.nodes)}]'."
            )
        weights = self.state["state_dict"]
        body = [key for key in own if key.startswith(_BODY) and not key.startswith(_OF_THE_DATA)]
        fits = all(key in weights and weights[key].shape == own[key].shape for key in body)
        if not (body and fits and "network.head.weight" in own):
            raise InputError(
                f"{self.path}: its network does not fit this one, or has no layers below a `head`. "
                "Use a neural model, with the settings that the checkpoint was trained with."
            )
        return {key: weights[key] for key in body}

    def check_unseen(self, test: Samples) -> None:
        """Refuse test samples that it has seen."""
        if seen := self.seen.recordings_in(test):
            raise InputError(
                f"{self.path}: this model has seen {len(seen)} of the test recordings. Fine-tune "
                "on a cohort that it was not trained on."
            )


def unused_weight_notes(name: str, network: nn.Module) -> list[str]:
    """A note, if a network that starts from a checkpoint is mostly a regression."""
    if "weight" not in dict(network.named_buffers(recurse=False)):
        return []
    return [
        f"{name} solves its regressions afresh, and takes only its message-passing branch from "
        "--model.pretrained. That changes no prediction before training, and little after it. To "
        "gain from another cohort, train on both: give --data.path a list."
    ]


def fine_tuning_notes(path: str | None, test: Samples) -> list[str]:
    """What to know before testing on these samples a model that starts from this checkpoint."""
    if not path:
        return []
    pretrained = Pretrained(path)
    notes, differing = (
        pretrained.seen.notes_on(test),
        test.signature.differences(pretrained.signature),
    )
    if changed := [
        name for name in differing if name in ("graph", "preprocessing", "features", "alignment")
    ]:
        notes.append(
            f"It was trained with other {' and '.join(changed)}, which its weights may not suit."
        )
    return [f"{path}: {note}" for note in notes]
