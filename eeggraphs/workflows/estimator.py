"""Any pipeline as a scikit-learn classifier or regressor of trials."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar, Self

import mne
import numpy as np
import pandas as pd
from lightning.pytorch.utilities.seed import isolate_rng
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from eeggraphs.config.experiment import arguments_as_items, make_experiment, model_choice
from eeggraphs.config.layers import Configs, Settings
from eeggraphs.config.objects import as_items
from eeggraphs.data import make_splits
from eeggraphs.data.sources.converters import Features
from eeggraphs.errors import InputError, listing, logger, require
from eeggraphs.graphs.base import GraphLike
from eeggraphs.io import Cohort
from eeggraphs.io.cohorts.signals import is_mne
from eeggraphs.io.recordings.in_memory import facts_of
from eeggraphs.io.values import as_array, names_for_each, without_one_hot
from eeggraphs.preprocess import Preprocessing
from eeggraphs.preprocess.unusable import skipped_notes
from eeggraphs.running import fit_fold
from eeggraphs.workflows.flags import Checked, flagged
from eeggraphs.workflows.new_data import aligned, load_like

_OF_TRIALS = {"data.unusable": "skip", "data.trials.each_epoch": True}
_LENIENT = {
    "data.preprocessing.reject_ratio": None,
    "data.preprocessing.reject_uv": None,
    "data.preprocessing.max_interpolated": 1.0,
}
_NO_GROUPS = (
    "`fit` got no `groups`, so each trial counts as a subject, which weakens some models' "
    "penalties. The `groups` of cross_val_score and GridSearchCV reach only the splitter. Call "
    "sklearn.set_config(enable_metadata_routing=True), and give params={'groups': subject} to "
    "cross_val_score, or groups=subject to a search's `fit`."
)


class _TrialEstimator(BaseEstimator):
    """What the two estimators share: their settings, a fit, and a prediction for every trial."""

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(
        self,
        preset: str | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        unit: str = "uV",
        *,
        model: Any = None,
        features: Features | None = None,
        graph: GraphLike | None = None,
        config: Configs = None,
        settings: Settings = None,
        random_state: Any = 0,
    ) -> None:
        self.preset, self.sfreq, self.ch_names, self.unit = preset, sfreq, ch_names, unit
        self.model, self.features, self.graph = model, features, graph
        self.config, self.settings, self.random_state = config, settings, random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _cohort(self, X: Any) -> Cohort:
        """Each trial as a recording, in their order. Indexing makes a list of `Epochs`."""
        if not is_mne(X):
            return Cohort.from_arrays(X, sfreq=self.sfreq, ch_names=self.ch_names, unit=self.unit)
        require(not isinstance(X, mne.io.BaseRaw), "Give trials: cut the Raw into Epochs.")
        cohort = Cohort.from_mne(X)
        # However they were cut into objects, they are one array, whose trials may be anybody's.
        held = {
            k: replace(own, origin="the epochs", session=None) for k, own in cohort.held.items()
        }
        return replace(cohort, held=held)

    def _labelled(self, cohort: Cohort, labels: np.ndarray, groups: Any) -> Cohort:
        count = len(cohort.table)
        table = cohort.table.assign(label=names_for_each(labels, count, "y"))
        if groups is not None:
            table["subject"] = names_for_each(groups, count, "groups")
        return replace(cohort, table=table).tidied()

    def _fit(self, cohort: Cohort, groups: Any, regression: bool) -> None:
        preset, chosen = model_choice(self.preset, self.model)
        items = arguments_as_items(cohort, self.settings, {}, self.features, self.graph)
        fixed = as_items(chosen | _OF_TRIALS | {"data.regression": regression})
        experiment = make_experiment(preset, self.config, fixed + items)
        require(
            experiment.config["data"]["regression"] == regression,
            "Leave data.regression out: EEGGraphRegressor is for numbers, and EEGGraphClassifier "
            "for classes.",
        )
        require(not experiment.protocol.tune, "In scikit-learn, tune with GridSearchCV.")
        require(not experiment.protocol.confounds, "For `confounds`, use cross_validate.")
        data = experiment.build().data
        require(
            not (data.recipe.recenter or experiment.protocol.within_subject),
            "`predict` is not told whose trials it gets, so data.recenter and within_subject "
            "cannot work here. Use cross_validate.",
        )
        require(
            not data.recipe.align,
            "`predict` is not told whose trials it gets, so data.align cannot work here. Use "
            "cross_validate.",
        )
        if data.val_share and groups is None:
            raise InputError(
                "These settings keep subjects for validation. Give `fit` their `groups`."
            )
        require(
            groups is not None or not experiment.protocol.calibrate,
            "`calibrate` holds out subjects in turn. Give `fit` their `groups`.",
        )
        if groups is None:
            logger.warning(_NO_GROUPS)
        elif _may_pool(data.recipe.preprocessing):
            data.cohort = _by_subject(data.cohort)
        seed = int(check_random_state(self.random_state).randint(2**31))
        (split,) = make_splits(data.load().cohort, [()], seed=seed, val_share=data.val_share)
        with isolate_rng(include_cuda=False):
            model = fit_fold(experiment, split, data).model
        for note in data.load().cohort.notes + model.notes():
            logger.warning(note)
        model.trainer = None  # It would keep all the trials alive.
        self.model_ = model.eval()

    def _predict(self, X: Any, fallback: float, fallback_name: str) -> np.ndarray:
        """`[trials, outputs]`, with the `fallback` for a trial that has no usable signal."""
        cohort = self._cohort(X)
        names, found = cohort.table["recording"], pd.DataFrame()
        with suppress(InputError):  # If it is more than a rejection, it comes again below.
            found = self._predicted(cohort, {})
        if (lacking := ~names.isin(found.index)).any():
            try:
                kept = self._predicted(cohort.take(np.flatnonzero(lacking)), _LENIENT)
            except InputError:
                if found.empty:
                    raise
            else:
                logger.warning(
                    f"The trials {listing(kept.index, 6)} are predicted despite artefacts."
                )
                found = kept if found.empty else pd.concat([found, kept])
        if unusable := [name for name in names if name not in found.index]:
            logger.warning(
                f"The trials {listing(unusable, 6)} have no usable signal, and get {fallback_name}."
            )
        return found.reindex(names, fill_value=fallback).to_numpy(copy=True)

    def _predicted(self, cohort: Cohort, settings: dict[str, Any]) -> pd.DataFrame:
        """By name, the predictions of the trials that have a window."""
        signature, settings = self.model_.signature, settings | {"data.unusable": "skip"}
        dataset = load_like(type(self).__name__, signature, cohort, settings)
        of_skipped = skipped_notes(dataset.cohort)
        for note in dataset.cohort.notes:
            if note not in of_skipped:
                logger.warning(note)
        samples = aligned(dataset, signature)
        windows = pd.DataFrame(self.model_.predict_samples(samples))
        checked = Checked(dataset.cohort, self.model_.training_distances(samples))
        flagged(type(self).__name__, dataset.cohort.identity, [checked])
        return windows.groupby(
            dataset.cohort.table["recording"].to_numpy()[samples.recording]
        ).mean()


class EEGGraphClassifier(ClassifierMixin, _TrialEstimator):
    """A preset, from its preprocessing to its model, on `[trials, channels, times]` or `Epochs`.

    A trial gets the mean of its windows' probabilities. The splits are scikit-learn's, so use a
    splitter such as `GroupKFold`. `fit` needs the `groups` too, and asks for them where metadata
    routing is on. `cross_validate` describes the arguments that are not described here.

    Args:
        sfreq: The rate of arrays in Hz. `Epochs` have their own, and their own names and unit.
        ch_names: The labels of an array's channels.
        unit: That of arrays: `V`, `mV`, `uV` or `nV`.
        random_state: Decides the initial weights and the order of the batches.

    Attributes:
        classes_: The label of each column of `predict_proba`.
        model_: The fitted `Classifier`.
    """

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train on these trials, but for any that preprocessing rejects.

        Args:
            X: The trials.
            y: The label of each.
            groups: The subject of each. Early stopping needs them, and some models' penalties
                and the rejection of artefacts depend on them. Without them each trial counts as a
                subject, with a warning.
        """
        cohort = self._cohort(X)
        count = len(cohort.table)
        labels = as_array(without_one_hot(y, count))
        require(labels.shape == (count,), f"`y` is {labels.shape}. Give {count} labels.")
        cohort = self._labelled(cohort, labels, groups)
        classes, first = np.unique(labels, return_index=True)
        names = cohort.table.sort_values("recording")["label"].to_numpy()[first]
        require(len(set(names)) == len(names), "Two labels differ only in case. Rename one.")
        self._fit(cohort, groups, regression=False)
        self.classes_ = classes
        self._columns = [self.model_.classes.index(name) for name in names]
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """`[trials, classes]`, with a row for every trial.

        One whose windows are all rejected is predicted from them all the same. One that has no
        usable signal gets equal probabilities. A warning names both kinds.
        """
        check_is_fitted(self)
        return self._predict(X, 1 / len(self.classes_), "equal probabilities")[:, self._columns]

    def predict(self, X: Any) -> np.ndarray:
        """The most probable label of each trial."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy. The labels may be one-hot, as in `fit`."""
        return super().score(X, as_array(without_one_hot(y, len(y))), sample_weight)


class EEGGraphRegressor(RegressorMixin, _TrialEstimator):
    """`EEGGraphClassifier` for a number, with the same arguments. Its `score` is R².

    Attributes:
        model_: The fitted model.
    """

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Train on these trials, each with its number; see `EEGGraphClassifier.fit`."""
        cohort, numbers = self._cohort(X), as_array(y)
        count = len(cohort.table)
        require(
            numbers.shape in ((count,), (count, 1)),
            f"`y` is {numbers.shape}. Give {count} numbers.",
        )
        self._fit(self._labelled(cohort, numbers.ravel(), groups), groups, regression=True)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The number of each trial. One without a usable signal gets the training mean."""
        check_is_fitted(self)
        mean = self.model_.prediction_target.fitted_columns()["training_mean"]
        return self._predict(X, mean, "the training mean")[:, 0]


def _may_pool(steps: Preprocessing) -> bool:
    """Whether trials that are preprocessed together come out as those that are predicted alone."""
    return steps.normalize == "none" and not steps.ica


def _by_subject(cohort: Cohort) -> Cohort:
    """With each subject's trials as one session, where they have the same channels and rate."""
    held, kinds = {}, dict[Any, int]()
    for path, subject in cohort.table[["path", "subject"]].to_numpy():
        own = cohort.held[path]
        kind = kinds.setdefault(repr(facts_of(own.info)), len(kinds))
        name = f"subject {subject}" + (f" ({kind})" if kind else "")
        held[path] = replace(own, session=name if own.trial_samples else None)
    return replace(cohort, held=held)
