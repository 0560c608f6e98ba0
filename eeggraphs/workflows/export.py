"""Export saved models for use without eeggraphs."""

import io
import json
import warnings
from collections.abc import Collection
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.export import Dim

from eeggraphs import __version__
from eeggraphs.data import Signature
from eeggraphs.data.sources.stacker import fixed_graph
from eeggraphs.electrodes.montage import HEAD_RADIUS
from eeggraphs.errors import InputError
from eeggraphs.io.output import write_json, writing
from eeggraphs.training import Classifier
from eeggraphs.training.checkpoints.compiled import uncompiled
from eeggraphs.training.fitting.devices import confined_to
from eeggraphs.training.fitting.quiet import quiet
from eeggraphs.workflows.score import Saved, load_models, name_of, owners_of

_TOLERANCE = 1e-3
_NOT_ALIGNED = "The inputs must be aligned as in training. That is not inside this file."
_NO_CHECK = (
    "The check for unfamiliar data is not inside this file. It gives outputs for any input, "
    "however unlike the training data. `eeggraphs score` has the check."
)


def export(model: Saved, out: str | Path, *, trust: Collection[Any] = ()) -> dict[str, Any]:
    """Write a model, scaling included, as ONNX (`.onnx`) or a `torch.export` program (`.pt2`).

    The batch size is variable, and so is the number of nodes of a model that takes any. The file
    is run once, and written only if it gives the model's outputs. A description of its inputs goes
    beside it, with `.json` added to the name.

    Args:
        model: As for `score`. A run gives the log of its mean probabilities, or its mean number.
        out: The file.
        trust: Your own classes that the checkpoints may build; see `load_model`.

    Returns:
        The description.
    """
    out = Path(out)
    if out.suffix not in (".onnx", ".pt2"):
        raise InputError(f"{out}: unknown format. End the name in .onnx or .pt2.")
    if out.suffix == ".onnx" and not all(map(find_spec, ("onnx", "onnxscript", "onnxruntime"))):
        raise InputError(f"{out}: ONNX needs the extra `onnx`. Install it, or export to .pt2.")
    if owners_of(model):
        raise InputError(
            f"{name_of(model)}: it has a model for each person. Export one checkpoint."
        )
    model = uncompiled(model)
    models, model = load_models(model, trust), name_of(model)
    if any(member.signature.differences(models[0].signature) for member in models):
        raise InputError(
            f"{model}: its folds were tuned to different inputs. Export one checkpoint."
        )
    network = _Deployed(models).eval()
    example, check = network.example(2), network.example(5, nodes=7)
    description = _describe(models[0], example)
    shapes = {k: dict.fromkeys(own, Dim.DYNAMIC) for k, own in _free_axes(description).items()}
    with writing(out) as temporary, torch.no_grad(), confined_to(torch.device("cpu")):
        try:
            with (
                quiet(),
                warnings.catch_warnings(action="ignore"),
                redirect_stdout(io.StringIO()),
                redirect_stderr(io.StringIO()),
            ):
                program = torch.export.export(
                    network, tuple(example.values()), dynamic_shapes=shapes
                )
                save = _save_onnx if out.suffix == ".onnx" else _save_program
                logits = save(program, temporary, description, check)
        except OSError:
            raise
        except Exception as error:  # The exporters have no common base class for their errors.
            raise InputError(
                f"{model}: {models[0].display_name} cannot be exported as {out.suffix} "
                f"({_cause(error)}). Apply it with `eeggraphs score`."
            ) from error
        if not torch.allclose(logits, network(**check), rtol=_TOLERANCE, atol=_TOLERANCE):
            raise InputError(
                f"{model}: the exported network gives other outputs. Use `eeggraphs score`."
            )
    write_json(out.with_name(f"{out.name}.json"), description)
    return description


def _free_axes(description: dict[str, Any]) -> dict[str, dict[int, str]]:
    """For each input, the axes of any size, with their names."""
    return {
        own["name"]: {axis: size for axis, size in enumerate(own["shape"]) if isinstance(size, str)}
        for own in description["inputs"]
    }


def _cause(error: Exception) -> str:
    if "data-dependent" in str(error):
        return (
            "it takes a size from the values in a tensor, which an exporter cannot follow; PyG's "
            "global pooling does unless it is given size=data.num_graphs"
        )
    return " ".join(str(error).split())[:200]


class _Deployed(nn.Module):
    """The models behind plain tensors, with a fixed graph built in."""

    fixed: Tensor | None

    def __init__(self, models: list[Classifier]) -> None:
        super().__init__()
        self.models, self.signature = nn.ModuleList(models), models[0].signature
        graph, montage, fixed = self.signature.make_graph(), self.signature.montage, None
        self.takes_graph = any(
            model.edge_reader is not None or (model.graph is not None and model.graph.from_samples)
            for model in models
        )
        is_fixed = graph and not graph.per_sample and not self.signature.own_nodes
        if self.takes_graph and graph and montage and is_fixed:
            self.takes_graph, fixed = False, torch.as_tensor(fixed_graph(graph, montage))
        self.register_buffer("fixed", fixed)
        self.scaler, self.target = models[0].scaler, models[0].prediction_target

    def example(self, size: int, nodes: int = 11) -> dict[str, Tensor]:
        """Made-up inputs. `nodes` counts only for a model that takes any."""
        generator, values = torch.Generator().manual_seed(size), self.signature.shape[1]
        nodes = nodes if self.signature.own_nodes else self.signature.shape[0]
        noise = torch.randn(size, nodes, values, generator=generator)
        inputs = {
            "x": self.scaler.mean + noise / torch.where(self.scaler.gain > 0, self.scaler.gain, 1)
        }
        if self.takes_graph:
            bands = [len(self.signature.graph_bands)] if self.signature.graph_bands else []
            upper = torch.rand(size, *bands, nodes, nodes, generator=generator).triu(1)
            inputs["adj"] = upper + upper.mT
        if self.signature.own_nodes and (montage := self.signature.montage) is not None:
            pos = torch.randn(size, nodes, montage.pos.shape[1], generator=generator)
            inputs["pos"] = HEAD_RADIUS * nn.functional.normalize(pos + 1, dim=-1)
        return inputs

    def forward(self, x: Tensor, adj: Tensor | None = None, pos: Tensor | None = None) -> Tensor:
        inputs = [x, self.fixed if adj is None else adj]
        inputs += [] if pos is None else [None, pos]
        outputs = [model(*inputs) for model in self.models]
        return outputs[0] if len(outputs) == 1 else self.target.ensemble(torch.stack(outputs))


def _save_program(
    program: Any, path: Path, description: dict[str, Any], check: dict[str, Tensor]
) -> Tensor:
    torch.export.save(program, path)
    return program.module()(*check.values())


def _save_onnx(
    program: Any, path: Path, description: dict[str, Any], check: dict[str, Tensor]
) -> Tensor:
    import onnxruntime

    names: dict[str, Any] = {"input_names": list(check)}
    names["output_names"] = [description["output"]["name"]]
    exported = torch.onnx.export(program, dynamic_shapes=_free_axes(description), **names)
    assert exported is not None
    exported.model.metadata_props["eeggraphs"] = json.dumps(description)
    exported.save(path, external_data=False)
    session = onnxruntime.InferenceSession(path, providers=["CPUExecutionProvider"])
    return torch.from_numpy(session.run(None, {k: v.numpy() for k, v in check.items()})[0])


def _alignment(signature: Signature) -> dict[str, Any]:
    """What must be done to the inputs of a model that was trained on aligned data."""
    recipe = signature.recipe or {}
    if signature.alignment:
        about = {"by": signature.alignment, "centred_graphs": list(signature.centred_graphs)}
        return {"align": about | {"note": _NOT_ALIGNED}}
    return {"align": {"recenter": True, "note": _NOT_ALIGNED}} if recipe.get("recenter") else {}


def _describe(model: Classifier, example: dict[str, Tensor]) -> dict[str, Any]:
    signature, recipe = model.signature, model.signature.recipe or {}
    axis, names = next(iter(model.prediction_target.description().items()))
    bands = ["graph_bands"] if signature.graph_bands else []
    axes = {"x": ["batch", "nodes", "feature_names"], "adj": ["batch", *bands, "nodes", "nodes"]}
    axes["pos"] = ["batch", "nodes", "metres"]
    free = {"batch", "nodes"} if signature.own_nodes else {"batch"}
    return {
        "model": model.display_name,
        "eeggraphs": __version__,
        "inputs": [
            {
                "name": name,
                "dtype": "float32",
                "shape": [
                    k if k in free else n for k, n in zip(axes[name], value.shape, strict=True)
                ],
                "axes": axes[name],
            }
            for name, value in example.items()
        ],
        "output": {
            "name": model.prediction_target.output_name,
            "shape": ["batch", len(model.classes)],
            "axes": ["batch", axis],
        },
        axis: names,
        "nodes": signature.nodes,
        "feature_names": signature.feature_names,
        "graph_bands": list(signature.graph_bands),
        "electrodes": signature.preprocessed and list(signature.preprocessed.ch_names),
        **{key: recipe.get(key) for key in ("preprocessing", "features", "graph")},
        **_alignment(signature),
        "calibrated": model.prediction_target.scale is not None,
        "assumed_class_shares": model.training_record.class_shares,
        "unfamiliar_check": _NO_CHECK,
    }
