"""Make a model's optimiser and schedule."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import torch
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau

from eeggraphs.errors import InputError

AnyOptimizer = TypeVar("AnyOptimizer", bound=Optimizer)
MakeOptimizer = Callable[[Iterable[Tensor]], Optimizer]
MakeScheduler = Callable[[Optimizer], LRScheduler]


class Optimization(NamedTuple):
    """What makes the optimiser and its schedule, once there are parameters."""

    optimizer: MakeOptimizer = torch.optim.Adam
    lr_scheduler: MakeScheduler | None = None

    def configure(self, parameters: Iterable[Tensor]) -> Any:
        """What Lightning expects of `configure_optimizers`."""
        try:
            optimizer = fused(self.optimizer(parameters))
            if self.lr_scheduler is None:
                return optimizer
            schedule: dict[str, Any] = {"scheduler": self.lr_scheduler(optimizer)}
        except ValueError as error:
            raise InputError(f"{error}. Correct --optimizer or --lr_scheduler.") from error
        if isinstance(schedule["scheduler"], ReduceLROnPlateau):
            schedule["monitor"] = getattr(schedule["scheduler"], "monitor", "val_loss")
        return {"optimizer": optimizer, "lr_scheduler": schedule}


def fused(optimizer: AnyOptimizer) -> AnyOptimizer:
    """Switch Adam or AdamW to its fused kernel on the CPU, unless the user chose a kernel.

    There torch's default is a dozen operations for each parameter, which outlasts a small network's
    backward pass. On a GPU, the default already takes all parameters together.
    """
    if type(optimizer) not in (torch.optim.Adam, torch.optim.AdamW):
        return optimizer
    for group in optimizer.param_groups:
        chosen = group["fused"] is not None or group["foreach"] is not None
        special = group["differentiable"] or group["capturable"]
        if not (chosen or special) and all(map(_is_plain, group["params"])):
            group["fused"] = True
    return optimizer


def _is_plain(parameter: torch.Tensor) -> bool:
    on_cpu = type(parameter) is torch.nn.Parameter and parameter.device.type == "cpu"
    return on_cpu and parameter.dtype == torch.float32 and parameter.is_contiguous()
