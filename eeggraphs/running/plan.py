"""Everything that is checked and decided before the first fold is fitted."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
import yaml

from eeggraphs.auditing.design import design_flags, rejection_notes
from eeggraphs.auditing.duplicates import check_duplicates
from eeggraphs.config import Config
from eeggraphs.config.experiment import Experiment
from eeggraphs.config.protocol import Protocol
from eeggraphs.data import Dataset, WithinSplit
from eeggraphs.data.sources.overlaps import shared_notes, shared_rows
from eeggraphs.data.splits.across import fold_covariate
from eeggraphs.data.splits.within import within_notes
from eeggraphs.errors import logger, require
from eeggraphs.io.output import write_text
from eeggraphs.notes import Flag
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.processes import Jobs, check_jobs
from eeggraphs.running import folder
from eeggraphs.running.advice import preset_notes
from eeggraphs.running.balance import balance_notes, narrow_interval_notes
from eeggraphs.running.confounds import check_confounds
from eeggraphs.running.cost import fold_cost
from eeggraphs.running.fingerprint import fingerprint
from eeggraphs.running.fold import check_trainer, loaded_data, trainer_notes
from eeggraphs.running.skipping import skipping_alike
from eeggraphs.running.task import FOLD_FOLDERS, Task, content_digest
from eeggraphs.running.tuning import Candidate, candidates
from eeggraphs.training import Classifier
from eeggraphs.training.checkpoints.pretrained import fine_tuning_notes
from eeggraphs.training.fitting.devices import placement_notes
from eeggraphs.training.inputs import edges


@dataclass
class Plan:
    """A cross-validation that is ready to run.

    Attributes:
        folds_by: The covariate that makes the folds, if one does.
        flags: What beside the signal predicts the label.
    """

    config: Config
    out: Path
    dataset: Dataset
    tasks: list[Task]
    notes: list[str]
    model_name: str
    fingerprint: str
    folds_by: str | None
    flags: list[Flag]

    @property
    def within_subject(self) -> bool:
        """Whether each model is one person's."""
        return isinstance(self.tasks[0].split, WithinSplit)

    @property
    def protocol(self) -> Protocol:
        """How it is tested."""
        return self.tasks[0].options[0].experiment.protocol

    @contextmanager
    def begun(self, overwrite: bool) -> Iterator[list[Task]]:
        """Claim the folder for the block, and yield the folds that it does not hold yet."""
        recordings, digests = self.dataset.cohort.table["recording"], self.dataset.samples.digests
        hashes = dict(zip(recordings, digests, strict=True))
        facts: dict[str, Any] = {
            "data_hashes": hashes,
            "splits": [asdict(task.split) for task in self.tasks],
        }
        if self.dataset.cohort.regression:
            facts["format_version"] = 3
        elif self.within_subject or "trial" in self.dataset.cohort.table:
            facts["format_version"] = 2
        with folder.claimed(self.out, "cv", self.fingerprint, overwrite, **facts):
            for name in FOLD_FOLDERS:  # Listed here, since the tasks may run elsewhere.
                folder.output(self.out, name)
            pending = [task for task in self.tasks if task.result() is None]
            # The summary of an earlier attempt must not pass for this one's.
            if pending:
                folder.remove_outputs(self.out, keep=[*FOLD_FOLDERS, "config.yaml"])
            settings = yaml.safe_dump(self.config, sort_keys=False, allow_unicode=True)
            write_text(folder.output(self.out, "config.yaml"), settings)
            yield pending


def announce(out: Path, notes: Iterable[str], pending: int, total: int) -> None:
    """Log a run's notes, and that it resumes if some of its folds are finished."""
    for note in notes:
        logger.warning(note)
    if pending < total:
        logger.warning(f"{out}: resuming, with {total - pending} of {total} folds finished.")


def make_plan(
    experiment: Experiment, out: Path, jobs: Jobs = 1, progress: Progress | None = None
) -> Plan:
    """Load the data, divide the subjects, and refuse what cannot work. Nothing is written."""
    protocol = experiment.protocol
    check_jobs(jobs)
    require(protocol.threads >= 1, "--threads must be at least 1.")
    (experiment,) = skipping_alike({"": experiment}, jobs, progress).values()
    _, data, trainer = experiment.build()
    check_trainer(trainer)
    options = [
        Candidate(values, own.with_cache(data.store.root)) for values, own in candidates(experiment)
    ]
    data = loaded_data(experiment.with_cache(data.store.root) if protocol.tune else options[0][1])
    dataset = data.load(jobs, progress)
    folds = int(protocol.folds) if str(protocol.folds).isdigit() else protocol.folds
    splits = data.make_splits(folds, protocol.repeats, protocol.seed, protocol.within_subject)
    require(all(s.test for s in splits), "There is no subject to test on. Raise --data.test_share.")
    for split in splits if protocol.calibrate else ():
        data.inner_splits(split, protocol.tune_folds)
    shared = shared_rows(dataset) if protocol.within_subject else []
    notes = dataset.cohort.notes + check_duplicates(dataset, splits, shared)
    notes += shared_notes(dataset, shared)
    notes += check_confounds(dataset.cohort, protocol.confound_names, splits)
    for option in options:
        model = _built(option.experiment, jobs, progress)
        if protocol.tune and protocol.within_subject:  # A candidate may not suit that.
            loaded_data(option.experiment).make_splits(folds, within_subject=True)
    notes += model.notes() + placement_notes(trainer, slot=0) + trainer_notes(trainer, model)
    stack = dataset.samples.stored_adj
    if model.edge_reader is not None and stack is not None and len(stack) == 1:
        notes.append(f"{model.display_name} has no edges to read: {edges.ALL_ALIKE}.")
    tested = np.any([split.rows(dataset.cohort, "test") for split in splits], axis=0)
    notes += fine_tuning_notes(
        model.hparams["pretrained"], dataset.samples.take(tested[dataset.samples.recording])
    )
    notes += preset_notes(dataset.cohort, data.recipe, model)
    folds_by = fold_covariate(folds) if data.test_path is None else None
    notes += within_notes(splits) + balance_notes(dataset.cohort, splits, folds_by)
    notes += narrow_interval_notes(dataset.cohort.identity[tested])
    population = dataset.cohort.subjects if data.test_path is None else splits[0].test
    flags = design_flags(dataset, population, protocol.within_subject, folds_by)
    notes += rejection_notes(dataset, flags)

    content = content_digest(loaded_data(options[0].experiment).load(jobs, progress))
    sent = [Candidate(values, own.without_signals()) for values, own in options]
    cost = fold_cost(model, data, trainer, protocol, len(options))
    run = fingerprint(experiment, model, content_digest(dataset), list(map(asdict, splits)))
    tasks = [Task(sent, split, out.resolve(), content, cost, run) for split in splits]
    return Plan(
        config=experiment.config,
        out=out,
        dataset=dataset,
        tasks=tasks,
        notes=notes,
        model_name=model.display_name,
        fingerprint=run,
        folds_by=folds_by,
        flags=flags,
    )


def _built(experiment: Experiment, jobs: Jobs, progress: Progress | None) -> Classifier:
    """The model, built for the experiment's samples and the same each time, but not fitted."""
    signature = loaded_data(experiment).load(jobs, progress).samples.signature
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        model = experiment.build().model
        model.build(signature)
    return model
