"""The settings of a cross-validation that belong to no model and no data."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Protocol:
    """How a pipeline is tested.

    Args:
        folds: A number of folds, `loso`, `holdout`, or a covariate such as `site` to leave out.
        repeats: How often to divide the subjects afresh.
        seed: Decides the folds and the initial weights.
        threads: The CPU threads of each fold. Results can depend on it, but never on `--jobs`.
        tune: For dotted settings, the values to choose among inside each fold.
        tune_folds: The inner folds that choose, and that calibrate.
        within_subject: Fit a model for each person, and test it on other trials of theirs. `folds`
            is then a number of blocks in time, or a covariate such as `run`. Such a figure tells
            nothing about new people.
        calibrate: Fit a scale and an offset for each model's outputs, on inner folds of its
            training subjects, so that its probabilities or numbers mean what they say.
        confounds: Covariates, such as age and sex. The run also reports how well they predict the
            label alone, and the model's score among people who are alike in them.
    """

    folds: int | str = 5
    repeats: int = 1
    seed: int = 0
    threads: int = 1
    tune: dict[str, list[Any]] = field(default_factory=dict)
    tune_folds: int = 3
    within_subject: bool = False
    calibrate: bool = False
    confounds: list[str] | str | None = None

    @property
    def confound_names(self) -> list[str]:
        """`confounds` as a list."""
        names = [self.confounds] if isinstance(self.confounds, str) else self.confounds or []
        return list(dict.fromkeys(names))
