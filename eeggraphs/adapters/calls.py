"""How a user's network wants to be made and called, as its signatures tell."""

import inspect
from collections.abc import Callable, Collection
from typing import Any, Literal, NamedTuple

from torch import Tensor, nn
from torch_geometric.nn import Sequential

from eeggraphs.data import Signature
from eeggraphs.errors import InputError, listing

FORMS = (
    "A network's forward takes (data), a PyG Batch, by that name or annotated as Data; (x, "
    "edge_index, batch), with edge_weight or edge_attr if it names them; (x, adj), dense, with any "
    "mask; or (x), as [batch, nodes, values]. It returns logits [batch, classes]."
)
_OF_A_BATCH = ("edge_index", "batch", "edge_weight", "edge_attr", "ptr", "pos")
_NAMES_OF_A_BATCH = ("data", "batched_data", "batch", "graph", "graphs", "g")
_SIZES_OF_SIGNALS = ("n_chans", "n_times", "n_outputs", "sfreq")


class Call(NamedTuple):
    """What a `forward` takes.

    Attributes:
        form: A `tensor`, `dense` graphs, a PyG `batch`, or that batch's `tensors`.
        names: For `tensors` and `dense`, those that it takes after `x`.
        graph_is_optional: Whether it could also be meant for a tensor alone.
        required: For `dense`, those of its arguments that have no default.
    """

    form: Literal["tensor", "dense", "batch", "tensors"]
    names: tuple[str, ...] = ()
    graph_is_optional: bool = True
    required: tuple[str, ...] = ()


def call_of(network: nn.Module | type[nn.Module]) -> Call:
    """How to call a network, or the instances of its class."""
    if isinstance(network, Sequential):
        return _call_with(list(network.signature.param_dict), list(network.signature.param_dict))
    parameters = list(inspect.signature(network.forward).parameters.values())
    parameters = parameters[1:] if isinstance(network, type) else parameters
    named = [own for own in parameters if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)]
    required = [own.name for own in named if own.default is own.empty]
    call = _call_with([own.name for own in named], required)
    if call.form in ("tensor", "batch") and named and _is_pyg(named[0].annotation):
        return Call("batch", graph_is_optional=False)
    return call


def _call_with(names: list[str], required: list[str]) -> Call:
    optional = len(required) < 2
    if "edge_index" in names[1:]:
        call = Call("tensors", tuple(name for name in names[1:] if name in _OF_A_BATCH), optional)
    elif "adj" in names[1:]:
        known = tuple(name for name in names[1:] if name in ("adj", "mask"))
        call = Call("dense", known, optional, tuple(required))
    else:
        call = Call("batch" if names and names[0] in _NAMES_OF_A_BATCH else "tensor")
    if strange := [name for name in required[1:] if name not in call.names]:
        raise InputError(f"Nothing is known to give as {listing(strange)}. {FORMS}")
    return call


def _is_pyg(annotation: Any) -> bool:
    name = annotation if isinstance(annotation, str) else getattr(annotation, "__name__", "")
    return name.rpartition(".")[2] in ("Data", "Batch")


def has_no_graph(signature: Signature) -> bool:
    """Whether a cohort's samples were made without a graph. Others may bring theirs along."""
    return signature.graph is None and signature.recipe is not None


def _takes_a_tensor(maker: Any, signature: Signature) -> bool:
    if not (isinstance(maker, type) and issubclass(maker, nn.Module)):
        return False
    call = call_of(maker)
    return call.form == "tensor" or (call.graph_is_optional and has_no_graph(signature))


def sizes_for(
    maker: Callable[..., Any], signature: Signature, given: Collection[str] = ()
) -> dict[str, Any]:
    """The samples' sizes, by the names under which a class or function takes them."""
    (nodes, values), classes = signature.shape, len(signature.classes)
    sizes = {
        **dict.fromkeys(("n_chans", "num_nodes"), nodes),
        **dict.fromkeys(("n_times", "in_channels", "num_features", "num_node_features"), values),
        **dict.fromkeys(("n_outputs", "num_classes", "out_channels"), classes),
        "edge_dim": max(1, len(signature.graph_bands)),
        "sfreq": signature.sfreq,
    }
    takes = inspect.signature(maker).parameters
    wanted = [name for name in sizes if name in takes and name not in given]
    required = [name for name in wanted if takes[name].default is takes[name].empty]
    if _takes_a_tensor(maker, signature):
        # Outside PyG, a default such as in_channels=1 is about something else.
        wanted = [name for name in wanted if name in (*_SIZES_OF_SIGNALS, *required)]
    if "num_classes" in takes and "out_channels" not in required:
        wanted = [name for name in wanted if name != "out_channels"]
    return {name: sizes[name] for name in wanted}


def last_step(logits: Tensor) -> str:
    """The name of the operation that gave a tensor its values, such as `Softmax`."""
    step: Any = logits.grad_fn
    while step is not None and step.name().startswith(("View", "Squeeze", "ConstantPad")):
        step = step.next_functions[0][0]
    return "" if step is None else step.name().partition("Backward")[0]
