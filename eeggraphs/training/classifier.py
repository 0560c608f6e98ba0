"""The LightningModule that every model extends."""

import inspect
from collections.abc import Collection, Iterable, Sequence
from contextlib import nullcontext
from copy import copy, deepcopy
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import Callback, LightningModule
from torch import Tensor, nn
from torch_geometric.data import Data

from eeggraphs.cache.keys import class_version
from eeggraphs.data import EEGDataModule, Samples, Signature
from eeggraphs.data.samples.batches import Padded, PaddedBatch
from eeggraphs.data.samples.labels import encoded
from eeggraphs.data.samples.names import NAME_KEYS, check_signature
from eeggraphs.errors import InputError, listing, logger, require, unknown
from eeggraphs.graphs.learning import Form
from eeggraphs.moved import Alias
from eeggraphs.nn import EdgeReader
from eeggraphs.training.checkpoints import KEY, file_format
from eeggraphs.training.checkpoints.compiled import rename_weights
from eeggraphs.training.checkpoints.digests import Digests
from eeggraphs.training.checkpoints.file_format import lacking_settings
from eeggraphs.training.checkpoints.loader import rebuild
from eeggraphs.training.checkpoints.pretrained import Pretrained, unused_weight_notes
from eeggraphs.training.checkpoints.record import TrainingRecord
from eeggraphs.training.checkpoints.trust import register
from eeggraphs.training.familiarity import Distances, Summary
from eeggraphs.training.fitting.eval_mode import evaluating, on_any_batch
from eeggraphs.training.fitting.loaders import training_samples
from eeggraphs.training.fitting.monitoring import HeldOutOutputs, KeepBest, log_epoch
from eeggraphs.training.fitting.optimizers import MakeOptimizer, MakeScheduler, Optimization
from eeggraphs.training.inputs import edges
from eeggraphs.training.inputs.edge_mask import EdgeMask, GraphLayer, as_graph
from eeggraphs.training.inputs.graph_source import GraphSource, labelled
from eeggraphs.training.inputs.inputs import AnyBatch, Inputs
from eeggraphs.training.inputs.options import InputOptions
from eeggraphs.training.inputs.scaler import Scaling
from eeggraphs.training.ranges import check_ranges
from eeggraphs.training.targets import Target, target_of


class Classifier(LightningModule):
    """A network, with the parts that make its inputs, score its outputs and record its training.

    A subclass defines `build_network`. The constructor takes only settings: `Trainer.fit` builds
    the parts for the training samples, of an `EEGDataModule` or of your own PyG `DataLoader`.
    They also decide whether it predicts classes or a number.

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

    Attributes:
        uses_graph: True if the network takes `adj` as well as `x`.
        no_graph_reason: The reason shown in errors when `uses_graph` is false.
        needs_signal: True if its input must be the feature `signal`.
        closed_form: True if it is fitted without gradient descent, and so on the CPU.
        can_regress: True if it can also predict a number.
        any_nodes: True if graphs may differ in their nodes. The network then takes `x`, `adj`,
            `mask` and `pos`.
        made_for_trials: True if it suits short, cued trials as well as resting EEG.
        nan_hint: A further remedy to show when the loss turns NaN.
        former_settings: For each setting whose default changed the model when it was added, the
            value that a checkpoint or a run's config means by lacking it.
        signature: What the samples are, and how they were made.
        scaler: Standardises the node features.
        edge_reader: Standardises the edges, if it `wants_edges` and there are any.
        graph: Supplies the network's graph, if it takes one.
        prediction_target: What the outputs mean, with their loss and scores.
        training_record: The data that it was trained and validated on (`seen_in_training`,
            `seen_in_validation`), the figures of each epoch (`history`), and a summary of its
            training data.

    Shapes:
        a PyG `Batch`, or `x [batch, nodes, features]` and any `adj [batch, nodes, nodes]` (with
        bands or several graphs, `[batch, columns, nodes, nodes]`) -> logits `[batch, classes]`, or
        a number `[batch, 1]`. A single `Data` is a batch of 1.

    Example:
        >>> import torch
        >>> from eeggraphs import from_features
        >>> from eeggraphs.models import DGCNN  # A subclass.
        >>> graphs = from_features(torch.randn(8, 4, 5), y=[0, 1] * 4, subject=range(8))
        >>> DGCNN().initialize(graphs)(graphs[0]).shape
        torch.Size([1, 2])
    """

    uses_graph: ClassVar[bool] = True
    no_graph_reason: ClassVar[str] = "has no graph"
    needs_signal: ClassVar[bool] = False
    closed_form: ClassVar[bool] = False
    can_regress: ClassVar[bool] = True
    any_nodes: ClassVar[bool] = False
    made_for_trials: ClassVar[bool] = False
    nan_hint: ClassVar[str] = ""
    former_settings: ClassVar[dict[str, Any]] = {}
    signature: Signature
    class_weight: Tensor
    graph: GraphSource | None
    # While a checkpoint loads: the foreign classes that it may build. A config may build any.
    trusted: frozenset[str] | None = None
    trusted_objects: tuple[Any, ...] = ()
    saved_by_this_process = False

    history = Alias("training_record.history")
    seen_in_training = Alias("training_record.training")
    seen_in_validation = Alias("training_record.validation")
    trained_on = Alias("training_record.training.files")
    validated_on = Alias("training_record.validation.files")
    without_graph, solved = Alias("no_graph_reason"), Alias("closed_form")
    if_nan, written_here = Alias("nan_hint"), Alias("saved_by_this_process")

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
        self.training_record = TrainingRecord()
        self.edge_reader: EdgeReader | None = None
        self.optimization: Optimization | None = None
        self.edge_mask, self.held_out = EdgeMask(), HeldOutOutputs()
        self._losses: list[Tensor] = []

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        register(cls)
        for former in ("without_graph", "solved", "if_nan"):
            vars(Classifier)[former].follow(cls, former)

    # What a subclass defines

    def build_network(self, signature: Signature) -> nn.Module:
        """A fresh network from `x` (and `adj`) to logits, whose last layer is named `head`.

        It has an output for each of `signature.classes`, which for a number is one.

        Where the model reads edges, `x` and this `signature` end in the edges' rows. `adj` has a
        graph for each sample. If the network sets `broadcasts_graph`, a graph that all samples
        share comes once, as `[1, nodes, nodes]`, which is faster.
        """
        raise NotImplementedError

    def fit_network(self, train: Samples) -> None:
        """Fit whatever in the network gradients do not."""

    def fit_inputs(self, train: Samples) -> None:
        """Fit all that comes before the network: the scaler, and a graph of features."""
        self._input_steps().fit(train)

    def build_graph(self, signature: Signature) -> GraphSource | None:
        """What supplies the network's graph."""
        return GraphSource(signature, signature.shape) if self.uses_graph else None

    def build_reader(self, signature: Signature) -> EdgeReader | None:
        """What standardises the edges that the model reads."""
        return edges.make_reader(signature) if self.wants_edges else None

    @property
    def wants_edges(self) -> bool:
        """Whether it reads edges, where the samples have any."""
        return self.input_options.read_edges

    def prepare(self, x: Tensor) -> Tensor:
        """The network's input, from a batch's node values."""
        return self.scaler(x)

    def call_network(self, *inputs: Tensor) -> Tensor:
        """The network's outputs, from what `inputs` gives."""
        return self.network(*inputs)

    def loss(self, batch: AnyBatch) -> Tensor:
        """The training loss: the target's, with the class weights."""
        return self.prediction_target.loss(self(batch), batch.y, self.class_weight)

    def adjacency(self, batch: AnyBatch) -> dict[str, pd.DataFrame]:
        """The graphs that the network uses, by name: means over the batch, labelled by node."""
        if self.graph is None:
            return {}
        if not self.signature.own_nodes:
            return {
                self.graph.name: labelled(self.graph.merge(self.inputs(batch)[1]), self.ch_names)
            }
        _, adj, mask, _ = self.padded_inputs(batch)
        if self.signature.montage is None or adj.shape[-1] != len(self.ch_names):
            return {}
        share = (mask[:, :, None] & mask[:, None, :]).float().mean(dim=0).clamp(min=1e-9)
        return {self.graph.name: labelled(self.graph.merge(adj) / share, self.ch_names)}

    def attention(self, batch: AnyBatch) -> dict[str, pd.DataFrame]:
        """The attention weights by name, as means over the batch."""
        return {}

    def learned_bands(self) -> pd.DataFrame:
        """Each learned band's `centre` and `width` in Hz, beside their `initial_` values."""
        return pd.DataFrame()

    def graph_layers(self) -> list[GraphLayer]:
        """The layers that make a graph inside the model, for an explainer's mask to act on."""
        return [] if self.graph is None or self.graph.from_samples else [(self.graph, None)]

    def check_target(self, regression: bool) -> None:
        """Refuse the kind of target that it cannot learn, before any data are read."""
        if regression and not self.can_regress:
            raise InputError(
                f"{self.display_name} needs classes, and cannot predict a number. For "
                "--data.regression, choose another model, such as --preset default or logcov."
            )

    def check_any_nodes(self) -> None:
        """Refuse graphs that differ in their nodes, unless it takes them."""
        if not self.any_nodes:
            raise InputError(
                f"{self.display_name} needs the same nodes in every graph. These take any: "
                "--preset montage_gnn, and a PyG network of your own that pools over the nodes. "
                "For recordings, --data.preprocessing.channels common keeps the shared electrodes."
            )

    def unused_nodes(self) -> list[str]:
        """The nodes that the network never looks at, whatever it is trained on."""
        return []

    def notes(self) -> list[str]:
        """What the built model leaves unused, of its samples and its settings."""
        name, notes = self.display_name, []
        if unused := self.unused_nodes():
            notes.append(f"{name} does not use the electrodes {listing(unused, 24)}.")
        if self.hparams.get("pretrained"):
            notes += unused_weight_notes(name, self.network)
        reason = self.why_no_edges()
        if self.wants_edges and reason and not edges.is_control(self.signature):
            notes.append(f"{name} has no edges to read: {reason}.")
        return notes + edges.alignment_notes(self.signature) * (self.edge_reader is not None)

    def why_no_edges(self) -> str | None:
        """Why reading edges would tell it nothing; `None` if it would."""
        if self.edge_reader is not None and not self.edge_reader.gain.any():
            return edges.ALL_ALIKE
        return edges.why_no_edges(self.signature)

    # Settings

    def settings(self, *names: str) -> dict[str, Any]:
        """The named arguments of the constructor."""
        return {name: self.hparams[name] for name in names}

    def require_at_least(self, least: float, *names: str) -> None:
        """Refuse settings that are smaller. It is for your own model: ours go by `RANGES`."""
        for name, value in self.settings(*names).items():
            require(value >= least, f"{self.display_name}: set {name} to {least} or more.")

    @property
    def input_options(self) -> InputOptions:
        """What it asks of its samples."""
        chosen = self.settings("scaling", "read_edges", "learn_graph")
        return InputOptions(self.uses_graph, self.no_graph_reason, self.needs_signal, **chosen)

    def use_optimizer(
        self, optimizer: MakeOptimizer, lr_scheduler: MakeScheduler | None = None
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

    # Building

    def build(self, signature: Signature) -> None:
        """Create fresh, unfitted parts for these samples, or refuse them and say why."""
        name, options = self.display_name, self.input_options
        if signature.own_nodes:
            self.check_any_nodes()
        options.check(name, signature)
        self.signature, self.scaler = signature, options.make_scaler(signature)
        self.prediction_target: Target = target_of(signature)
        self.register_buffer("class_weight", torch.ones(len(signature.classes)))
        self.edge_reader = self.build_reader(signature)
        try:
            self.network = self.build_network(self.network_signature)
        except ValueError as error:
            cause = getattr(error, "message", error)
            raise InputError(f"{name} cannot take these samples or settings: {cause}") from error
        self.graph = self.build_graph(options.with_own_graph(signature))

    def initialize(self, train: Samples | Sequence[Data]) -> Self:
        """Build the model afresh, and fit on `train` all that gradients do not fit.

        `Trainer.fit` does this. Call it only for a training loop of your own.
        """
        train = train if isinstance(train, Samples) else Samples.from_graphs(train)
        self.check_target(train.signature.regression)
        if pretrained := self._pretrained_checkpoint():
            self.hparams.update(lacking_settings(pretrained.state, self.former_settings))
        self.build(train.signature)
        self.training_record = TrainingRecord(Digests.of(train))
        self._describe_data(train)
        self.prediction_target.fit(train)
        if self._balances_classes:
            self.class_weight.copy_(self.prediction_target.balancing_weights(train.y))
        with torch.no_grad():
            if self.graph is not None:
                self.graph.fit_centre(train)
            self.fit_inputs(train)
            if self.edge_reader is not None:
                self.edge_reader.fit(edges.graphs_of(train))
            with pretrained.lending_to(self, self.signature) if pretrained else nullcontext():
                self.fit_network(train)
        if pretrained:
            self.training_record.training |= pretrained.seen
        if train.signature.regression:
            self._check_own_forward(train, "give the standardised number")
        return self

    def fit_calibration(
        self, train: Samples, held_out: Iterable[tuple["Classifier", Samples]]
    ) -> None:
        """Fit a scale and an offset for the outputs, which stay until the model is trained again.

        Args:
            train: Its own training samples.
            held_out: Models like it, each with samples that it was not trained on.
        """
        self._check_own_forward(train, "skip the calibration")
        parts = [
            (model.prediction_target.contrasts(model._outputs(own)), own.y, own.recording)
            for model, own in held_out
        ]
        contrasts, y, recording = (
            torch.cat(list(map(torch.as_tensor, p))) for p in zip(*parts, strict=True)
        )
        require(
            not contrasts.isnan().any(),
            "The model's output turned NaN in an inner fold. Lower --optimizer.lr.",
        )
        target = self.prediction_target.cpu()
        target.calibrate(contrasts, y, recording, self._balances_classes)
        target.to(self.device)
        recordings = train.take(np.unique(train.recording, return_index=True)[1])
        self.training_record.class_shares = target.assumed_shares(
            recordings, self._balances_classes
        )

    @property
    def _balances_classes(self) -> bool:
        return self.hparams.get("class_weights") == "balanced"

    def _describe_data(self, train: Samples) -> None:
        takes_graphs = self.graph is not None and self.graph.from_samples
        record = self.training_record
        record.summary = Summary.of(
            self._as_its_own(train), with_graph=takes_graphs or self.edge_reader is not None
        )
        record.class_shares = self.prediction_target.assumed_shares(train, self._balances_classes)

    def _check_own_forward(self, train: Samples, fault: str) -> None:
        if type(self).forward is Classifier.forward:
            return
        calls: list[bool] = []
        hook = self.prediction_target.register_forward_hook(lambda *_: calls.append(True))
        with hook, torch.no_grad(), evaluating(self.modules()):
            self(self.transfer_batch_to_device(train.batch([0]), self.device, 0))
        require(
            calls,
            f"{self.display_name} has a `forward` of its own, which would {fault}. "
            "Override `call_network` instead, or return self.prediction_target(outputs).",
        )

    def _pretrained_checkpoint(self) -> Pretrained | None:
        return Pretrained(path) if (path := self.hparams.get("pretrained")) else None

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
        own = self.signature if self.edge_reader is None else edges.with_edge_rows(self.signature)
        return self.input_options.with_own_graph(own)

    @property
    def classes(self) -> list[str]:
        """The label of each logit, or the name of the number."""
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
    def num_parameters(self) -> int:
        """The fitted weights, whether gradients found them or they were solved for."""
        solved = [b for name, b in self.network.named_buffers() if name in ("weight", "bias")]
        return sum(tensor.numel() for tensor in (*self.parameters(), *solved))

    # From a batch to the outputs

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """`forward`, which also takes PyG's `x [all nodes, features], edge_index, ...`."""
        x = args[0] if args else kwargs.get("x")
        if not (isinstance(x, Tensor) and x.ndim == 2 and self.is_built) or "adj" in kwargs:
            return super().__call__(*args, **kwargs)
        graph = as_graph(len(self.ch_names), *args, **kwargs)
        with self.edge_mask.applied(graph, self.graph_layers()) as dense:
            return super().__call__(*dense)

    def forward(
        self,
        batch: AnyBatch | Tensor,
        adj: Tensor | None = None,
        mask: Tensor | None = None,
        pos: Tensor | None = None,
    ) -> Tensor:
        """Logits `[batch, classes]`, or a number `[batch, 1]` in its own unit.

        It takes a PyG `Batch`, a `DenseBatch`, or `x` and `adj`. A model for any nodes also takes
        a `PaddedBatch`, or `mask [batch, nodes]` and `pos [batch or 1, nodes, 3]` beside those two.
        """
        if isinstance(batch, Tensor) and (mask is not None or pos is not None):
            batch = cast(PaddedBatch, Padded(batch, adj, mask, pos))  # No input needs labels.
        inputs = self.inputs(batch, adj)
        outputs = on_any_batch(self.network, lambda: self.call_network(*inputs))
        return self.prediction_target(outputs)

    def inputs(self, batch: AnyBatch | Tensor, adj: Tensor | None = None) -> tuple[Tensor, ...]:
        """The network's arguments, from a sparse or dense batch, or from `x` and `adj`."""
        if self.is_built and self.signature.own_nodes:
            return self.padded_inputs(batch, adj)
        values, adj = self.dense_inputs(batch, adj)
        x = self.node_inputs(values, adj)
        shared_once = getattr(self.network, "broadcasts_graph", False)
        return self._input_steps().with_graph(x, values, adj, shared_once)

    def dense_inputs(
        self, batch: AnyBatch | Tensor, adj: Tensor | None = None
    ) -> tuple[Tensor, Tensor | None]:
        """The unscaled `x` and `adj` of any batch, once they are known to suit the model."""
        return self._input_steps().dense(batch, adj)

    def padded_inputs(self, batch: AnyBatch | Tensor, adj: Tensor | None = None) -> tuple[Any, ...]:
        """For any nodes: the prepared `x`, `adj`, `mask`, and `pos` if the nodes have positions."""
        return self._input_steps().padded(batch, adj)

    def node_inputs(self, x: Tensor, adj: Tensor | None) -> Tensor:
        """The network's `x`: the prepared values, and then any edges that are read."""
        return self._input_steps().nodes(x, adj)

    def _input_steps(self) -> Inputs:
        require(self.is_built, "The model is not built yet. Fit it, or call `initialize(graphs)`.")
        return Inputs(self.signature, self.scaler, self.prepare, self.edge_reader, self.graph)

    def predict_samples(self, samples: Samples) -> np.ndarray:
        """The `probabilities`, or the numbers `[samples, 1]`."""
        is_number = self.is_built and self.signature.regression
        return self._predict_in_chunks(samples) if is_number else self.probabilities(samples)

    def probabilities(self, samples: Samples) -> np.ndarray:
        """`[samples, classes]`. It leaves the model in evaluation mode."""
        if self.is_built and self.signature.regression:
            raise InputError("This model predicts a number. Call `predict_samples` instead.")
        return self._predict_in_chunks(samples)

    def training_distances(self, samples: Samples) -> Distances | None:
        """How unlike its training data each recording is; `None` if it has no summary of those."""
        if self.training_record.summary is None:
            return None
        samples = self._as_its_own(samples)
        check_signature(self.signature, samples.signature)
        return self.training_record.summary.distances(samples, self.signature)

    def _as_its_own(self, samples: Samples) -> Samples:
        return samples.padded() if self.signature.own_nodes else samples

    def _predict_in_chunks(self, samples: Samples) -> np.ndarray:
        outputs = self._outputs(samples)  # First, since it says if the model is not built.
        return self.prediction_target.predictions(outputs.double()).numpy()

    @torch.no_grad()
    def _outputs(self, samples: Samples) -> Tensor:
        self.eval()
        if self.is_built:
            samples = self._as_its_own(samples)
            check_signature(self.signature, samples.signature)
        chunks = (self.transfer_batch_to_device(c, self.device, 0) for c in samples.chunks())
        return torch.cat([self(chunk).cpu() for chunk in chunks])

    # Lightning's loops

    def setup(self, stage: str) -> None:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, EEGDataModule):
            if stage == "fit" and not self.is_built:
                for note in self.initialize(training_samples(self.trainer)).notes():
                    logger.warning(note)
            return
        goes_on = self.is_built
        if stage == "fit":
            if data.recipe.regression and self.trainer.precision in ("16-true", "bf16-true"):
                raise InputError(
                    "16 bits would round the target. Use --trainer.precision bf16-mixed."
                )
            if not self.is_built:
                self.initialize(data.train)
            if data.split.test and (pretrained := self._pretrained_checkpoint()):
                pretrained.check_unseen(data.test)
        if self.is_built:  # If not, a checkpoint may still be on its way.
            check_signature(self.signature, data.load().samples.signature)
            if stage != "predict" and data.recipe.regression != self.signature.regression:
                raise InputError(
                    f"This {self.display_name} was built with another --data.regression. Give the "
                    "data the same, or fine-tune a new model from it with `pretrained`."
                )
        if stage == "fit":
            self.training_record.training |= Digests.of(data.train)
            self.training_record.validation |= Digests.of(data.val)
            if goes_on:
                self._describe_data(data.train)

    def on_fit_start(self) -> None:
        if self.is_built:
            self.prediction_target.forget_calibration()  # It was fitted for the old weights.

    def configure_callbacks(self) -> Sequence[Callback]:
        return [KeepBest()] if self.hparams.get("keep_best") else []

    def configure_optimizers(self) -> Any:
        return (self.optimization or Optimization()).configure(self.parameters())

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        if not isinstance(batch, Data):
            return super().transfer_batch_to_device(batch, device, dataloader_idx)
        has_loss = self._trainer is not None and self._trainer.state.stage not in (None, "predict")
        if has_loss and self.is_built and "y" in batch:
            batch = copy(batch)  # The labels are encoded while they are still on the CPU.
            batch.y = encoded(batch.y, self.signature)
        # PyG would try to move each name too, and a signal has hundreds.
        return batch.to(device, *(key for key in batch.to_dict() if key not in NAME_KEYS))

    def training_step(self, batch: AnyBatch, batch_idx: int) -> Tensor | None:
        loss = self.loss(batch)
        self._losses.append(loss.detach())  # Read once an epoch: a read makes a GPU wait.
        return loss

    def validation_step(self, batch: AnyBatch, batch_idx: int) -> None:
        self.held_out.update(self(batch), batch)

    test_step = validation_step

    def predict_step(self, batch: AnyBatch, batch_idx: int) -> Tensor:
        outputs = self(batch)  # First, since it says if the model is not built.
        return self.prediction_target.predictions(outputs)

    def on_train_epoch_end(self) -> None:
        if losses := self._losses:
            self._losses = []
            loss = self.trainer.strategy.reduce(torch.stack(losses).float().mean())
            log_epoch(self, {"train_loss": loss}, self.history, self.nan_hint)

    def on_validation_epoch_end(self) -> None:
        log_epoch(self, self._held_out_scores("val_"), self.history, self.nan_hint)

    def on_test_epoch_end(self) -> None:
        self.log_dict(self._held_out_scores("test_"), sync_dist=True)

    def _held_out_scores(self, prefix: str) -> dict[str, Tensor]:
        outputs, y, recording = self.held_out.collect()
        scores = {"loss": self.prediction_target.loss(outputs, y, self.class_weight.to(outputs))}
        scores |= self.prediction_target.scores(outputs, y, recording)
        return {prefix + name: value for name, value in scores.items()}

    # Saving and loading

    def on_save_checkpoint(self, state: dict[str, Any]) -> None:
        record = self.training_record
        state[KEY] = file_format.header(type(self), self.hparams, self.signature, record)
        state["hyper_parameters"] = dict(state[KEY]["settings"])

    def on_load_checkpoint(self, state: dict[str, Any]) -> None:
        signature = Signature.from_spec(state[KEY]["signature"])
        self.hparams.update(lacking_settings(state, self.former_settings))
        if not hasattr(self, "signature"):
            self.build(signature)
        elif differing := self.signature.differences(signature):
            raise InputError(
                f"The checkpoint was trained with other {', '.join(differing)}. "
                "Use the config that was saved with it."
            )
        stored = TrainingRecord.from_spec(state[KEY])
        self.training_record.add_digests(stored)
        self.training_record.history = stored.history
        self.training_record.describe_data_like(stored)

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: Any,
        map_location: Any = "cpu",
        weights_only: bool = True,
        **kwargs: Any,
    ) -> Self:
        """Lightning's name for `load_model`. It never unpickles, whatever `weights_only` says."""
        model = load_model(checkpoint_path, **kwargs)
        if not isinstance(model, cls):
            raise InputError(
                f"{checkpoint_path}: it holds a {type(model).__name__}. Use that class."
            )
        return model.to(map_location or "cpu")

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        if self.is_built and hasattr(destination, "_metadata"):
            about = file_format.metadata(self.signature, self.training_record)
            destination._metadata[prefix[:-1]].update(about)

    def _load_from_state_dict(
        self, state_dict: dict[str, Any], prefix: str, local_metadata: dict[str, Any], *rest: Any
    ) -> None:
        if not self.is_built:
            self.build(file_format.signature_in(local_metadata))
            self.to(self.device).train(self.training)
        file_format.update_record(self.training_record, local_metadata)
        rename_weights(state_dict, self, prefix)
        super()._load_from_state_dict(state_dict, prefix, local_metadata, *rest)


def load_model(path: str | Path, trust: Collection[Any] = ()) -> Classifier:
    """Load a checkpoint of any model, on the CPU and in evaluation mode.

    It builds only models, features and graphs whose classes are already imported.

    Args:
        path: The checkpoint.
        trust: The paths of your own classes that the checkpoint may import and build, or
            the classes themselves. For a network that was given as an object, also one like it.
    """
    return rebuild(path, trust)
