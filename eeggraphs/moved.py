"""Keep names importable from where a release had them. The package itself never goes this way."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each module's former place, and its present one.
_MODULES = {
    "io.arrays": "io.formats.arrays",
    "io.bci2000": "io.formats.bci2000",
    "io.edf": "io.formats.edf",
    "io.exports": "io.formats.exports",
    "io.identity": "io.recordings.identity",
    "io.readers": "io.recordings.readers",
    "io.recordings.reading": "io.reading",
    "io.recording": "io.recordings.recording",
    "io.sample_text": "io.formats.sample_text",
    "io.sidecars": "io.recordings.sidecars",
    "io.vendors": "io.formats.vendors",
    "io.bids": "io.cohorts.bids",
    "io.cohort": "io.cohorts.cohort",
    "io.folders": "io.cohorts.folders",
    "io.gaze": "io.cohorts.gaze",
    "io.sources": "io.cohorts.sources",
    "io.cohort_tables": "io.cohorts.tables",
    "io.numbers": "io.tables.numbers",
    "io.text": "io.tables.text",
    "data.augment": "data.samples.augmenters",
    "data.recipe": "data.samples.recipe",
    "data.signature": "data.samples.signature",
    "data.convert": "data.sources.converters",
    "data.dataset": "data.sources.dataset",
    "data.simulate": "data.sources.simulation",
    "data.within": "data.splits.within",
    "baselines.adapters": "adapters",
    "baselines.adapters.estimator": "adapters.estimator",
    "baselines.adapters.network": "adapters.network",
    "evaluation.importance": "explaining.importance",
    "evaluation.patterns": "explaining.patterns",
    "models.checkpoint": "training.checkpoint",
    "models.devices": "training.devices",
    "models.direct": "training.direct",
    "models.edges": "training.edges",
    "models.graph_source": "training.graph_source",
    "models.monitoring": "training.monitoring",
    "models.scaler": "training.scaler",
    "models.selection": "training.selection",
    "models.base": "training.classifier",
    "evaluation.quiet": "training.quiet",
    "models.debcwgan_augmenter": "models.debcwgan.augmenter",
    "models.sample_quality": "models.debcwgan.sample_quality",
    "models.ridge": "models.ridge_gnn.ridge",
    "evaluation.edge_probe": "running.edge_probe",
    "evaluation.execution": "running.execution",
    "evaluation.fold": "running.fold",
    "evaluation.folder": "running.folder",
    "evaluation.plan": "running.plan",
    "evaluation.results": "running.results",
    "evaluation.task": "running.task",
    "evaluation.tuning": "running.tuning",
    "evaluation.confounds": "auditing.confounds",
    "evaluation.duplicates": "auditing.duplicates",
    "evaluation.leakage": "auditing.leakage",
    "evaluation.permutation": "auditing.permutation",
    "evaluation.probe": "auditing.probe",
    "report.wording": "evaluation.wording",
}
# Names that a package offered, and the module that has them now.
_NAMES = {f"evaluation.{name}": "running" for name in ("Run", "fit_fold", "read_run")}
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
