"""The model of the preset `band_gnn`, which is our own."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from eeggraphs.data import Samples, Signature
from eeggraphs.models.band_gnn.peaks import PEAK_BINS, find_peaks
from eeggraphs.nn import BandGNNNet
from eeggraphs.nn.band_gnn import HEAD_SCALE
from eeggraphs.training import AnyBatch, Classifier
from eeggraphs.training.fitting.eval_mode import evaluating
from eeggraphs.training.inputs.graph_source import labelled
from eeggraphs.training.inputs.scaler import Scaling
from eeggraphs.training.linear import fit_linear

# Neighbouring bands cross at about two thirds of their gain.
_WIDTH_BY_SPACING = 0.55


class BandGNN(Classifier):
    """A graph network on the signal, which learns the frequency bands of its graphs.

    The bands begin by tiling the spectrum. Fitting moves some onto narrow peaks that tell the
    training labels apart, and solves for the head as a penalised regression. Gradient descent then
    moves the bands and the head together, under the same penalty.

    Args:
        num_bands: The bands.
        fmin: Where the initial bands begin, in Hz.
        fmax: Where they end. By default where the preprocessing's band-pass does.
        search_peaks: Whether to move bands onto narrow peaks first. At most half of them move.
            With `pretrained` there is no search, and the bands begin as that model's.
        shrinkage: That of the bands' cross-spectra.
        hidden_channels: The width of the message-passing layer.
        C: For classes, the inverse strength of the head's L2 penalty.
        scaling: The signal needs none, since the edges are standardised.

    Shapes:
        a PyG `Batch`, or the signal `x [batch, nodes, times]` -> logits `[batch, classes]`

    Example:
        >>> import torch
        >>> from eeggraphs import from_array
        >>> x, ids = 10 * torch.randn(8, 4, 512), {"y": [0, 1] * 4, "subject": range(8)}
        >>> graphs = from_array(x, 128, ["F3", "F4", "C3", "C4"], "signal", graph=None, **ids)
        >>> BandGNN(num_bands=4).initialize(graphs)(graphs[0]).shape
        torch.Size([1, 2])
    """

    uses_graph: ClassVar[bool] = False
    no_graph_reason: ClassVar[str] = "makes its own graphs"
    needs_signal: ClassVar[bool] = True
    made_for_trials: ClassVar[bool] = True
    network: BandGNNNet
    penalty: Tensor

    def __init__(
        self,
        num_bands: int = 10,
        fmin: float = 1.0,
        fmax: float | None = None,
        search_peaks: bool = True,
        shrinkage: float = 1e-3,
        hidden_channels: int = 8,
        C: float = 0.01,
        scaling: Scaling | None = "none",
        **kwargs: Any,
    ) -> None:
        super().__init__(scaling=scaling, **kwargs)

    def build_network(self, signature: Signature) -> BandGNNNet:
        sfreq, fmin = signature.sfreq, self.hparams["fmin"]
        if not sfreq:
            raise ValueError("it needs the signal's sampling rate.")
        fmax = self.hparams["fmax"] or (self.preprocessing or {}).get("h_freq") or 0.35 * sfreq
        if not fmin < fmax <= sfreq / 2:
            raise ValueError(f"fmax must be above fmin, and at most {sfreq / 2:g} Hz.")
        edges = np.linspace(fmin**0.5, fmax**0.5, self.hparams["num_bands"] + 1) ** 2
        self.register_buffer("penalty", torch.zeros(()))
        return BandGNNNet(
            signature.shape[0],
            len(signature.classes),
            sfreq,
            centres=((edges[1:] + edges[:-1]) / 2).tolist(),
            widths=(np.diff(edges) * _WIDTH_BY_SPACING).tolist(),
            **self.settings("shrinkage", "hidden_channels"),
        )

    def fit_network(self, train: Samples) -> None:
        network = self.network
        if self.hparams["search_peaks"] and not self.hparams["pretrained"]:
            self._move_to(find_peaks(network, train, self.prepare))
        chunks = (network.measure(self.prepare(chunk.x)) for chunk in train.chunks())
        values = torch.cat([network.values(*measured) for measured in chunks])
        network.get_buffer("norm.running_mean").copy_(values.mean(dim=0))
        network.get_buffer("norm.running_var").copy_(values.var(dim=0, correction=0))
        with evaluating([network.norm]):
            z = network.standardize(values)
        target = self.prediction_target
        weight, bias = fit_linear(z.numpy(), train, target, self.class_weight, self.hparams["C"])
        network.head.weight[:, : z.shape[1]] = weight / HEAD_SCALE
        network.head.bias.copy_(bias / HEAD_SCALE)
        self.penalty.copy_(self._balancing_penalty(z @ weight.T, bias, weight, train))

    def loss(self, batch: AnyBatch) -> Tensor:
        weight = self.network.head.weight * HEAD_SCALE
        return super().loss(batch) + self.penalty * weight.square().sum()

    def learned_bands(self) -> pd.DataFrame:
        bank = self.network.bank
        bands = pd.DataFrame(bank.initial, columns=["initial_centre", "initial_width"])
        return bands.assign(centre=bank.centres.tolist(), width=bank.widths.tolist())

    @torch.no_grad()
    def adjacency(self, batch: AnyBatch) -> dict[str, pd.DataFrame]:
        upper = self.network.measure(self.inputs(batch)[0])[0].triu(1)
        graphs = (upper + upper.mT).unbind(dim=1)
        return {f"band {k}": labelled(own, self.ch_names) for k, own in enumerate(graphs)}

    def _move_to(self, peaks: list[float]) -> None:
        """Give each peak the nearest band that has none yet."""
        bank = self.network.bank
        free = dict(enumerate(bank.initial))
        width = PEAK_BINS * bank.sfreq / self.signature.shape[1]
        for peak in peaks[: (len(free) + 1) // 2]:
            band = min(free, key=lambda own: abs(free[own][0] - peak))
            bank.place(band, peak, min(width, free.pop(band)[1]))

    def _balancing_penalty(
        self, outputs: Tensor, bias: Tensor, weight: Tensor, train: Samples
    ) -> Tensor:
        """The penalty at which gradient descent would neither grow nor shrink these weights."""
        y, target = torch.from_numpy(train.y), self.prediction_target
        below, above = (
            target.loss(target(scale * outputs + bias), y, self.class_weight)
            for scale in (0.99, 1.01)
        )
        return ((below - above) / 0.04 / weight.square().sum().clamp(min=1e-12)).clamp(min=0)
