from .catalogue import choices
from .data.sources.converters import from_array, from_epochs, from_features, from_raw
from .errors import InputError
from .io.cohorts.cohort import Cohort
from .running.results import Run, read_run
from .training.classifier import load_model
from .workflows.audit import audit
from .workflows.compare import Comparison, compare
from .workflows.cv import cross_validate
from .workflows.demo import demo
from .workflows.estimator import EEGGraphClassifier, EEGGraphRegressor
from .workflows.export import export
from .workflows.inspect import Inspection, inspect
from .workflows.score import score
from .workflows.trainer import Outcome, run_trainer

__version__: str
__all__ = [
    "Cohort",
    "Comparison",
    "EEGGraphClassifier",
    "EEGGraphRegressor",
    "InputError",
    "Inspection",
    "Outcome",
    "Run",
    "audit",
    "choices",
    "compare",
    "cross_validate",
    "demo",
    "export",
    "from_array",
    "from_epochs",
    "from_features",
    "from_raw",
    "inspect",
    "load_model",
    "read_run",
    "run_trainer",
    "score",
]
