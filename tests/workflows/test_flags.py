"""Designs that give the label away, on simulated noise."""

import json
import runpy

import edfio
import numpy as np
import pandas as pd
import pytest

from eeggraphs import Cohort, InputError, compare, cross_validate
from eeggraphs.auditing.design import design_flags
from eeggraphs.data import EEGDataModule
from eeggraphs.io import CohortOptions
from eeggraphs.preprocess import Preprocessing, Trials
from tests.helpers import ELECTRODES, ROOT, feature_table, make_raw, noise, write_edf, write_trials


def flags_of(source, within_subject=False, **settings):
    dataset = EEGDataModule(source, graph=None, **settings).load()
    return design_flags(dataset, dataset.cohort.subjects, within_subject)


def features(y, subject, seed=0, **options):
    x = np.random.default_rng(seed).normal(size=(len(y), 2, 2))
    return Cohort.from_features(x, y, subject, **options)


@pytest.mark.parametrize("channels", ["own", "interpolate"])
def test_the_cap(channels):
    caps = [ELECTRODES[: 10 + i % 2] for i in range(16)]
    raws = [make_raw(noise(len(cap), 4, seed=i), cap) for i, cap in enumerate(caps)]
    steps = Preprocessing(channels=channels)
    flags = flags_of(Cohort.from_mne(raws, range(16), np.arange(16) % 2), preprocessing=steps)
    assert any(flag.startswith("The cap") and "AUC 1.00" in flag for flag in flags)
    assert not flags_of(Cohort.from_mne(raws, range(16), np.arange(16) // 8), preprocessing=steps)


@pytest.mark.parametrize("trials", [1, 10])
def test_the_cohort_also_where_each_subject_has_both_classes(trials):
    rng = np.random.default_rng(0)
    is_rare = np.concatenate([rng.permutation(10) == 0 for _ in range(2 * trials)])
    subject = np.arange(20).repeat(trials)
    two = {"north": features(is_rare, subject), "south": features(~is_rare, subject, seed=1)}
    (flag,) = flags_of(two)
    assert flag.startswith("The cohort alone predicts the label: AUC 0.90.")


def test_a_day_that_is_a_number_and_follows_no_trend():
    day = np.arange(60) // 5
    (flag,) = flags_of(features(day % 2, range(60), covariates={"day": day, "age": day % 3}))
    assert "'day' alone predicts the label: AUC 0.9" in flag


@pytest.mark.parametrize("form", [None, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y %H:%M"])
def test_a_date_of_its_own_for_each_subject(form):
    dates = pd.date_range("2020-01-01", periods=40, freq="5D")
    covariates = {"recorded": dates if form is None else dates.strftime(form)}
    (flag,) = flags_of(features(np.arange(40) < 20, range(40), covariates=covariates))
    assert "'recorded' alone predicts the label: AUC 1.00" in flag


@pytest.mark.parametrize("name", ["line_noise", "missing_values", "montage", "rejected_share"])
def test_a_covariate_may_have_the_name_of_a_technical_property(name):
    y = np.arange(20) % 2
    (flag,) = flags_of(features(y, range(20), covariates={name: 50 + 10 * y}))
    assert flag.startswith(f"The covariate '{name}' alone")


def test_a_covariate_of_a_number():
    age, height = np.random.default_rng(0).normal(size=(2, 40))
    cohort = features(age, range(40), covariates={"height": height + 2 * age})
    assert "'height'" in flags_of(cohort, regression=True)[0]


@pytest.mark.parametrize(
    ("orders", "within", "across"),
    [
        (["aabb"] * 4, 1, 1),
        (["aabb", "bbaa"] * 2, 1, 0),
        (["abba"] * 4, 1, 1),
        (["aabb"], 1, 1),
    ],
)
def test_time(orders, within, across):
    y = np.repeat([letter for order in orders for letter in order], 8)
    cohort = features(y, np.arange(len(orders)).repeat(32))
    for within_subject, count in ((True, within), (False, across)):
        assert [flag[:4] for flag in flags_of(cohort, within_subject)] == ["Time"] * count


def test_time_in_whole_recordings_and_in_the_trials_of_a_table(tmp_path):
    subject, place = np.arange(48) // 12, np.arange(48) % 12
    y = (place < 6) ^ (subject % 2 == 0)
    names = [f"{s}_{p}" for s, p in zip(subject, place, strict=True)]
    assert flags_of(features(y, subject, recording=names), True)[0].startswith("Time")
    assert not flags_of(features(place < 6, subject, recording=names))
    table = pd.DataFrame({"subject": subject, "label": y, "trial": place}).loc[np.arange(240) // 5]
    table["power"] = np.random.default_rng(0).normal(size=240)
    options = {"cohort": CohortOptions(covariates=["trial"])}
    assert flags_of(table, True, **options)[0].startswith("Time")
    table["label"] = np.random.default_rng(0).permutation(y).repeat(5)
    assert not flags_of(table, True, **options)


def test_the_names_of_files_with_one_trial_each_are_no_order_in_time(tmp_path):
    table = write_trials(tmp_path, [["a", "b"]] * 12)
    rows = pd.read_csv(table).drop(columns="run")
    rows.to_csv(table, index=False)
    assert not flags_of(table, trials=Trials(events=["a", "b"]))


def test_one_random_order_for_all_subjects_is_one_chance():
    orders = [np.random.default_rng(seed).permutation(40) % 2 for seed in range(10)]
    cohorts = [features(np.tile(order, 8), np.arange(8).repeat(40)) for order in orders]
    assert sum(bool(flags_of(cohort, True) + flags_of(cohort)) for cohort in cohorts) <= 1


def test_a_covariate_that_tells_the_label_in_each_person_another_way():
    subject, y = np.arange(80) // 20, np.tile([0, 1, 1, 0], 20)
    cohort = features(y, subject, covariates={"amplifier": (y + subject) % 2})
    assert "'amplifier'" in flags_of(cohort, within_subject=True)[0]
    assert not flags_of(cohort)


def test_what_differs_between_people_is_nothing_to_a_model_of_each():
    rng, subject = np.random.default_rng(0), np.arange(16).repeat(10)
    y = np.concatenate([rng.permutation(10) < (2, 8)[i % 2] for i in range(16)])
    cohort = features(y, subject, covariates={"site": subject % 2})
    assert (len(flags_of(cohort)), len(flags_of(cohort, within_subject=True))) == (1, 0)


def seizures(folder, large_windows):
    """Two people, each with 12 calm windows and 3 of a seizure, of which some are large."""
    events = [edfio.EdfAnnotation(0, 48, "calm"), edfio.EdfAnnotation(48, 12, "seizure")]
    for i in range(2):
        x = noise(seconds=60, seed=i)
        x[:, 48 * 128 + 64 : (48 + 4 * large_windows) * 128 - 64] *= 10
        write_edf(folder / f"{i}.edf", x, annotations=events)
    table = pd.DataFrame({"subject": ["a", "b"], "path": ["0.edf", "1.edf"]})
    table.to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


@pytest.mark.usefixtures("without_figures")
def test_rejection_that_takes_most_or_all_of_a_class(tmp_path):
    how = {"preset": "bandpower", "folds": 2}
    settings = {"data.trials.events": ["calm", "seizure"]}
    (flag,) = cross_validate(seizures(tmp_path, 2), settings=settings, **how).flags
    assert "67% of the 'seizure' windows (4 of 6), 0% of the 'calm' windows (0 of 24)" in flag
    assert "reject_ratio" in flag
    with pytest.raises(InputError, match=r"100% of the 'seizure' windows.*reject_ratio") as raised:
        cross_validate(seizures(tmp_path, 3), settings=settings, **how)
    assert "label column" not in str(raised.value)
    run = cross_validate(seizures(tmp_path, 1), settings=settings, **how)
    assert any("33% of the 'seizure'" in note for note in run.metrics["notes"])
    settings["data.preprocessing.reject_ratio"] = None
    assert not cross_validate(tmp_path / "cohort.csv", settings=settings, **how).flags


def test_rejection_of_whole_trials_in_memory():
    y = np.tile([0, 1, 1, 0], 20)
    x = np.stack([noise(seconds=2, seed=i) for i in range(80)])
    x[1::8] *= 10
    (flag,) = flags_of(Cohort.from_arrays(x, y, np.arange(80) // 20, 128, ELECTRODES))
    assert "25% of the '1' windows (10 of 40), 0% of the '0'" in flag


def test_flags_come_first_in_the_terminal_and_stand_in_each_report(tmp_path, cli):
    table = feature_table(tmp_path / "t.csv")
    table.assign(site=table["label"] + " ward", f5=np.nan).to_csv(tmp_path / "t.csv", index=False)
    _, _, err = cli(
        "cv", "--preset", "svm", "--data.path", "t.csv", "--folds", "loso", "--out", "a"
    )
    (flag,) = json.loads((tmp_path / "a/metrics.json").read_text())["flags"]
    first, *others = err.partition("Please check:\n")[2].splitlines()
    assert (first, "downwards" in " ".join(others)) == (f"- {flag}", True)
    compare(tmp_path / "t.csv", tmp_path / "b", presets=["svm"], folds=2)
    compare(cohorts=[tmp_path / "t.csv"], out=tmp_path / "c", presets=["svm"], folds=2)
    for name in "abc":
        assert "alone predicts the label" in (tmp_path / name / "report.html").read_text()


@pytest.mark.usefixtures("without_figures")
def test_a_second_cohort_with_other_class_shares_is_no_flag(run):
    y = np.arange(30) < 5
    settings = {"data.test_path": features(~y, range(30), 1, covariates={"site": ["b"] * 30})}
    first = features(y, range(30), covariates={"site": ["a"] * 30})
    assert cross_validate(first, preset="bandpower", settings=settings).metrics["flags"] == []
    assert run.metrics["flags"] == []


@pytest.mark.parametrize("design", ["recordings", "trials within a subject"])
def test_a_clean_cohort_is_seldom_flagged(design):
    experiment = runpy.run_path(ROOT / "experiments" / "false_flags.py")
    assert experiment["flagged_share"](design, seeds=30) <= 2 / 30


@pytest.mark.real_data
def test_the_day_of_recording_in_the_real_epilepsy_cohort(real):
    (flag,) = flags_of(real / "epilepsy/cohort.csv")
    assert "'recording_day' alone predicts the label: AUC 0.9" in flag
