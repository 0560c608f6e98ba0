"""The base of models that are fitted in one go, without gradient steps."""

from typing import Any, ClassVar

from eeggraphs.errors import InputError
from eeggraphs.training.classifier import Classifier
from eeggraphs.training.inputs.inputs import AnyBatch


class DirectClassifier(Classifier):
    """A model that `fit_network` fits completely. `Trainer.fit` then has no epoch to run."""

    uses_graph: ClassVar[bool] = False
    closed_form: ClassVar[bool] = True
    can_regress: ClassVar[bool] = False  # No loss does it for a subclass, which must see to it.

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if self.hparams["pretrained"]:
            raise InputError(
                f"{type(self).__name__} is fitted in one go, and cannot be fine-tuned."
            )

    def configure_optimizers(self) -> Any:
        return None

    def training_step(self, batch: AnyBatch, batch_idx: int) -> None:
        return None

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> int:
        self.trainer.should_stop = True
        return -1  # Lightning's signal to skip the rest of the epoch.
