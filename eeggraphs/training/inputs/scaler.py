"""Standardisation and imputation, fitted on training samples and saved with the model."""

from typing import Literal

import torch
from torch import Tensor, nn

from eeggraphs.data import Samples
from eeggraphs.data.samples.batches import with_gaps

Scaling = Literal["each", "feature", "overall", "none"]
_SHARED_AXES = {"each": (), "feature": (0,), "overall": (0, 1)}
# No single artefact or flat channel may outvote all other features.
_LIMIT = 10.0


class Scaler(nn.Module):
    """`(x - mean) / std`, within ±10. A missing value becomes the mean.

    A feature that is constant, or is so but for rounding, becomes 0.

    Args:
        shape: A sample's nodes and values.
        scaling: Statistics for `each` value of each node, for each `feature` over all nodes, or
            `overall`. With `none`, only missing values are replaced, by 0.
    """

    mean: Tensor
    gain: Tensor

    def __init__(self, shape: tuple[int, int], scaling: Scaling) -> None:
        super().__init__()
        self.scaling = scaling
        kept = [
            1 if axis in _SHARED_AXES.get(scaling, (0, 1)) else n for axis, n in enumerate(shape)
        ]
        self.register_buffer("mean", torch.zeros(kept))
        self.register_buffer("gain", torch.ones(kept))

    def fit(self, train: Samples) -> None:
        """Measure the samples, a chunk at a time."""
        if self.scaling == "none":
            return
        axes = (0, *(axis + 1 for axis in _SHARED_AXES[self.scaling]))
        count = total = squares = torch.zeros((), dtype=torch.float64)
        for chunk in train.chunks():
            x = with_gaps(chunk).x.double()
            count = count + (~x.isnan()).sum(axes, keepdim=True)
            total = total + x.nansum(axes, keepdim=True)
            squares = squares + x.square().nansum(axes, keepdim=True)
        mean = total / count.clamp(min=1)
        std = (squares / count.clamp(min=1) - mean.square()).clamp(min=0).sqrt()
        rounding = 1e-6 * mean.abs() + 1e-30
        if train.rounding is not None and self.scaling == "each":
            rounding += torch.from_numpy(train.rounding[train.recording].mean(axis=0))[:, None]
        self.mean.copy_(mean[0])
        self.gain.copy_(torch.where(std > rounding, 1 / std, 0.0)[0])

    def forward(self, x: Tensor) -> Tensor:
        z = (x - self.mean) * self.gain
        z = torch.where(z.isnan(), 0.0, z)
        return z if self.scaling == "none" else z.clamp(-_LIMIT, _LIMIT)


def constant_values(samples: Samples) -> Tensor:
    """A mask `[nodes, values]` of what varies among the samples by no more than rounding."""
    scaler = Scaler(samples.signature.shape, "each")
    scaler.fit(samples)
    return scaler.gain == 0
