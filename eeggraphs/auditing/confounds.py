"""How well the label follows from things that are not the brain."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eeggraphs.auditing.association import association_for
from eeggraphs.auditing.nuisances import Values, is_of_time, nuisances, trial_of_rows
from eeggraphs.auditing.permutation import shuffled_labels
from eeggraphs.data import Dataset
from eeggraphs.evaluation import holm
from eeggraphs.io import Cohort

ALPHA = 0.05
WITHIN = "_within_subject"
"""What ends the name of a nuisance that is tested in each subject alone."""

_PERMUTATIONS = 5000
_PERMUTATIONS_FOR_A_TEST = 100  # With fewer, no p-value could survive Holm's correction.
_ROWS_FOR_ONE = 12  # With fewer, no order of one subject's labels is rare.


class Alone(NamedTuple):
    """What one nuisance tells of the label.

    Attributes:
        score: Its AUC, or for a number the size of Spearman's correlation.
        p_value: From permutations; `None` if there is nothing to test.
        of_subjects: Whether it never changes within a subject.
        p_of_one: If it was tested within subjects, how often the labels of one alone would do as
            well in a random order. All may share one order, which is then a single chance.
    """

    score: float
    p_value: float | None = None
    of_subjects: bool = False
    p_of_one: float = 0.0


def confound_tests(dataset: Dataset, seed: int = 0) -> dict[str, dict[str, Any]]:
    """For each nuisance: the AUC that it reaches alone, a permutation p-value, and a verdict.

    The AUC is that of the class that the nuisance tells apart best. A number scores a recording by
    its value, and a category or a pattern of missing values by a least-squares fit. That AUC is
    in-sample, so it flatters many-valued categories, but the p-value does not: it comes from the
    same fit under permuted labels. Holm's correction runs over all nuisances that vary. Where the
    label is a number, the size of Spearman's correlation stands for the AUC.
    """
    tests = each_alone(dataset, dataset.cohort.subjects, _PERMUTATIONS, seed)
    metric, corrected = association_for(dataset.cohort).name, holm_corrected(tests)
    return {
        name: {
            metric: test.score,
            "p_value": test.p_value,
            "p_holm": corrected.get(name),
            "flagged": corrected.get(name, 1.0) < ALPHA,
        }
        for name, test in tests.items()
    }


def holm_corrected(tests: Mapping[str, Alone]) -> dict[str, float]:
    """The corrected p-values of those that have any."""
    p_values = {name: test.p_value for name, test in tests.items() if test.p_value is not None}
    return dict(zip(p_values, holm(np.array(list(p_values.values()))).tolist(), strict=True))


def each_alone(
    dataset: Dataset,
    subjects: Collection[str],
    permutations: int,
    seed: int,
    most_rows: int | None = None,
    within_subject: bool = False,
) -> dict[str, Alone]:
    """Test each of the `nuisances`.

    Args:
        dataset: The cohort and its samples.
        subjects: Whose rows to test on.
        permutations: How many to make at least.
        seed: Decides them.
        most_rows: To save time, test on a random part of more rows than this.
        within_subject: Also test each inside the subjects, and not only those of time.
    """
    cohort, found = dataset.cohort, nuisances(dataset, within_subject)
    permutations = max(permutations, _PERMUTATIONS_FOR_A_TEST * len(found))
    labels_of = partial(
        _Labels, subjects=subjects, permutations=permutations, seed=seed, most_rows=most_rows
    )
    labels = labels_of(cohort)
    tests = {name: labels.test(values) for name, values in found.items()}
    if (rejections := dataset.rejections) is not None:
        # A trial that lost all its windows is no row of the cohort, and tells the most.
        with_lost = labels_of(replace(cohort, table=rejections, features=None))
        tests["rejected_share"] = with_lost.test(rejections["rejected"] / rejections["windows"])
    for name in found:
        if within_subject or (is_of_time(name) and "trial_order" in found):
            tests[name + WITHIN] = labels.test_within(found[name])
    return tests


class _Labels:
    """The labels of some subjects' rows, as they are and permuted."""

    def __init__(
        self,
        cohort: Cohort,
        subjects: Collection[str],
        permutations: int,
        seed: int,
        most_rows: int | None,
    ) -> None:
        rng = np.random.default_rng(seed)
        counts = cohort.table["subject"].isin(subjects) & np.isfinite(cohort.y)
        if (trial := trial_of_rows(cohort)) is not None:  # A trial's rows are one observation.
            counts &= ~cohort.table[["subject", "label"]].assign(trial=trial).duplicated()
        rows = np.flatnonzero(counts)
        self.rows = np.sort(rng.permutation(rows)[:most_rows])
        table = cohort.table.iloc[self.rows]
        self.measure = association_for(replace(cohort, table=table))
        self.subject = pd.factorize(table["subject"])[0]
        y = self.measure.labels
        self.permuted = np.vstack([y, shuffled_labels(y, self.subject, permutations, seed)])
        people = np.arange(self.subject.max() + 1)
        self.orders = np.vstack([people, rng.permuted(np.tile(people, (permutations, 1)), axis=1)])

    def test(self, values: Values) -> Alone:
        """Among all rows."""
        values = values.iloc[self.rows]
        if (basis := _basis(values)) is None:
            return Alone(self.measure.chance)
        score = self._score(values, basis, self.measure.labels)
        if (pd.DataFrame(values).groupby(self.subject).nunique(dropna=False) > 1).any(axis=None):
            return Alone(score, _p_value(self._explained(self.permuted, basis)))
        # Shuffling within a subject would keep their class shares, so those move as wholes.
        first = np.unique(self.subject, return_index=True)[1]
        if (basis := _basis(values.iloc[first])) is None:
            return Alone(self.measure.chance)
        sizes, explained = np.bincount(self.subject), []
        for target in self.measure.targets(self.measure.labels):
            means = np.bincount(self.subject, target) / sizes
            explained.append(_explained_share(means[self.orders], basis))
        return Alone(score, _p_value(np.max(explained, axis=0)), of_subjects=True)

    def test_within(self, values: Values) -> Alone:
        """The mean over subjects. It finds an order that counterbalancing hides in the cohort."""
        values, scores, explained, of_long = values.iloc[self.rows], [], [], []
        for subject in np.unique(self.subject):
            rows = self.subject == subject
            y, basis = self.measure.labels[rows], _basis(values[rows])
            if basis is not None and len(set(y)) > 1:
                scores.append(self._score(values[rows], basis, y))
                explained.append(self._explained(self.permuted[:, rows], basis))
                if rows.sum() >= _ROWS_FOR_ONE:
                    of_long.append(explained[-1])
        if not scores:
            return Alone(self.measure.chance)
        found = Alone(float(np.mean(scores)), _p_value(np.mean(explained, axis=0)))
        if not of_long:
            return found
        each = np.array(of_long)
        return found._replace(p_of_one=float((each >= each[:, 0].mean() - 1e-9).mean()))

    def _explained(self, permuted: np.ndarray, basis: np.ndarray) -> np.ndarray:
        shares = [_explained_share(target, basis) for target in self.measure.targets(permuted)]
        return np.max(shares, axis=0)

    def _score(self, values: Values, basis: np.ndarray, y: np.ndarray) -> float:
        between, targets = self.measure.between, self.measure.targets(y)
        if not _is_number(values):
            return max(float(between(np.round(t @ basis @ basis.T, 9), t)) for t in targets)
        known = values.notna().to_numpy()
        scores = np.array([between(values.to_numpy()[known], t[known]) for t in targets])
        return float(np.maximum(scores, 2 * self.measure.chance - scores).max())


def _is_number(values: Values) -> bool:
    return isinstance(values, pd.Series) and pd.api.types.is_numeric_dtype(values)


def _basis(values: Values) -> np.ndarray | None:
    """Orthonormal, centred columns to fit the labels on; `None` if there is nothing to test."""
    if _is_number(values):
        ranks = values.rank()
        x = (ranks - ranks.mean()).fillna(0).to_numpy()[:, None]
    elif isinstance(values, pd.DataFrame):
        x = values.to_numpy(dtype=float)
    elif values.nunique() <= max(5, len(values) / 2):
        x = pd.get_dummies(values).to_numpy(dtype=float)
    else:  # Names and remarks are no categories.
        return None
    x = x - x.mean(axis=0)
    if not (np.abs(x) > 1e-8).any():
        return None
    # Many columns would fit any labels perfectly, so only the main patterns count.
    basis, sizes, _ = np.linalg.svd(x, full_matrices=False)
    return basis[:, sizes > 1e-8][:, : max(2, len(x) // 8)]


def _explained_share(targets: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The share of each row's variance that the basis explains. It costs one matrix product."""
    targets = targets.astype(float)
    squares = np.einsum("ij,ij->i", targets, targets) - targets.sum(axis=1) ** 2 / len(basis)
    return np.square(targets @ basis).sum(axis=1) / np.where(squares > 1e-9, squares, np.inf)


def _p_value(explained: np.ndarray) -> float:
    """That of the first, among all."""
    return float((explained >= explained[0] - 1e-9).mean())
