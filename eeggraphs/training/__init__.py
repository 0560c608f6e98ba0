"""The LightningModule that every model extends, and what its hooks take and return."""

from eeggraphs.moved import former_names
from eeggraphs.training.classifier import Classifier, load_model
from eeggraphs.training.connectome import ConnectomeClassifier
from eeggraphs.training.direct import DirectClassifier
from eeggraphs.training.inputs.edge_mask import GraphLayer
from eeggraphs.training.inputs.graph_source import GraphSource, labelled
from eeggraphs.training.inputs.inputs import AnyBatch
from eeggraphs.training.sparse import SparseClassifier
from eeggraphs.training.targets import Classes, Number, Target

__getattr__ = former_names(__name__)
__all__ = [
    "AnyBatch",
    "Classes",
    "Classifier",
    "ConnectomeClassifier",
    "DirectClassifier",
    "GraphLayer",
    "GraphSource",
    "Number",
    "SparseClassifier",
    "Target",
    "labelled",
    "load_model",
]
