"""Keep names importable from where a release had them. The package itself never goes this way."""

import sys
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The modules that kept their names, by their former and their present package.
_SAME_NAME = {
    ("io", "io.formats"): "arrays bci2000 edf exports sample_text vendors",
    ("io", "io.recordings"): "identity readers recording sidecars",
    ("io.recordings", "io"): "reading",
    ("io", "io.cohorts"): "bids cohort folders gaze sources",
    ("io", "io.tables"): "numbers text",
    ("data", "data.samples"): "recipe signature",
    ("data", "data.sources"): "dataset",
    ("data", "data.splits"): "within",
    ("baselines.adapters", "adapters"): "estimator network",
    ("evaluation", "explaining"): "importance patterns",
    ("training", "training.inputs"): "graph_source scaler",
    ("models", "training.fitting"): "devices monitoring",
    ("models", "models.ridge_gnn"): "ridge",
    ("models", "training"): "direct",
    ("models", "training.inputs"): "edges graph_source scaler",
    ("evaluation", "training.fitting"): "quiet",
    ("models", "models.debcwgan"): "sample_quality",
    ("evaluation", "running"): "edge_probe execution fold folder plan results task tuning",
    ("evaluation", "auditing"): "confounds duplicates leakage permutation probe",
    ("report", "evaluation"): "wording",
}
# Each module's former path, and its present one.
_MODULES = {
    "io.cohort_tables": "io.cohorts.tables",
    "data.augment": "data.samples.augmenters",
    "data.convert": "data.sources.converters",
    "data.simulate": "data.sources.simulation",
    "baselines.adapters": "adapters",
    "training.checkpoint": "training.checkpoints",
    "models.checkpoint": "training.checkpoints",
    "models.selection": "training.selecting",
    "models.base": "training.classifier",
    "models.debcwgan_augmenter": "models.debcwgan.augmenter",
}
for (former, present), names in _SAME_NAME.items():
    _MODULES |= {f"{former}.{name}": f"{present}.{name}" for name in names.split()}
# Names that a package offered, and the module that has them now.
_NAMES = {f"evaluation.{name}": "running" for name in ("Run", "fit_fold", "read_run")}
_NAMES["training.checkpoints.load_model"] = "training"
_NAMES["evaluation.edge_patterns"] = "explaining.patterns"


def former_names(package: str) -> Callable[[str], Any]:
    """A `__getattr__` for a package that names or modules have left."""

    def find(name: str) -> Any:
        path = f"{package}.{name}".removeprefix("eeggraphs.")
        if path in _NAMES:
            return getattr(import_module(f"eeggraphs.{_NAMES[path]}"), name)
        if path in _MODULES:
            return import_module(f"eeggraphs.{_MODULES[path]}")
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find


class FormerModules:
    """An importer that answers a module's former name with the module itself."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        if package == "eeggraphs" and path in _MODULES:
            return ModuleSpec(name, self, loader_state=_MODULES[path])  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(f"eeggraphs.{module.__spec__.loader_state}")


class Alias:
    """An attribute that stands for another of the same object or class, by its dotted path."""

    def __init__(self, path: str) -> None:
        *self.owners, self.name = path.split(".")

    def __get__(self, instance: Any, cls: type) -> Any:
        if instance is None:
            return self if self.owners else getattr(cls, self.name)
        return getattr(reduce(getattr, self.owners, instance), self.name)

    def __set__(self, instance: Any, value: Any) -> None:
        setattr(reduce(getattr, self.owners, instance), self.name, value)

    def follow(self, cls: type, former: str) -> None:
        """Where a subclass or its mixin sets the `former` name, give the present one that value."""
        nearest = next(own for own in cls.__mro__ if vars(own).keys() & {former, self.name})
        if self.name not in vars(nearest):
            setattr(cls, self.name, vars(nearest)[former])
