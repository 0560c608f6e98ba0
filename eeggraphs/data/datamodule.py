"""The LightningDataModule."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningDataModule
from torch.utils.data import DataLoader

from eeggraphs.cache import Cache
from eeggraphs.data.samples.augmenters import Augmenter, thinned
from eeggraphs.data.samples.recipe import Layout, Recipe
from eeggraphs.data.samples.samples import Samples
from eeggraphs.data.sources.dataset import Dataset, load_labelled, open_cohorts
from eeggraphs.data.sources.groups import check_within_groups
from eeggraphs.data.sources.overlaps import shared_rows
from eeggraphs.data.sources.second import SecondCohort
from eeggraphs.data.sources.source import Source, brings_graph, check_source
from eeggraphs.data.splits.across import Split, make_splits
from eeggraphs.data.splits.between import second_cohort
from eeggraphs.data.splits.inner import inner_splits
from eeggraphs.data.splits.within import WithinSplit, check_within_settings, within_splits
from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, require
from eeggraphs.features import Feature
from eeggraphs.features.base import as_features
from eeggraphs.graphs import Given, Graph
from eeggraphs.graphs.base import DEFAULT_GRAPH
from eeggraphs.io import Cohort, CohortOptions, Gaze, Reading
from eeggraphs.io.values import as_name
from eeggraphs.preprocess import Preprocessing, Trials
from eeggraphs.preprocess.cohort import Progress
from eeggraphs.preprocess.rejections import blaming_rejection
from eeggraphs.preprocess.unusable import Unusable
from eeggraphs.processes import Jobs

VAL_SHARE = 0.15
SPLIT_SETTINGS = ("stratify", "val_share", "test_share", "split_seed", "positive")


class EEGDataModule(LightningDataModule):
    """A cohort as batches of graphs, split by subject.

    Args:
        path: A cohort table, a BIDS root, a folder with one for each class, a feature table or an
            `.npz`. In Python also a `Cohort`, such a table as a DataFrame, or a list or dataset of
            PyG `Data` with `y` and `subject`. A list of several cohorts is one, with the covariate
            `cohort`; in Python a mapping can name them.
        test_path: A second cohort, all of which is the test set.
        cohort: Where to find subjects and labels.
        reading: What the recordings' files do not say for themselves.
        preprocessing: The steps from a recording to windows.
        features: The node features, by name or as objects.
        graph: The graph construction, by name or as an object, or a list of several; `null` for
            models without one. Samples that come with edges keep them by default, as `given`.
        region: Keep only a region (`AF`, `occipital`), lobe (`frontal_lobe`) or side (`left`).
        electrodes: Keep only these electrodes. Like `region`, it applies after re-referencing.
        layout: What the nodes are: `electrodes`, or features, either of each electrode (`flat`)
            or averaged over them (`mean`). A table's nodes are always its features.
        gaze: Eye-tracking data.
        augmenter: Adds to the training samples: `oversample`, `debcwgan` or your own.
        positive: The class that sensitivity and PPV refer to. Of two, the default is the one
            whose name is not a usual one for controls.
        stratify: A covariate, such as age, to spread evenly over the folds.
        val_share: The share of the training subjects that is kept for validation. The default is
            0.15, but `cv` keeps none unless `keep_best`, a callback or the scheduler uses them.
        test_share: The share of subjects to test on, in a single hold-out.
        split_seed: The seed of the hold-out that `fit` and `test` use. `cv` has `--seed`.
        train_share: For each named class, the share of its training recordings to keep.
        batch_size: The samples in a batch.
        num_workers: Processes that load batches. The stacks are memory-mapped, so 0 is fast.
        cache: The cache's folder, if not `$EEGGRAPHS_CACHE` or the user's cache folder.
        trials: Take the labels from the recordings' events, and predict each trial.
        recenter: Whiten each subject by their own mean covariance (Euclidean alignment). It uses
            no labels, and suits only cohorts in which each subject has all classes.
        unusable: Whether to `stop` at a recording that cannot be read or gives no window, or to
            `skip` it with a note.
        leave_out: Recordings to skip in any case, each by its name with the reason. `compare` adds
            those that another pipeline cannot use.
        regression: Predict the label as a number, such as an age. `cohort.label` names its column.
        align: Centre the features and edges of each `subject`, `recording` or `cohort` on their own
            mean, or those of each value of a column such as `site`. A list, such as
            `[subject, session]`, makes a group of each combination. A signal is whitened. It uses
            no labels, and needs groups that hold all classes.
        test_classes: For each class of `test_path`, its name in `path`. If that cohort's table has
            no labels, these are its events.
        test_cohort: For `test_path`, what replaces all of `cohort`.
        test_reading: Likewise for `reading`.
        test_trials: Likewise for `trials`.
    """

    def __init__(
        self,
        path: Source | None = None,
        test_path: Source | None = None,
        cohort: CohortOptions = CohortOptions(),  # noqa: B008
        reading: Reading = Reading(),  # noqa: B008
        preprocessing: Preprocessing = Preprocessing(),  # noqa: B008
        features: Sequence[Feature | str] = ("band_power",),
        graph: Graph | str | Sequence[Graph | str] | None = DEFAULT_GRAPH,
        region: str | None = None,
        electrodes: list[str] | None = None,
        layout: Layout = "electrodes",
        gaze: Gaze = Gaze(),  # noqa: B008
        augmenter: Augmenter | None = None,
        positive: str | int | None = None,
        stratify: str | None = None,
        val_share: float | None = None,
        test_share: float = 0.2,
        split_seed: int = 0,
        train_share: dict[str, float] | None = None,
        batch_size: int = 64,
        num_workers: int = 0,
        cache: str | None = None,
        trials: Trials = Trials(),  # noqa: B008
        recenter: bool = False,
        unusable: Unusable = "stop",
        leave_out: dict[str, str] | None = None,
        regression: bool = False,
        align: list[str] | str | None = None,
        test_classes: dict[Any, str | int | float] | None = None,
        test_cohort: CohortOptions | None = None,
        test_reading: Reading | None = None,
        test_trials: Trials | None = None,
    ) -> None:
        super().__init__()
        if path is None:
            raise InputError("No data. Give a cohort with --data.path.")
        require(batch_size >= 1, "--data.batch_size must be at least 1.")
        require(
            all(0 < s <= 1 for s in (train_share or {}).values()),
            "--data.train_share must be above 0, and at most 1.",
        )
        of_classes = {
            "positive": positive is not None,
            "train_share": train_share,
            "test_classes": test_classes,
            "augmenter": getattr(augmenter, "needs_classes", False),
        }
        for name, is_set in of_classes.items():
            if regression and is_set:
                raise InputError(
                    f"This --data.{name} needs classes, and --data.regression has none. Set it to "
                    "null."
                )
        self.source = check_source(path)
        self.test_path = None if test_path is None else check_source(test_path)
        renamed = {as_name(own): as_name(first) for own, first in (test_classes or {}).items()}
        self._second = SecondCohort(renamed, test_cohort, test_reading, test_trials)
        require(
            test_path is not None or self._second == SecondCohort({}),
            "--data.test_classes, test_cohort, test_reading and test_trials describe a second "
            "cohort. Give it as --data.test_path.",
        )
        if self._second.owns(trials):
            self._second, trials = replace(self._second, trials=trials), Trials()
        if graph is DEFAULT_GRAPH and layout == "electrodes" and brings_graph(self.source):
            graph = Given()
        self.recipe = Recipe(
            cohort=cohort,
            reading=reading,
            preprocessing=preprocessing,
            features=as_features(features),
            graph=None if graph is None else Graph.create(graph),
            region=region,
            electrodes=electrodes,
            layout=layout,
            gaze=gaze,
            trials=trials,
            recenter=recenter,
            unusable=unusable,
            regression=regression,
            align=[align] if isinstance(align, str) else align,
        )
        self.leave_out = leave_out or {}
        self.store = Cache(cache)
        self.augmenter, self.positive, self.train_share = augmenter, positive, train_share or {}
        self.val_share = VAL_SHARE if val_share is None else val_share
        self.stratify, self.test_share = stratify, test_share
        self.split_seed, self.batch_size, self.num_workers = split_seed, batch_size, num_workers
        self._dataset: Dataset | None = None

    @property
    def path(self) -> Path:
        """Where the cohort is, or what messages call one in memory."""
        return Path(self.source) if isinstance(self.source, str) else self.cohort.path

    @path.setter
    def path(self, path: str | Path) -> None:
        self.source = str(path)

    @cached_property
    def cohort(self) -> Cohort:
        """The cohort as it is listed, before any recording is opened."""
        return open_cohorts(self.source, self.test_path, self._second, self.recipe, self.leave_out)

    def load(
        self, jobs: Jobs = 1, progress: Progress | None = None, montage: Montage | None = None
    ) -> Dataset:
        """The dataset, which the first call loads as `load_dataset` does."""
        if self._dataset is None:
            dataset = load_labelled(self.cohort, self.recipe, self.store, montage, jobs, progress)
            signature = dataset.samples.signature.with_positive(self.positive)
            self._dataset = replace(dataset, samples=dataset.samples.changed(signature=signature))
        return self._dataset

    def share(self, other: "EEGDataModule") -> None:
        """Use the dataset that another module with the same settings has loaded."""
        self._dataset = other.load()

    def make_splits(
        self, folds: int | str = 5, repeats: int = 1, seed: int = 0, within_subject: bool = False
    ) -> list[Split]:
        """What `make_splits` or `within_splits` gives. With `test_path`, `folds` does not count."""
        shares = self.val_share, self.test_share
        if within_subject:
            check_within_settings(self.test_path is not None, self.stratify, self.recipe.recenter)
            check_within_groups(self.recipe.align)
        dataset = self.load()
        cohort = dataset.cohort
        with blaming_rejection(cohort, dataset.rejections):
            if within_subject:
                return list(within_splits(cohort, folds, repeats, seed, *shares, self._shared))
            tested = folds if self.test_path is None else [second_cohort(cohort)]
            return make_splits(cohort, tested, repeats, seed, self.stratify, *shares)

    def inner_splits(self, outer: Split, folds: int) -> Sequence[Split]:
        """Folds of the subjects or trials that a split does not test."""
        shared = self._shared if isinstance(outer, WithinSplit) else ()
        return inner_splits(self.load().cohort, outer, folds, self.stratify, self.val_share, shared)

    @cached_property
    def _shared(self) -> list[tuple[str, str]]:
        """The `Cohort.row_names` of each two rows of a subject that share samples."""
        names = self.load().cohort.row_names
        return [(names[a], names[b]) for a, b in shared_rows(self.load())]

    @cached_property
    def split(self) -> Split:
        """The subjects on each side. It is a hold-out, unless another is assigned first."""
        return self.make_splits("holdout", seed=self.split_seed)[0]

    @cached_property
    def train(self) -> Samples:
        """The training samples, after `train_share` and the augmenter."""
        train = self.load().on_side(self.split, "train")
        train = thinned(train, self.train_share, self.split.seed)
        if self.augmenter is None:
            return train
        self.augmenter.device = self._device
        return self.augmenter(train)

    @cached_property
    def val(self) -> Samples:
        """The validation samples."""
        return self.load().on_side(self.split, "val")

    @cached_property
    def test(self) -> Samples:
        """The test samples."""
        require(self.split.test, "There is no subject to test on. Raise --data.test_share.")
        return self.load().on_side(self.split, "test")

    def state_dict(self) -> dict[str, Any]:
        """The settings of the hold-out, from which `test` finds the same subjects again."""
        return {name: getattr(self, name) for name in SPLIT_SETTINGS}

    def prepare_data(self) -> None:
        self.load()

    def train_dataloader(self) -> DataLoader:
        return self._loader(self.train, shuffle=True)

    def val_dataloader(self) -> DataLoader | list[DataLoader]:
        return self._loader(self.val) if len(self.val) else []

    def test_dataloader(self) -> DataLoader:
        return self._loader(self.test)

    def predict_dataloader(self) -> DataLoader:
        return self.test_dataloader()

    @property
    def _device(self) -> torch.device | None:
        return None if self.trainer is None else self.trainer.strategy.root_device

    def _loader(self, samples: Samples, shuffle: bool = False) -> DataLoader:
        on_cuda = self._device is not None and self._device.type == "cuda"
        return samples.loader(self.batch_size, shuffle, self.num_workers, pin_memory=on_cuda)
