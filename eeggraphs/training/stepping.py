"""The steps of training and validation, and what they log."""

from copy import copy
from typing import Any, ClassVar

import torch
from torch import Tensor, nn
from torch_geometric.data import Data

from eeggraphs.data.samples.labels import class_indices
from eeggraphs.errors import InputError
from eeggraphs.training.monitoring import HeldOutScores
from eeggraphs.training.predicting import AnyBatch, Predictor


class Stepper(Predictor):
    """The part of `Classifier` that Lightning's loops call for each batch and epoch."""

    if_nan: ClassVar[str] = ""  # A further remedy for a loss that turns NaN.

    def __init__(self) -> None:
        super().__init__()
        self.held_out = HeldOutScores()
        self._losses: list[Tensor] = []

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        has_loss = self._trainer is not None and self._trainer.state.stage not in (None, "predict")
        if has_loss and self.is_built and isinstance(batch, Data) and "y" in batch:
            batch = copy(batch)  # The labels become indices while they are still on the CPU.
            batch.y = class_indices(batch.y, self.signature)
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def loss(self, batch: AnyBatch) -> Tensor:
        """The training loss: cross-entropy, with the class weights."""
        return nn.functional.cross_entropy(self(batch), batch.y, self.class_weight)

    def training_step(self, batch: AnyBatch, batch_idx: int) -> Tensor | None:
        loss = self.loss(batch)
        self._losses.append(loss.detach())  # Read once an epoch: a read makes a GPU wait.
        return loss

    def on_train_epoch_end(self) -> None:
        if losses := self._losses:
            self._losses = []
            loss = self.trainer.strategy.reduce(torch.stack(losses).float().mean())
            self._record({"train_loss": loss})

    def validation_step(self, batch: AnyBatch, batch_idx: int) -> None:
        recording, position = (_indices(batch, key) for key in ("recording", "position"))
        self.held_out.update(self(batch), batch.y, recording, position)

    test_step = validation_step

    def on_validation_epoch_end(self) -> None:
        self._record(self._held_out_scores("val_"))

    def on_test_epoch_end(self) -> None:
        self.log_dict(self._held_out_scores("test_"), sync_dist=True)

    def _held_out_scores(self, prefix: str) -> dict[str, Tensor]:
        self.held_out.class_weight = self.class_weight
        scores = self.held_out.compute()
        self.held_out.reset()
        return {prefix + name: value for name, value in scores.items()}

    def _record(self, scores: dict[str, Tensor]) -> None:
        if self.trainer.sanity_checking:
            return
        for name, value in scores.items():
            if name.endswith("loss") and not value.isfinite():
                raise InputError(
                    f"The {name.replace('_', ' ')} turned {float(value)} in epoch "
                    f"{self.current_epoch}. Lower --optimizer.lr, set "
                    "--trainer.gradient_clip_val, or raise a --trainer.precision of 16 bits."
                    f"{self.if_nan}"
                )
            shown = name in ("train_loss", "val_loss")
            self.log(name, value, prog_bar=shown, sync_dist=True)
        if self.trainer.state.fn == "fit":
            if not self.history or self.history[-1]["epoch"] != self.current_epoch:
                self.history.append({"epoch": self.current_epoch})
            self.history[-1] |= {name: float(value) for name, value in scores.items()}


def _indices(batch: AnyBatch, key: str) -> Tensor:
    """An index for each sample; -1 where the batch has none, or has ids as text."""
    own = getattr(batch, key, None)
    return own if isinstance(own, Tensor) else torch.full_like(batch.y, -1)
