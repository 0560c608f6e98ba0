"""Tell whether a good score on a cohort would mean anything."""

from pathlib import Path
from typing import Any

from eeggraphs.auditing.confounds import confound_tests
from eeggraphs.auditing.duplicates import duplicate_subjects
from eeggraphs.auditing.leakage import permutation_test, window_split
from eeggraphs.cache.keys import digest
from eeggraphs.config.experiment import arguments_as_items, make_experiment
from eeggraphs.config.layers import Configs, Settings
from eeggraphs.data import make_splits
from eeggraphs.data.sources.source import Source
from eeggraphs.errors import logger, require
from eeggraphs.features import BandPower, Signal
from eeggraphs.io.output import write_json
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.processes import Jobs
from eeggraphs.report.pages import write_audit_report
from eeggraphs.running import folder
from eeggraphs.running.fingerprint import as_released
from eeggraphs.running.task import content_digest


def audit(
    path: Source | None,
    out: str | Path | None = None,
    *,
    preset: str | None = None,
    config: Configs = None,
    settings: Settings = None,
    permutations: int = 1000,
    jobs: Jobs = 1,
    overwrite: bool = False,
    progress: Progress | None = None,
    **protocol: Any,
) -> dict[str, Any]:
    """Look for duplicates, confounds and leaks, and test the label against chance.

    The models here are linear probes on the pipeline's features (on band power, if it takes the
    signal itself) and on the edges that it reads, not the pipeline's own model. Recordings
    that cannot be used are skipped and reported. See `cross_validate` for the other arguments.

    Args:
        out: The folder for `audit.json` and the report. Without it, nothing is written.
        permutations: How often to shuffle the labels.

    Returns:
        The content of `audit.json`. `flags` names whatever needs attention.
    """
    require(permutations >= 1, "--permutations must be at least 1.")
    experiment = make_experiment(preset, config, arguments_as_items(path, settings, protocol))
    resolved, (model, data, _) = experiment.config, experiment.build()
    data.recipe.unusable = "skip"
    if data.recipe.align or resolved["calibrate"] or resolved["confounds"]:
        logger.warning(
            "The audit looks at the data as they are: without align, calibrate or confounds."
        )
        data.recipe.align = None
    if any(isinstance(feature, Signal) for feature in data.recipe.features):
        resolved["data"]["features"], data.recipe.features = ["band_power"], [BandPower()]
    graph, has_electrodes = data.recipe.graph, data.recipe.layout == "electrodes"
    has_edges = graph is not None and graph.per_sample and has_electrodes
    if not (model.hparams.get("read_edges") and has_edges and data.cohort.features is None):
        resolved["data"]["graph"] = data.recipe.graph = None
    dataset, seed = data.load(jobs, progress), resolved["seed"]
    cohort, folds = dataset.cohort, resolved["folds"]
    if resolved["within_subject"]:
        folds = 5
        cohort.notes.append("The audit's probes are tested across subjects, not within them.")
    if folds in (5, "holdout"):  # The probes need a prediction for everyone, in however few folds.
        smallest_class = cohort.table["subject"].groupby(cohort.row_classes).nunique().min()
        folds = max(2, min(5, int(smallest_class)))
    if (
        resolved["repeats"] > 1
        or resolved["tune"]
        or resolved["folds"] == "holdout"
        or data.test_path is not None
    ):
        cohort.notes.append("The audit uses one set of folds over all subjects, and tunes nothing.")
    splits = make_splits(cohort, folds, 1, seed, data.stratify)
    fingerprint = digest(as_released(resolved), content_digest(dataset), permutations)
    if out is not None:
        folder.check_free(Path(out), fingerprint, overwrite)
    for note in cohort.notes:
        logger.warning(note)

    duplicates, confounds = duplicate_subjects(dataset), confound_tests(dataset, seed)
    flags = [name for name, result in confounds.items() if result["flagged"]]
    found = {"duplicates": duplicates, "unusable recordings": cohort.skipped}
    result = {
        "flags": [name for name, own in found.items() if own] + flags,
        "duplicates": duplicates,
        "confounds": confounds,
        "window_split": window_split(dataset, splits, seed),
        "permutation_test": permutation_test(dataset, splits, permutations, seed),
        "skipped": [own._asdict() for own in cohort.skipped],
        "notes": cohort.notes,
    }
    if cohort.regression:
        result["target"] = dataset.samples.signature.classes[0]
    if out is not None:
        with folder.claimed(Path(out), "audit", fingerprint, overwrite):
            write_json(folder.output(Path(out), "audit.json"), result)
            write_audit_report(Path(out), result)
    return result
