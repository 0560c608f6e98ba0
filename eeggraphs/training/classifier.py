"""The classifier that every model extends."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from typing import Any, Literal, NamedTuple, Self

import torch
from lightning.pytorch import Callback
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau

from eeggraphs.cache.keys import class_version
from eeggraphs.data import EEGDataModule, Samples
from eeggraphs.data.samples.digests import Digests
from eeggraphs.errors import InputError, logger, unknown
from eeggraphs.graphs.learning import Form
from eeggraphs.training import checkpoint
from eeggraphs.training.compiled import rename_weights
from eeggraphs.training.fusing import fused
from eeggraphs.training.loaders import training_samples
from eeggraphs.training.monitoring import KeepBest
from eeggraphs.training.predicting import AnyBatch, labelled  # noqa: F401  (they were here)
from eeggraphs.training.ranges import check_ranges
from eeggraphs.training.scaler import Scaling
from eeggraphs.training.stepping import Stepper


class Optimization(NamedTuple):
    """What makes the optimiser and its schedule, once there are parameters."""

    optimizer: Callable[[Iterable[Tensor]], Optimizer]
    lr_scheduler: Callable[[Optimizer], LRScheduler] | None


class Classifier(Stepper):
    """Scaling, the graph, a network, and how they are trained and saved.

    A subclass defines `build_network`. The constructor takes only settings: `Trainer.fit` builds
    the network for the training samples, of an `EEGDataModule` or of your own PyG `DataLoader`.

    Args:
        class_weights: Weigh the loss so that the classes count alike (`balanced`), or `none`.
        scaling: Standardise `each` value of each node, each `feature` over all nodes, `overall`
            or `none`. The default is `overall` for signals and `each` for features.
        keep_best: End on the epoch with the lowest validation loss, not on the last. It is off
            because a handful of validation subjects choose worse than a fixed schedule does.
        pretrained: A checkpoint whose network to start from, with a new head.
        read_edges: Also give each node its row of every graph and band, with each edge
            standardised on the training samples. Without it, a graph only smooths the features.
        learn_graph: Convolve over a graph that it learns, whichever the samples have: a form of
            `Learned`, or true for `free`.
    """

    def __init__(
        self,
        class_weights: Literal["balanced", "none"] = "balanced",
        scaling: Scaling | None = None,
        keep_best: bool = False,
        pretrained: str | None = None,
        read_edges: bool = False,
        learn_graph: bool | Form = False,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)  # The subclass's arguments too.
        check_ranges(type(self), self.hparams)
        self.optimization: Optimization | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        checkpoint.register(cls)

    def use_optimizer(
        self,
        optimizer: Callable[[Iterable[Tensor]], Optimizer],
        lr_scheduler: Callable[[Optimizer], LRScheduler] | None = None,
    ) -> Self:
        """Choose what `--optimizer` and `--lr_scheduler` choose. The default is Adam at 1e-3."""
        self.optimization = Optimization(optimizer, lr_scheduler)
        return self

    def unfitted(self, **changes: Any) -> Self:
        """A new model with the same settings and optimiser, but for the named changes."""
        for name in changes.keys() - self.hparams.keys():
            raise unknown(f"{self.display_name} setting", name, self.hparams)
        settings = deepcopy(dict(self.hparams)) | self._given_objects() | changes
        takes = inspect.signature(type(self)).parameters
        if not any(own.kind is own.VAR_KEYWORD for own in takes.values()):
            settings = {k: v for k, v in settings.items() if k in takes or k in changes}
        try:
            model = type(self)(**settings)
        except TypeError as error:
            raise InputError(
                f"{self.display_name} cannot be made anew from its own settings ({error}). Let its "
                "constructor take each setting that it passes on."
            ) from error
        model.optimization = self.optimization
        return model

    def code_version(self) -> str:
        """A digest of what the built model depends on, and its settings do not say."""
        return class_version(self)

    def _given_objects(self) -> dict[str, Any]:
        """The constructor's arguments that `hparams` only describes."""
        return {}

    # Lightning's hooks

    def setup(self, stage: str) -> None:
        data = getattr(self.trainer, "datamodule", None)
        if not self.is_built:
            if stage != "fit":
                return  # A checkpoint may still be on its way.
            if isinstance(data, EEGDataModule):
                self.initialize(data.train)
            else:
                for note in self.initialize(training_samples(self.trainer)).notes():
                    logger.warning(note)
        if not isinstance(data, EEGDataModule):
            return
        self._check_names(data.load().samples)
        if stage == "fit":
            if self.hparams.get("pretrained") and data.split.test:
                self._check_unseen(data.test)
            self.seen_in_training |= Digests.of(data.train)
            self.seen_in_validation |= Digests.of(data.val)

    def configure_callbacks(self) -> Sequence[Callback]:
        return [KeepBest()] if self.hparams.get("keep_best") else []

    def configure_optimizers(self) -> Any:
        make_optimizer, make_scheduler = self.optimization or Optimization(torch.optim.Adam, None)
        try:
            optimizer = fused(make_optimizer(self.parameters()))
            if make_scheduler is None:
                return optimizer
            schedule: dict[str, Any] = {"scheduler": make_scheduler(optimizer)}
        except ValueError as error:
            raise InputError(f"{error}. Correct --optimizer or --lr_scheduler.") from error
        if isinstance(schedule["scheduler"], ReduceLROnPlateau):
            schedule["monitor"] = getattr(schedule["scheduler"], "monitor", "val_loss")
        return {"optimizer": optimizer, "lr_scheduler": schedule}

    def on_save_checkpoint(self, state: dict[str, Any]) -> None:
        checkpoint.describe(self, state)

    def on_load_checkpoint(self, state: dict[str, Any]) -> None:
        checkpoint.restore(self, state)

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: Any,
        map_location: Any = "cpu",
        weights_only: bool = True,
        **kwargs: Any,
    ) -> Self:
        """Lightning's name for `load_model`. It never unpickles, whatever `weights_only` says."""
        model = checkpoint.load_model(checkpoint_path, **kwargs)
        if not isinstance(model, cls):
            raise InputError(
                f"{checkpoint_path}: it holds a {type(model).__name__}. Use that class."
            )
        return model.to(map_location or "cpu")

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        if self.is_built:
            checkpoint.sign(destination, prefix, self.signature)
            checkpoint.attach_record(destination, prefix, self)

    def _load_from_state_dict(
        self, state_dict: dict[str, Any], prefix: str, local_metadata: dict[str, Any], *rest: Any
    ) -> None:
        if not self.is_built:
            self.build(checkpoint.signature_in(local_metadata))
            self.to(self.device).train(self.training)
        checkpoint.take_record(self, local_metadata)
        tensors = [
            *self.named_parameters(remove_duplicate=False),
            *self.named_buffers(remove_duplicate=False),
        ]
        rename_weights(state_dict, [name for name, _ in tensors], prefix)
        super()._load_from_state_dict(state_dict, prefix, local_metadata, *rest)

    def _check_unseen(self, test: Samples) -> None:
        if seen := checkpoint.seen_by(self.hparams["pretrained"]).recordings_in(test):
            raise InputError(
                f"{self.hparams['pretrained']}: this model has seen {len(seen)} of the test "
                "recordings. Fine-tune on a cohort that it was not trained on."
            )
