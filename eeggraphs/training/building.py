"""What a model consists of, and how it is built and fitted before any gradient step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn
from torch_geometric.data import Data

from eeggraphs.data import Samples, Signature
from eeggraphs.data.samples.digests import Digests
from eeggraphs.errors import InputError, listing, require
from eeggraphs.graphs import Learned
from eeggraphs.nn import EdgeReader
from eeggraphs.training import checkpoint, edges
from eeggraphs.training.explaining import GraphLayer
from eeggraphs.training.graph_source import GraphSource
from eeggraphs.training.scaler import Scaler


class Buildable(LightningModule):
    """The part of `Classifier` that makes a scaler, a graph and a network for given samples.

    Attributes:
        uses_graph: Whether the network takes `adj` as well as `x`.
        without_graph: If not, what messages say of it.
        needs_signal: Whether its input must be the feature `signal`.
        solved: Whether it is fitted in one go. Our commands run such a model on the CPU.
        former_settings: For each setting whose default changed the model when it was added, the
            value that a checkpoint or a run's config means by lacking it.
        signature: What the samples are, and how they were made.
        edge_reader: The layer that reads the edges, if it `wants_edges` and there are any.
        seen_in_training: The recordings and subjects that it was trained on.
        seen_in_validation: The same for validation.
        history: The losses and validation scores of each epoch.
    """

    uses_graph: ClassVar[bool] = True
    without_graph: ClassVar[str] = "has no graph"
    needs_signal: ClassVar[bool] = False
    solved: ClassVar[bool] = False
    former_settings: ClassVar[dict[str, Any]] = {}
    signature: Signature
    class_weight: Tensor
    graph: GraphSource | None
    edge_reader: EdgeReader | None
    # While a checkpoint loads: the foreign classes that it may build. A config may build any.
    trusted: frozenset[str] | None = None
    trusted_objects: tuple[Any, ...] = ()
    written_here = False  # Whether this process made that checkpoint, from an object.

    def __init__(self) -> None:
        super().__init__()
        self.history: list[dict[str, float]] = []
        self.seen_in_training, self.seen_in_validation = Digests(), Digests()
        self.edge_reader = None

    # What a subclass defines

    def build_network(self, signature: Signature) -> nn.Module:
        """A fresh network from `x` (and `adj`) to logits, whose last layer is named `head`.

        Where the model reads edges, `x` and this `signature` end in the edges' rows. `adj` has a
        graph for each sample. If the network sets `broadcasts_graph`, a graph that all samples
        share comes once, as `[1, nodes, nodes]`, which is faster.
        """
        raise NotImplementedError

    def fit_network(self, train: Samples) -> None:
        """Fit whatever in the network gradients do not."""

    def fit_inputs(self, train: Samples) -> None:
        """Fit all that comes before the network: the scaler, and a graph of features."""
        self.scaler.fit(train)
        if self.graph is not None and self.graph.fitted is not None:
            self.graph.fit(self.prepare(train.batch().x))

    def build_graph(self, signature: Signature) -> GraphSource | None:
        """What supplies the network's graph."""
        return GraphSource(signature, signature.shape) if self.uses_graph else None

    def build_reader(self, signature: Signature) -> EdgeReader | None:
        """What standardises the edges that the model reads."""
        return edges.make_reader(signature) if self.wants_edges else None

    @property
    def wants_edges(self) -> bool:
        """Whether it reads edges, where the samples have any."""
        return bool(self.hparams.get("read_edges"))

    def prepare(self, x: Tensor) -> Tensor:
        """The network's input, from a batch's node values."""
        return self.scaler(x)

    def graph_layers(self) -> list[GraphLayer]:
        """The layers that make a graph inside the model, for an explainer's mask to act on."""
        return [] if self.graph is None or self.graph.from_samples else [(self.graph, None)]

    def unused_nodes(self) -> list[str]:
        """The nodes that the network never looks at, whatever it is trained on."""
        return []

    def notes(self) -> list[str]:
        """What the built model leaves unused, of its samples and its settings."""
        name, notes = self.display_name, []
        if unused := self.unused_nodes():
            notes.append(f"{name} does not use the electrodes {listing(unused, 24)}.")
        reason = self.why_no_edges()
        if self.wants_edges and reason and not edges.is_control(self.signature):
            notes.append(f"{name} has no edges to read: {reason}.")
        return notes

    def why_no_edges(self) -> str | None:
        """Why reading edges would tell it nothing; `None` if it would."""
        if self.edge_reader is not None and not self.edge_reader.gain.any():
            return edges.ALL_ALIKE
        return edges.why_no_edges(self.signature)

    # Building

    def build(self, signature: Signature) -> None:
        """Create fresh, unfitted parts for these samples, or refuse them and say why."""
        name, scaling = self.display_name, self.hparams.get("scaling")
        if self.needs_signal and not signature.is_signal:
            raise InputError(
                f"{name} learns from the signal itself, so it needs recordings and "
                "--data.features [signal], with --data.layout electrodes."
            )
        if signature.graph is not None and not self.uses_graph:
            raise InputError(
                f"{name} {self.without_graph}, so it cannot use '{signature.graph['name']}'. "
                "Set --data.graph null, or choose a graph model."
            )
        learns = self.hparams.get("learn_graph")
        if learns and not self.uses_graph:
            raise InputError(f"{name} {self.without_graph}. Set --model.learn_graph false.")
        if signature.graph is None and signature.recipe and self.uses_graph and not learns:
            raise InputError(f"{name} needs a graph. Choose one with --data.graph.")
        if self.hparams.get("read_edges") and not self.uses_graph:
            raise InputError(
                f"{name} {self.without_graph}, so it has no edges to read. "
                "Set --model.read_edges false, or choose a graph model."
            )
        if scaling in ("feature", "overall") and signature.shape[1] == 1 and not signature.montage:
            scaling = "each"  # The nodes are features, each in a unit of its own.
        self.signature = signature
        self.scaler = Scaler(
            signature.shape, scaling or ("overall" if signature.is_signal else "each")
        )
        self.register_buffer("class_weight", torch.ones(len(signature.classes)))
        self.edge_reader = self.build_reader(signature)
        try:
            self.network = self.build_network(self.network_signature)
        except ValueError as error:
            raise InputError(f"{name} cannot take these samples or settings: {error}") from error
        self.graph = self.build_graph(self._with_own_graph(signature))

    def initialize(self, train: Samples | Sequence[Data]) -> Self:
        """Build the model afresh, and fit on `train` all that gradients do not fit.

        `Trainer.fit` does this. Call it only for a training loop of your own.
        """
        train = train if isinstance(train, Samples) else Samples.from_graphs(train)
        if self.hparams.get("pretrained"):
            stored = checkpoint.read_checkpoint(self.hparams["pretrained"])
            checkpoint.adopt_former_settings(self, stored)
        self.build(train.signature)
        self.history = []
        self.seen_in_training, self.seen_in_validation = Digests.of(train), Digests()
        if self.hparams.get("class_weights") == "balanced":
            counts = np.bincount(train.y, minlength=len(self.class_weight)).clip(1)
            self.class_weight.copy_(torch.from_numpy(counts.mean() / counts))
        with torch.no_grad():
            self.fit_inputs(train)
            if self.edge_reader is not None:
                self.edge_reader.fit(edges.graphs_of(train))
            self.fit_network(train)
        if self.hparams.get("pretrained"):
            checkpoint.start_from(self, self.hparams["pretrained"])
        return self

    def require_at_least(self, least: float, *names: str) -> None:
        """Refuse settings that are smaller. It is for your own model: ours go by `RANGES`."""
        for name, value in self.settings(*names).items():
            require(value >= least, f"{self.display_name}: set {name} to {least} or more.")

    def settings(self, *names: str) -> dict[str, Any]:
        """The named arguments of the constructor."""
        return {name: self.hparams[name] for name in names}

    def _with_own_graph(self, signature: Signature) -> Signature:
        if not (form := self.hparams.get("learn_graph")):
            return signature
        graph = Learned("free" if form is True else form)
        return replace(signature, graph=graph.spec(), graph_bands=())

    # What a built model knows

    @property
    def display_name(self) -> str:
        """What reports and messages call the model."""
        return type(self).__name__

    @property
    def is_built(self) -> bool:
        """Whether it has a network yet."""
        return "network" in self._modules

    @property
    def network_signature(self) -> Signature:
        """What the network's `x` holds: the samples' values, and then any edges that are read."""
        if self.edge_reader is None:
            return self._with_own_graph(self.signature)
        return self._with_own_graph(edges.with_edge_rows(self.signature))

    @property
    def classes(self) -> list[str]:
        """The label of each logit."""
        return self.signature.classes

    @property
    def ch_names(self) -> list[str]:
        """The nodes, in the order that `x` must have them."""
        return self.signature.nodes

    @property
    def preprocessing(self) -> dict[str, Any] | None:
        """The settings of `Preprocessing` that the training recordings went through."""
        return self.signature.recipe and self.signature.recipe["preprocessing"]

    @property
    def trained_on(self) -> set[str]:
        """The file digests of the recordings that it was trained on."""
        return self.seen_in_training.files

    @trained_on.setter
    def trained_on(self, digests: set[str]) -> None:
        self.seen_in_training.files = digests

    @property
    def validated_on(self) -> set[str]:
        """The same for validation."""
        return self.seen_in_validation.files

    @validated_on.setter
    def validated_on(self, digests: set[str]) -> None:
        self.seen_in_validation.files = digests

    @property
    def num_parameters(self) -> int:
        """The fitted weights, whether gradients found them or they were solved for."""
        solved = [b for name, b in self.network.named_buffers() if name in ("weight", "bias")]
        return sum(tensor.numel() for tensor in (*self.parameters(), *solved))
