"""The methods that the papers compare against."""

from eeggraphs.adapters import SklearnAdapter, TorchAdapter
from eeggraphs.baselines.alexnet import AlexNetLFCC
from eeggraphs.baselines.cgru_mdgn import CGRUMDGN
from eeggraphs.baselines.csp_lbp_knn import CSPLBPKNN
from eeggraphs.baselines.eegnet import EEGNet
from eeggraphs.baselines.linear import LinearSVM, Logistic
from eeggraphs.baselines.resnet import ResNet18
from eeggraphs.baselines.shallow_convnet import ShallowConvNet
from eeggraphs.baselines.stgcn import STGCN
from eeggraphs.baselines.tangent import Tangent
from eeggraphs.baselines.tsception import TSception

__all__ = [
    "CGRUMDGN",
    "CSPLBPKNN",
    "STGCN",
    "AlexNetLFCC",
    "EEGNet",
    "LinearSVM",
    "Logistic",
    "ResNet18",
    "ShallowConvNet",
    "SklearnAdapter",
    "TSception",
    "Tangent",
    "TorchAdapter",
]
