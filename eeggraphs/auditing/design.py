"""Flag a design that gives the label away, with those of the audit's tests that cost little."""

from collections.abc import Collection, Mapping

from eeggraphs.auditing.association import association_for
from eeggraphs.auditing.confounds import WITHIN, Alone, each_alone, holm_corrected
from eeggraphs.auditing.nuisances import COVARIATE, is_of_time
from eeggraphs.data import Dataset
from eeggraphs.evaluation.wording import NAMES
from eeggraphs.io.tables import fold
from eeggraphs.notes import Flag
from eeggraphs.preprocess import rejections

_ALPHA = 0.03  # So that a clean cohort is flagged well under one time in twenty.
_PERMUTATIONS = 2000
_MOST_ROWS = 1500
_WEAKEST = {"auc": 0.6, "spearman": 0.2}
_RARE_ORDER = 0.005
# Rejection is flagged without a test where one class loses this share, and so many times another's.
_LOPSIDED = ((0.5, 2), (0.2, 5))
_FEWEST_REJECTED = 4

# For each kind of nuisance: what a sentence calls it, and what follows from it.
_KINDS = {
    "cap": (
        "The cap (the montage of electrodes)",
        "A model can tell caps apart on noise, and they may go with other equipment even where "
        "only the shared electrodes are used. Test on the recordings of one cap.",
    ),
    "cohort": (
        "The cohort",
        "A model can score as much by telling the laboratories apart. Use --folds cohort, or "
        "--confounds cohort.",
    ),
    "time": (
        "Time (the order of the trials or recordings)",
        "Any slow drift then passes for the label. Only a design that mixes the classes in time "
        "can tell the two apart. If you sorted or named them by class, give them as recorded.",
    ),
    "missing_values": (
        "The pattern of missing values or repaired electrodes",
        "A model can read the gaps in place of the brain. Leave out what one class lacks.",
    ),
    "group_size": (
        "The size of the aligned groups",
        "Aligning shrinks a small group's values, which a model can see. Use groups of one size.",
    ),
    "line_noise": ("Line noise", "The classes were recorded under different conditions."),
    "sampling_rate": ("The sampling rate", "The classes were recorded with different settings."),
    "recording_length": ("The recordings' length", "The classes were not recorded alike."),
}


def design_flags(
    dataset: Dataset,
    subjects: Collection[str],
    within_subject: bool = False,
    folds_by: str | None = None,
) -> list[Flag]:
    """A sentence for each thing beside the signal that predicts the label.

    Args:
        dataset: The cohort and its samples.
        subjects: Those of the population that is tested.
        within_subject: Whether each person has their own models, which see nothing of the others.
        folds_by: The covariate that makes the folds, if one does.
    """
    tests = each_alone(dataset, subjects, _PERMUTATIONS, 0, _MOST_ROWS, within_subject)
    relevant = {
        name: test for name, test in tests.items() if _counts(name, test, dataset, within_subject)
    }
    metric = association_for(dataset.cohort).name
    found = {
        name: tests[name]
        for name, p_value in holm_corrected(relevant).items()
        if p_value < _ALPHA and tests[name].score >= _WEAKEST[metric] and not _is_luck(name, tests)
    }
    flags = _rejection_flags(dataset, subjects, found.pop("rejected_share", None))
    by_cause: dict[str, str] = {}
    for name, test in sorted(found.items(), key=lambda pair: -pair[1].score):
        name = name.removesuffix(WITHIN)
        is_covariate = name in dataset.cohort.covariates and name + COVARIATE not in tests
        what, advice = _wording(name, is_covariate, within_subject, folds_by)
        sentence = f"{what} alone predicts the label: {NAMES[metric]} {test.score:.2f}. {advice}"
        by_cause.setdefault(what, sentence)
    return [Flag(sentence) for sentence in (*by_cause.values(), *flags)]


def rejection_notes(dataset: Dataset, flags: Collection[str]) -> list[str]:
    """What rejection removes from each class, unless that is nothing or a flag says it."""
    table = dataset.rejections
    if table is None or dataset.cohort.regression or not table["rejected"].any():
        return []
    sentence = rejections.shares_sentence(table)
    return [] if any(flag.startswith(sentence) for flag in flags) else [sentence]


def _counts(name: str, test: Alone, dataset: Dataset, within_subject: bool) -> bool:
    """Whether the models of this protocol could gain from it."""
    name_alone = name.removesuffix(WITHIN)
    has_trials = "trial" in dataset.cohort.table
    if name_alone == "recording_length" and has_trials:  # Events differ in length by nature.
        return False
    if within_subject:
        return not test.of_subjects
    return name == name_alone


def _is_luck(name: str, tests: Mapping[str, Alone]) -> bool:
    """Whether one random order of the trials, which all subjects were given, would explain it."""
    name = name.removesuffix(WITHIN)
    within = tests.get(name + WITHIN)
    return is_of_time(name) and within is not None and within.p_of_one > _RARE_ORDER


def _wording(
    name: str, is_covariate: bool, within_subject: bool, folds_by: str | None
) -> tuple[str, str]:
    kind = "cap" if name in ("montage", "node_count") else "time" if is_of_time(name) else name
    if kind in _KINDS and (kind == "cohort" or not is_covariate):
        what, advice = _KINDS[kind]
    else:
        name = name.removesuffix(COVARIATE)
        what = f"The covariate '{name}'"
        advice = "Unless it only restates the label, a score near that may tell nothing of the EEG."
        if not within_subject:
            advice += f" See what the model adds with --confounds '[{name.replace(' + ', ', ')}]'."
    if folds_by is not None and fold(name) == fold(folds_by):
        advice = (
            "It makes the folds, so the accuracy, PPV, NPV, F1 and any error depend on whether "
            "each fold's predictions happen to lean towards its labels."
        )
    return what, advice


def _rejection_flags(dataset: Dataset, subjects: Collection[str], found: Alone | None) -> list[str]:
    """Also where it is plainly lopsided, however few subjects there are to test."""
    if dataset.rejections is None:
        return []
    advice = f"The score is for the windows that are left. {rejections.REMEDY}"
    if dataset.cohort.regression:
        if found is None:
            return []
        figure = f"{NAMES['spearman']} {found.score:.2f}"
        return [f"The share of rejected windows predicts the label: {figure}. {advice}"]
    table = dataset.rejections[dataset.rejections["subject"].isin(subjects)]
    classes = rejections.class_shares(table)
    most, least = classes.iloc[0], classes.iloc[-1]
    is_lopsided = any(
        most["share"] > max(loss, times * least["share"]) for loss, times in _LOPSIDED
    )
    if found is None and not (is_lopsided and most["rejected"] >= _FEWEST_REJECTED):
        return []
    return [f"{rejections.shares_sentence(table)} That alone tells the classes apart. {advice}"]
