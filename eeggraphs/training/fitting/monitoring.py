"""What is watched during training: held-out outputs, each epoch's figures, and the best epoch."""

from copy import deepcopy
from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor
from torchmetrics import Metric
from torchmetrics.utilities import dim_zero_cat

from eeggraphs.errors import InputError


class HeldOutOutputs(Metric):
    """A model's outputs on held-out batches, from all processes.

    Lightning pads each process's share of the samples with repeats. They are dropped here, so
    any number of processes gives the same figures.
    """

    full_state_update = False
    outputs: list[Tensor]
    y: list[Tensor]
    places: list[Tensor]

    def __init__(self) -> None:
        super().__init__()
        for name in ("outputs", "y", "places"):
            self.add_state(name, [], dist_reduce_fx="cat")

    def update(self, outputs: Tensor, batch: Any) -> None:
        """Add a batch."""
        self.outputs.append(outputs.detach().float())
        self.y.append(batch.y)
        self.places.append(torch.stack([_ids(batch, "recording"), _ids(batch, "position")], dim=1))

    def compute(self) -> tuple[Tensor, Tensor, Tensor]:
        """The outputs, `y` and recordings, once for each sample. A recording of -1 is unknown."""
        outputs, y = dim_zero_cat(self.outputs), dim_zero_cat(self.y)
        recording, position = dim_zero_cat(self.places).T
        if (position < 0).any():
            return outputs, y, recording
        ordered, order = position.sort(stable=True)
        once = order[ordered.diff(prepend=ordered[:1] - 1) > 0]
        return outputs[once], y[once], recording[once]

    def collect(self) -> tuple[Tensor, Tensor, Tensor]:
        """`compute`, and start afresh. torchmetrics would drop the axes of a single sample."""
        outputs, y, recording = self.compute()
        self.reset()
        return outputs.reshape(y.numel(), -1), y.flatten(), recording.flatten()


def _ids(batch: Any, key: str) -> Tensor:
    """An index for each sample; -1 where the batch has none, or has ids as text."""
    own = getattr(batch, key, None)
    return own if isinstance(own, Tensor) else torch.full_like(batch.y, -1, dtype=torch.long)


def log_epoch(
    module: LightningModule, scores: dict[str, Tensor], history: list[dict[str, float]], hint: str
) -> None:
    """Log an epoch's figures and add them to a fit's history. `hint` is for a loss that is NaN."""
    if module.trainer.sanity_checking:
        return
    for name, value in scores.items():
        if name.endswith("loss") and not value.isfinite():
            raise InputError(
                f"The {name.replace('_', ' ')} turned {float(value)} in epoch "
                f"{module.current_epoch}. Lower --optimizer.lr, set --trainer.gradient_clip_val, "
                f"or raise a --trainer.precision of 16 bits.{hint}"
            )
        module.log(name, value, prog_bar=name in ("train_loss", "val_loss"), sync_dist=True)
    if module.trainer.state.fn == "fit":
        if not history or history[-1]["epoch"] != module.current_epoch:
            history.append({"epoch": module.current_epoch})
        history[-1] |= {name: float(value) for name, value in scores.items()}


class KeepBest(Callback):
    """End training on the weights of the epoch with the lowest validation loss."""

    def __init__(self) -> None:
        self.loss, self.weights = float("inf"), dict[str, Tensor]()

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.state.fn == "fit" and not trainer.sanity_checking:
            loss = float(trainer.callback_metrics.get("val_loss", self.loss))
            if loss < self.loss:
                self.loss, self.weights = loss, deepcopy(pl_module.state_dict())

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.weights:
            pl_module.load_state_dict(self.weights)

    def state_dict(self) -> dict[str, Any]:
        return {"loss": self.loss, "weights": self.weights}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.loss, self.weights = state_dict["loss"], state_dict["weights"]
