"""Load a cohort into samples."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from eeggraphs.cache import Cache
from eeggraphs.cache.store import Entry
from eeggraphs.data.samples.alignment import Alignment, with_centred_graphs
from eeggraphs.data.samples.recipe import Layout, Recipe
from eeggraphs.data.samples.samples import Origin, Samples
from eeggraphs.data.samples.signature import Signature
from eeggraphs.data.sources.gaze import join_gaze
from eeggraphs.data.sources.groups import alignment_groups
from eeggraphs.data.sources.second import SecondCohort
from eeggraphs.data.sources.several import open_any
from eeggraphs.data.sources.signals import Signals, prepare_signals
from eeggraphs.data.sources.source import Source
from eeggraphs.data.sources.stacks import of_node_features, of_recordings, of_table
from eeggraphs.data.splits.across import Side, Split, check_labels
from eeggraphs.data.splits.between import in_second_cohort
from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, listing, raise_all, require
from eeggraphs.features.bands import within_reach
from eeggraphs.graphs import Given, Graph, MultiGraph
from eeggraphs.graphs.given import NONE_GIVEN
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.continuous import continuous_labels
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.preprocess.rejections import blaming_rejection
from eeggraphs.preprocess.trial_table import check_trials, has_events
from eeggraphs.preprocess.unusable import skipped_notes
from eeggraphs.processes import Jobs

# Far above float32's 6e-8, since a feature's own values may be small beside its signal's.
_ROUNDING = 1e-5


@dataclass
class Dataset:
    """A cohort and its samples, before anything is fitted.

    Attributes:
        cohort: A row for each recording or trial. `samples.recording` counts its rows, and
            `samples.subject` its `subjects`.
        samples: The samples of all recordings, in the cohort's order.
        quality: For each row, what its file holds and what preprocessing did to it.
        windows: Each row's whole recording, preprocessed, in the cache; empty for features.
        store: That cache, which evicts none of them while the dataset lives.
        alignment: With `align`, the samples before it, and their groups.
        rejections: For recordings, the `rejection_table`. It also has the trials that were lost.
    """

    cohort: Cohort
    samples: Samples
    quality: pd.DataFrame
    windows: list[Entry]
    store: Cache | None = None
    alignment: Alignment | None = None
    rejections: pd.DataFrame | None = None

    @property
    def unaligned(self) -> Samples:
        """The samples as they are without `align`."""
        return self.samples if self.alignment is None else self.alignment.samples

    @property
    def has_cropped_epochs(self) -> bool:
        """Whether `tmin` or `tmax` of the preprocessing cut each of some recording's epochs."""
        return any(entry.meta["cropped_epochs"] for entry in self.windows)

    def of_subjects(self, subjects: Collection[str]) -> Samples:
        """The samples of the given subjects."""
        chosen = self.cohort.table["subject"].isin(subjects).to_numpy()
        return self.samples.take(chosen[self.samples.recording])

    def on_side(self, split: Split, side: Side) -> Samples:
        """The samples on one side of a split. Nothing outside training shapes those of training."""
        rows = split.rows(self.cohort, side)
        if self.alignment is not None and self.alignment.reaches_beyond(rows):
            training = split.rows(self.cohort, "train")
            return self.alignment.aligned(self.samples.signature, rows, training)
        return self.samples.take(rows[self.samples.recording])


def open_cohorts(
    path: Source,
    test_path: Source | None,
    second: SecondCohort,
    recipe: Recipe,
    leave_out: dict[str, str],
) -> Cohort:
    """A cohort and any second one to test on, without the recordings to leave out."""
    cohort = open_any(path, recipe)
    if test_path is not None:
        cohort = second.joined_to(cohort, test_path, recipe)
    names = set(cohort.table["recording"])
    if absent := [name for name in leave_out if name not in names]:
        cohort.notes.append(f"{cohort.path}: no recording {listing(absent, 4)} to leave out.")
    return cohort.without(leave_out) if leave_out else cohort


def load_labelled(cohort: Cohort, recipe: Recipe, *options: Any) -> Dataset:
    """`load_dataset`, for training. Labels that cannot serve are refused as early as they show."""
    if not (cohort.problems or recipe.trials.gives_labels or cohort.awaits_trials):
        check_labels(cohort)
    dataset = load_dataset(cohort, recipe, *options)
    with blaming_rejection(dataset.cohort, dataset.rejections):
        check_labels(dataset.cohort)
    if message := continuous_labels(dataset.cohort):
        dataset.cohort.notes.append(message)
    return dataset


# The matrices of one recording are small, and BLAS's idle threads would spin against torch's.
@threadpool_limits.wrap(limits=1, user_api="blas")
def load_dataset(
    source: Source,
    recipe: Recipe | None = None,
    store: Cache | None = None,
    montage: Montage | None = None,
    jobs: Jobs = 1,
    progress: Progress | None = None,
    trained: Signature | None = None,
) -> Dataset:
    """Turn a cohort into samples, computing only what the cache lacks.

    Args:
        source: A cohort, or any other data that `EEGDataModule` takes.
        recipe: The preprocessing, features and graph.
        store: The cache.
        montage: A model's electrodes, to bring every recording to. By default the cohort's own.
        jobs: The processes that preprocess recordings.
        progress: A callback, called with (stage, done, total).
        trained: The signature of a model that the samples are for, which need no labels then.
    """
    recipe, store = recipe or Recipe(), store or Cache()
    cohort = source if isinstance(source, Cohort) else open_any(source, recipe)
    cohort, gaze = replace(cohort, regression=recipe.regression), None
    if recipe.gaze.path and Path(recipe.gaze.path).resolve() != cohort.path.resolve():
        if cohort.features is None and recipe.layout == "electrodes":
            raise InputError(
                "Gaze features are not electrodes. Use --preset fusion_gcn, or set "
                "--data.layout to mean or flat."
            )
        cohort, gaze = join_gaze(cohort, recipe.gaze, recipe.cohort)
    check_trials(cohort, recipe.trials, recipe.cohort)
    require(
        cohort.kind == "recordings" or not recipe.recenter,
        f"{cohort.path}: re-centring mixes the signal, and these are features. Leave it out.",
    )
    signals = None
    if cohort.kind == "recordings":
        listed = pd.Index(cohort.table["recording"])
        of_first = cohort.table["path"][~in_second_cohort(cohort)]
        listed_first = of_first.isin(cohort.listed_trials).any()
        signals = prepare_signals(cohort, recipe, store, montage, jobs, progress)
        cohort, recipe = signals.cohort, replace(recipe, preprocessing=signals.prepared.settings)
        if listed_first:
            recipe = replace(recipe, cohort=replace(recipe.cohort, by_trial=True))
        if _has_epochs_as_trials(signals, recipe):  # So it is with the files that a model scores.
            recipe = replace(recipe, trials=replace(recipe.trials, each_epoch=True))
        gaze = None if gaze is None else gaze.iloc[listed.get_indexer(cohort.table["recording"])]
    else:
        cohort = _noted(cohort, skipped_notes(cohort))
    raise_all(cohort.problems)
    groups = None
    if recipe.align or recipe.recenter:
        for_model = trained is not None or (montage is not None and recipe.recenter)
        groups, notes = alignment_groups(
            cohort, recipe, for_model, trained.group_size if trained else 0
        )
        cohort = _noted(cohort, notes)
    if signals is not None:
        recipe, notes = _with_features_for(cohort, recipe)
        cohort = _noted(cohort, notes)
    graph, notes = _usable_graph(recipe, cohort)
    cohort = _noted(cohort, notes)
    spec = None if graph is None else graph.spec()
    outputs, y = _targets(cohort, recipe)
    signature = Signature(outputs, [], ["value"], graph=spec, recipe=recipe.spec())
    recipe = replace(recipe, graph=graph)

    if signals is not None:
        stacks = of_recordings(signals, recipe, signature, store, progress)
    else:
        make = of_table if cohort.node_features is None else of_node_features
        stacks = make(cohort, recipe, signature)
    x, signature, digests = stacks.x, stacks.signature, stacks.digests

    recording, rounding = np.repeat(np.arange(len(stacks.counts)), stacks.counts), None
    if cohort.features is None and recipe.layout != "electrodes":
        x, signature, rounding = _features_as_nodes(x, signature, recipe.layout, recording)
    if gaze is not None:
        x = np.concatenate([x, gaze.to_numpy(np.float32)[recording, :, None]], axis=1)
        signature = replace(signature, nodes=[*signature.nodes, *gaze])
        if rounding is not None:
            rounding = np.hstack([rounding, np.zeros(gaze.shape)])
        rows = zip(digests, gaze.to_numpy(np.float32), strict=True)
        digests = [f"{own}+{hashlib.sha256(row.tobytes()).hexdigest()[:16]}" for own, row in rows]
    size = 0 if groups is None else int(groups.value_counts().median())
    signature = replace(signature, regression=recipe.regression, group_size=size)
    subject = pd.Index(cohort.subjects).get_indexer(cohort.table["subject"])[recording]
    index = np.arange(len(recording))
    origins = [Origin(*pair) for pair in zip(cohort.table["subject"], stacks.signals, strict=True)]
    values = signature.with_positive(None), x, stacks.adj, index, index
    samples = Samples(*values, y[recording], subject, recording, digests, origins, rounding)
    samples = samples.changed(mask=stacks.mask, pos=stacks.pos)
    if recipe.preprocessing.channels == "own" and not signature.nodes_are_features:
        samples = samples.padded()
    dataset = Dataset(_noted(cohort, stacks.notes), samples, stacks.quality, stacks.windows, store)
    if signals is not None:
        dataset.rejections = signals.prepared.rejections
    return _aligned(dataset, groups, trained) if groups is not None and recipe.align else dataset


def _aligned(dataset: Dataset, groups: pd.Series, trained: Signature | None) -> Dataset:
    """With each group centred on the mean of all its recordings."""
    signature = with_centred_graphs(dataset.samples)
    if trained is not None:
        signature = replace(signature, centred_graphs=trained.centred_graphs)
    alignment, rows = (
        Alignment(dataset.samples, pd.factorize(groups)[0]),
        np.ones(len(groups), bool),
    )
    return replace(dataset, samples=alignment.aligned(signature, rows, ~rows), alignment=alignment)


def _targets(cohort: Cohort, recipe: Recipe) -> tuple[list[str], np.ndarray]:
    """The names of a model's outputs, and each row's `y`."""
    if not recipe.regression:
        return cohort.classes, cohort.y
    return [recipe.trials.label or recipe.cohort.label or "label"], cohort.y.astype(np.float32)


def _has_epochs_as_trials(signals: Signals, recipe: Recipe) -> bool:
    cohort = signals.cohort
    if "trial" not in cohort.table or recipe.trials.gives_labels:
        return False
    has_epochs = all(len(own["epochs"]) > 1 for own in signals.prepared.surveys.values())
    return has_epochs or not has_events(cohort)


def _noted(cohort: Cohort, notes: list[str]) -> Cohort:
    return replace(cohort, notes=cohort.notes + notes)


def _with_features_for(cohort: Cohort, recipe: Recipe) -> tuple[Recipe, list[str]]:
    """With the features fitted to the class names and to short trials, and notes on that."""
    features = [feature.for_classes(cohort.classes) for feature in recipe.features]
    changed = [new for new, old in zip(features, recipe.features, strict=True) if new is not old]
    notes = [f"From the class names, the feature is {own}." for own in changed]
    steps = recipe.preprocessing
    is_cut = "trial" in cohort.table or not has_events(cohort)
    if is_cut and all(type(own).__module__.startswith("eeggraphs.") for own in features):
        features, lost = within_reach(features, steps.window_samples, steps.sfreq)
        notes += lost
    return replace(recipe, features=features), notes


def _usable_graph(recipe: Recipe, cohort: Cohort) -> tuple[Graph | None, list[str]]:
    """The recipe's graph, without what of a list these samples cannot have, and notes on that."""
    graph, windows = recipe.graph, recipe.preprocessing
    ready = cohort.node_features
    between_features = cohort.features is not None or recipe.layout != "electrodes"
    if isinstance(graph, Given):
        if between_features or ready is None or not ready.has_graph:
            raise InputError(NONE_GIVEN)
        return (graph if ready.learned is None else Graph.create(ready.learned)), []
    if not isinstance(graph, MultiGraph):
        return graph, []
    if between_features:
        return graph.between_features()
    if ready is not None:
        return graph, []
    return graph.within_reach(windows.window_samples, windows.sfreq)


def _features_as_nodes(
    x: np.ndarray, signature: Signature, layout: Layout, recording: np.ndarray
) -> tuple[np.ndarray, Signature, np.ndarray | None]:
    """The electrodes' features in the layout `flat` or `mean`, and `Samples.rounding`."""
    electrodes, names = signature.nodes, signature.feature_names
    signature = replace(signature, feature_names=["value"], montage=None)
    if layout == "flat":
        columns = [f"{name}/{electrode}" for electrode in electrodes for name in names]
        return x.reshape(len(x), -1, 1), replace(signature, nodes=columns), None
    sizes = pd.DataFrame(np.abs(x).mean(axis=1)).groupby(recording).mean()
    return x.mean(axis=1)[..., None], replace(signature, nodes=names), _ROUNDING * sizes.to_numpy()
