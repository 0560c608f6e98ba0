"""The metrics of a regression, with intervals in which the subject is the unit.

Each is a function of a few sums over the rows, so leaving out a subject is a subtraction.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eeggraphs.evaluation.folds import folds_apart
from eeggraphs.evaluation.uncertainty import (
    NO_ERROR,
    Spread,
    combined,
    jackknife,
    reuse_factor,
    with_and_without,
)

METRICS = (
    *("mae", "baseline_mae", "mae_reduction"),
    *("rmse", "baseline_rmse", "rmse_reduction", "r2", "pearson"),
)
ERRORS = ("mae", "baseline_mae", "rmse", "baseline_rmse")
"""The metrics for which lower is better."""

_ROUNDING = 1e-6  # Models compute in float32.
# R² sets a model against the test subjects' own mean, which is off by χ² / n of the variance. The
# jackknife misses that. This is the 97.5% point of χ², in standard errors.
_OWN_MEAN = 2.56


@dataclass(frozen=True)
class Estimates:
    """Held-out predictions of a number, for windows or for recordings.

    Attributes:
        predicted: Each row's prediction.
        y: Its true value.
        training_mean: The mean of the values that its model was trained on: the baseline.
        subject: The index of its subject.
        repeat: The repeat of the cross-validation that it comes from.
        within_subject: Whether each subject has models of their own. A metric is then the mean of
            the subjects' own.
        reused: Whether the subjects of one fold trained the models of the others.
        fold: Each row's fold, where those are scored apart; see `folds_apart`. R² and r then count
            only what varies within a fold.
    """

    predicted: np.ndarray
    y: np.ndarray
    training_mean: np.ndarray
    subject: np.ndarray
    repeat: np.ndarray
    within_subject: bool = False
    reused: bool = False
    fold: np.ndarray | None = None

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, within_subject: bool = False, by_fold: bool = False
    ) -> "Estimates":
        """From a table as `Predictions.from_table` takes it, with the column `training_mean`."""
        table = table.astype({"label": float})
        return cls(
            predicted=table["predicted"].to_numpy(float),
            y=table["label"].to_numpy(),
            training_mean=table["training_mean"].to_numpy(float),
            subject=np.unique(table["subject"].to_numpy(), return_inverse=True)[1],
            repeat=table["repeat"].to_numpy(),
            within_subject=within_subject,
            reused=not within_subject and "fold" in table and table["fold"].nunique() > 1,
            fold=folds_apart(table, within_subject) if by_fold else None,
        )

    def strata(self) -> np.ndarray:
        """A number for each subject. All are of one kind."""
        return np.zeros(self.subject.max() + 1, dtype=int)

    def without_each_subject(self, positive: int | None = None) -> dict[str, np.ndarray]:
        """Each metric on all subjects, and then without each in turn. There is no `positive`."""
        repeats = [self._of_repeat(self.repeat == repeat) for repeat in np.unique(self.repeat)]
        return {name: np.mean([own[name] for own in repeats], axis=0) for name in METRICS}

    def variance_factor(self, metrics: dict[str, np.ndarray]) -> float:
        """The `reuse_factor`, where a correlation of 0 to 1 stands for an AUC of 0.5 to 1."""
        return reuse_factor((1 + metrics["pearson"][0]) / 2) if self.reused else 1.0

    def summary(self) -> dict[str, Any]:
        """Each metric's `value` and 95% interval (`low`, `high`); `None` where it is undefined."""
        metrics, strata, result = self.without_each_subject(), self.strata(), {}
        for name, values in metrics.items():
            value, low, high = values[0], np.nan, np.nan
            if len(strata) > 1:
                # An error's own size varies with who is tested, and hardly with who trained.
                factor = 1.0 if name in ERRORS else self.variance_factor(metrics)
                parts = jackknife(values[1:], strata, factor)
                if name == "r2" and not self.within_subject:
                    parts.append(Spread(_OWN_MEAN / len(strata), len(strata) - 1))
                low, high = bounded_interval(name, value, combined(parts))
            figures = {"value": value, "low": low, "high": high}
            # Where no subject moves a figure, they are too few to show its spread.
            if not (np.isfinite([low, high]).all() and high - low > _ROUNDING * abs(value)):
                figures |= {"low": np.nan, "high": np.nan}
            result[name] = {k: float(v) if np.isfinite(v) else None for k, v in figures.items()}
        return result

    def _of_repeat(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        count = self.subject.max() + 1
        with np.errstate(invalid="ignore", divide="ignore"):
            if not self.within_subject:
                return _metrics(self._sums(rows))
            subjects = [rows & (self.subject == subject) for subject in range(count)]
            each = _metrics(np.array([self._sums(subject)[0] for subject in subjects]))
            return {
                name: with_and_without(np.nan_to_num(own))
                / with_and_without(np.isfinite(own).astype(float))
                for name, own in each.items()
            }

    def _sums(self, rows: np.ndarray) -> np.ndarray:
        """`[1 + subjects, sums]`: the rows' `_Sums` with all subjects, and then without each."""
        fold = np.zeros(len(rows)) if self.fold is None else self.fold
        shape = self.subject.max() + 1, len(_Sums._fields)
        total = with_and_without(np.zeros(shape))
        for number in np.unique(fold[rows]):
            members, by_subject = rows & (fold == number), np.zeros(shape)
            np.add.at(by_subject, self.subject[members], self._terms(members))
            sums = with_and_without(by_subject)
            total += sums if self.fold is None else _centred(sums)
        return total

    def _terms(self, rows: np.ndarray) -> np.ndarray:
        """`[rows, sums]`: what each of the rows that are pooled adds to `_Sums`."""
        predicted, y, baseline = self.predicted[rows], self.y[rows], self.training_mean[rows]
        error, baseline_error = predicted - y, baseline - y
        p, y = _beyond_the_training_mean(predicted, baseline), y - y[:1]
        errors = np.abs(error), error**2, np.abs(baseline_error), baseline_error**2
        return np.column_stack([np.ones(len(y)), *errors, y, y**2, p, p**2, p * y])


class _Sums(NamedTuple):
    rows: np.ndarray
    absolute: np.ndarray
    squared: np.ndarray
    baseline_absolute: np.ndarray
    baseline_squared: np.ndarray
    y: np.ndarray
    yy: np.ndarray
    p: np.ndarray
    pp: np.ndarray
    py: np.ndarray


def _centred(sums: np.ndarray) -> np.ndarray:
    """The `_Sums` of a fold, once its own means are subtracted from predicted and true."""
    fold = _Sums(*sums.T)
    rows = fold.rows.clip(1)
    centred = fold._replace(
        y=np.zeros_like(rows),
        p=np.zeros_like(rows),
        yy=fold.yy - fold.y**2 / rows,
        pp=fold.pp - fold.p**2 / rows,
        py=fold.py - fold.p * fold.y / rows,
    )
    return np.column_stack(centred)


def beats_the_mean(summary: dict[str, Any]) -> bool:
    """Whether both errors are shown to be below the training mean's, and r to be above 0.

    The MAE alone would not do: for a skewed number, the median beats the mean without any signal.
    Nor would both errors: at a new site, a useless model's offset may happen to suit the labels.
    """
    r = summary["pearson"]
    lows = [summary[name]["low"] for name in ("mae_reduction", "rmse_reduction")]
    lows.append(r["value"] if pd.isna(r["low"]) else r["low"])  # A perfect one has no interval.
    return all((low or 0) > 0 for low in lows)


def _beyond_the_training_mean(predicted: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """The centred predictions, without the part that only follows their folds' training means.

    A fold that tests high values trained on low ones, so pooling folds turns that part into a
    negative correlation: -1 for the training mean itself, if one subject is left out. Only as much
    is removed as the predictions show, from none to all of it. So a model that predicts well keeps
    its plain correlation, and one that predicts a constant gains none.
    """
    if not len(predicted):
        return predicted
    p, shift = predicted - predicted.mean(), baseline - baseline.mean()
    if np.ptp(baseline) > 0:
        p = p - np.clip(p @ shift / (shift @ shift), 0, 1) * shift
    return p if p.std() > _ROUNDING * np.abs(predicted).max() else np.zeros_like(p)


def _metrics(sums: np.ndarray) -> dict[str, np.ndarray]:
    mean = _Sums(*(sums / sums[:, :1]).T)
    y_variance, p_variance = mean.yy - mean.y**2, mean.pp - mean.p**2
    y_variance = np.where(y_variance > NO_ERROR * np.nanmax(mean.yy), y_variance, np.nan)
    # Predictions that do not vary tell nothing, which is a correlation of 0.
    p_variance = np.where(p_variance > NO_ERROR * np.nanmax(mean.pp), p_variance, np.inf)
    rmse, baseline_rmse = np.sqrt(mean.squared.clip(0)), np.sqrt(mean.baseline_squared.clip(0))
    return {
        "mae": mean.absolute,
        "baseline_mae": mean.baseline_absolute,
        "mae_reduction": mean.baseline_absolute - mean.absolute,
        "rmse": rmse,
        "baseline_rmse": baseline_rmse,
        "rmse_reduction": baseline_rmse - rmse,
        "r2": 1 - mean.squared / y_variance,
        "pearson": ((mean.py - mean.p * mean.y) / np.sqrt(y_variance * p_variance)).clip(-1, 1),
    }


@np.errstate(over="ignore")
def bounded_interval(name: str, value: float, spread: Spread) -> tuple[float, float]:
    """Student's interval, on a scale on which the metric has no bounds."""
    margins = np.array([-1, 1]) * spread.margin
    if name in ERRORS and value > 0:
        low, high = value * np.exp(margins / value)
    elif name == "r2" and value < 1:
        low, high = 1 - (1 - value) * np.exp(-margins / (1 - value))
    elif name == "pearson" and abs(value) < 1:
        low, high = np.tanh(np.arctanh(value) + margins / (1 - value**2))
    else:
        low, high = value + margins
    return low, high
