"""A model outside its cohort, on simulated data: flags, alignment, calibration and confounds."""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.special import logit

from eeggraphs import (
    Cohort,
    EEGGraphClassifier,
    InputError,
    compare,
    cross_validate,
    export,
    from_features,
    load_model,
    read_run,
    run_trainer,
    score,
)
from eeggraphs.data import EEGDataModule
from eeggraphs.io import Reading
from eeggraphs.models import GCNN
from tests.helpers import (
    ELECTRODES,
    QUICK,
    ROOT,
    auc,
    feature_table,
    identical,
    microvolts_of,
    noise,
    trials,
    write_edf,
    write_trials,
)

pytestmark = pytest.mark.usefixtures("without_figures")
FLAGS = ["distance", "unfamiliar"]


def site(shift, seed, subjects=20, labels=("rest", "task")):
    """Each subject has both classes, and a level of their own."""
    rng, subject = np.random.default_rng(seed), np.arange(subjects).repeat(4)
    y = np.arange(len(subject)) % 2
    x = rng.normal(size=(subjects, 3, 2))[subject] + 0.4 * rng.normal(size=(len(y), 3, 2))
    return Cohort.from_features(x + shift + y[:, None, None], np.array(labels)[y], subject)


def balanced_accuracy(run):
    return run.metrics["recordings"]["balanced_accuracy"]["value"]


# Unfamiliar data


def test_score_flags_a_louder_recording_and_says_why(run, cohort, tmp_path, cli):
    own = cohort.parent / "simulated-001.edf"
    loud = write_edf(tmp_path / "loud.edf", 8 * microvolts_of(own))
    status, _, err = cli("score", run.path, own, loud, "--out", "scores.csv")
    table = pd.read_csv("scores.csv")
    assert (status, list(table)[-2:], list(table["unfamiliar"])) == (0, FLAGS, [False, True])
    assert "1 of 2 recordings are unfamiliar" in err
    assert "probabilities cannot be trusted" in err
    assert "overall amplitude, which is higher" in err


def test_a_table_in_another_unit_is_flagged_in_score_and_in_a_run(tmp_path, caplog):
    feature_table(first := tmp_path / "first.csv")
    table = feature_table(second := tmp_path / "second.csv", subjects=10, seed=1)
    table.assign(f3=table["f3"] + 20).to_csv(second, index=False)
    run = cross_validate(first, preset="bandpower", settings={"data.test_path": second}, repeats=2)
    assert list(run.predictions)[-2:] == FLAGS
    assert read_run(run.path).predictions["unfamiliar"].tolist() == [True] * 20
    assert "10 of 10 recordings are unfamiliar" in caplog.text
    assert "feature 'f3', which is higher" in run.overview()[0][-1]
    expected = run.predictions.groupby("recording")["distance"].mean()
    assert score(run, second)["distance"].to_numpy() == pytest.approx(expected.to_numpy())


def test_recordings_that_each_pass_can_be_unfamiliar_as_a_group(tmp_path, caplog):
    feature_table(tmp_path / "a.csv", 100, 8, shift=0)
    table = feature_table(tmp_path / "b.csv", 40, 8, shift=0, seed=1)
    run = cross_validate(tmp_path / "a.csv", preset="bandpower", folds=2)
    score(run, tmp_path / "b.csv")
    assert "As a group" not in caplog.text
    table.iloc[:, 2:] = 0.6 + table.iloc[:, 2:] / 2
    table.to_csv(tmp_path / "b.csv", index=False)
    assert not score(run, tmp_path / "b.csv")["unfamiliar"].any()
    assert "As a group, all 40 recordings are unfamiliar" in caplog.text
    settings = {"data.test_path": tmp_path / "b.csv"}
    assert "As a group" in repr(cross_validate(tmp_path / "a.csv", preset="svm", settings=settings))


def test_own_graphs_are_checked_by_their_edges_also_for_a_number(caplog):
    def graphs(strength, seed):
        rng = np.random.default_rng(seed)
        upper = np.triu(strength + 0.1 * rng.random((12, 4, 4)), 1)
        x = rng.normal(size=(12, 4, 2))
        return from_features(x, adj=upper + upper.mT, y=x[:, 0, 0], subject=range(12))

    settings = QUICK | {"data.regression": True}
    run = cross_validate(graphs(0.2, 0), model=GCNN(), settings=settings, folds=2)
    assert score(run, graphs(0.8, 1))["unfamiliar"].all()
    assert "predictions cannot be trusted. What differs most is the coupling" in caplog.text


def test_an_older_run_scores_as_before_and_says_once_that_it_cannot_check(cohort, caplog):
    table = score(ROOT / "tests/stored/v1/run", [cohort.parent / "simulated-001.edf"])
    assert "distance" not in table
    assert caplog.text.count("cannot check") == 1


def test_an_export_says_that_the_check_is_not_inside(run, tmp_path):
    export(run.checkpoints[0], tmp_path / "model.pt2")
    about = json.loads((tmp_path / "model.pt2.json").read_text())
    assert "is not inside" in about["unfamiliar_check"]


# Alignment


def test_alignment_carries_a_model_to_a_site_with_other_levels_and_names(caplog):
    settings = {
        "data.test_path": site(5, 1, labels=("calm", "busy")),
        "data.test_classes": {"calm": "rest", "busy": "task"},
    }
    plain = cross_validate(site(0, 0), preset="bandpower", settings=settings)
    settings["data.align"] = "subject"
    run = cross_validate(site(0, 0), preset="bandpower", settings=settings)
    assert balanced_accuracy(plain) == 0.5
    assert balanced_accuracy(run) > 0.95
    assert plain.predictions["unfamiliar"].mean() > 0.9 > 0.2 > run.predictions["unfamiliar"].mean()
    scored = score(run, site(5, 1))
    assert scored["p_task"].to_numpy() == pytest.approx(run.predictions["p_task"].to_numpy())
    assert "too small" not in caplog.text
    score(run, site(5, 1).take(range(6)))
    assert "1: too small a group to align well, with as few as 2" in caplog.text
    with pytest.raises(InputError, match="too small to align"):
        score(run, site(5, 1).take(range(5)))
    with pytest.raises(InputError, match="cannot be turned on or off"):
        score(plain, site(5, 1), settings={"data.align": "subject"})


def test_a_model_aligned_by_site_takes_files_without_one_for_one_site(tmp_path, caplog):
    table = feature_table(path := tmp_path / "table.csv").assign(clinic=np.arange(40) // 20)
    table[["f0", "f1"]] += 10 * table[["clinic"]].to_numpy()
    table.to_csv(path, index=False)
    settings = {"data.align": "clinic"}
    with pytest.raises(InputError, match=r"List it in data\.cohort\.covariates"):
        cross_validate(path, preset="bandpower", settings=settings)
    settings["data.cohort.covariates"] = ["clinic"]
    run = cross_validate(path, preset="bandpower", settings=settings, folds="clinic")
    assert balanced_accuracy(run) > 0.85
    both, one = score(run, path), score(run, table[20:].drop(columns="clinic"))
    assert both["p_case"][20:].to_numpy() == pytest.approx(one["p_case"].to_numpy(), abs=1e-6)
    assert "20 recordings have no column 'clinic'" in caplog.text
    settings |= {"folds": 2}
    cross_validate(path, tmp_path / "run", preset="bandpower", settings=settings)
    table.assign(clinic=np.arange(40) // 10).to_csv(path, index=False)
    with pytest.raises(InputError, match="overwrite"):
        cross_validate(path, tmp_path / "run", preset="bandpower", settings=settings)


@pytest.mark.parametrize("preset", ["default", "gin", "bnt", "tangent", "shallow_convnet"])
def test_every_kind_of_model_is_aligned_alike_in_a_run_and_in_score(preset, tmp_path):
    table = write_trials(tmp_path, [["abab"]] * 4)
    settings = QUICK | {"data.trials.events": ["a", "b"], "data.align": "subject"}
    run = cross_validate(table, preset=preset, settings=settings, folds=2)
    held_out = run.predictions[run.predictions["fold"] == 0]
    scored = held_out.merge(score(run.checkpoints[0], table), on=["recording", "trial"])
    assert scored["p_b_x"].to_numpy() == pytest.approx(scored["p_b_y"].to_numpy(), abs=1e-5)


def test_within_subject_each_run_can_be_aligned(tmp_path):
    table = write_trials(tmp_path, [["abab", "baab"]] * 2)
    settings = {"data.trials.events": ["a", "b"], "data.align": ["subject", "run"]}
    run = cross_validate(
        table, preset="logcov", settings=settings, within_subject=True, folds="run"
    )
    assert auc(run) == 1


# A second cohort's own settings


@pytest.fixture(scope="module")
def two_kinds(tmp_path_factory):
    """Files with the events `relax` and `sums`, and text files that each have one label."""
    folder, rows = tmp_path_factory.mktemp("two_kinds"), []
    events = write_trials(folder / "events", [["abab"]] * 4, names={"a": "relax", "b": "sums"})
    rhythm = np.resize([20, -20], 11)[:, None] * np.sin(2 * np.pi * 10 * np.arange(1024) / 128)
    for i in range(8):
        x = noise(seconds=8, seed=500 + i) + i % 2 * rhythm
        pd.DataFrame(x.T, columns=ELECTRODES).to_csv(folder / f"{i}.csv", index=False)
        rows.append((f"p{i // 2}", f"{i}.csv", ("rest", "task")[i % 2]))
    files = folder / "cohort.csv"
    pd.DataFrame(rows, columns=["subject", "path", "label"]).to_csv(files, index=False)
    return events, files


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["--data.test_trials.events", "[relax, sums]"],
        ["--data.trials.events", "[relax, sums]"],
    ],
)
def test_only_the_second_cohort_has_events(two_kinds, more, cli):
    events, files = two_kinds
    words = [
        "--data.path",
        files,
        "--data.reading",
        "{sfreq: 128, unit: uV}",
        "--data.test_path",
        events,
    ]
    words += ["--data.test_classes", "{relax: rest, sums: task}", *more]
    status, _, err = cli("cv", "--preset", "bandpower", *words, "--out", "run")
    assert status == 0, err
    run = read_run("run")
    assert (auc(run), list(run.predictions["label"][:2])) == (1, ["rest", "task"])
    assert cli("cv", "--config", "run/config.yaml", "--out", "run")[0] == 0
    assert len(score(run, files)) == 8


def test_only_the_first_cohort_has_events_and_only_the_second_needs_a_rate(two_kinds):
    events, files = two_kinds
    settings = {"data.trials.events": ["relax", "sums"], "data.test_path": files}
    settings |= {"data.test_classes": {"rest": "sums", "task": "relax"}}
    with pytest.raises(InputError, match="sfreq"):
        cross_validate(events, preset="bandpower", settings=settings)
    settings["data.test_reading"] = Reading(sfreq=128, unit="uV")
    run = cross_validate(events, preset="bandpower", settings=settings)
    assert (auc(run), len(run.predictions)) == (0, 8)


def test_only_the_second_cohorts_table_lists_events(two_kinds):
    events, files = two_kinds
    listed = events.with_name("listed.csv")
    pd.read_csv(events).assign(events="{relax: rest, sums: task}").to_csv(listed, index=False)
    settings = {"data.reading": {"sfreq": 128, "unit": "uV"}, "data.test_path": listed}
    assert auc(cross_validate(files, preset="bandpower", settings=settings)) == 1


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (None, "Map the classes with data.test_classes"),
        ({"calm": "rest"}, "class busy is not in"),
        ({"clam": "rest"}, "Did you mean 'calm'"),
        ({"calm": "rests"}, "Did you mean 'rest'"),
    ],
)
def test_classes_that_do_not_match_are_refused(classes, message):
    second = site(0, 1, labels=("calm", "busy"))
    with pytest.raises(InputError, match=message):
        EEGDataModule(site(0, 0), second, graph=None, test_classes=classes).load()


# Calibration


def test_calibration_mends_a_timid_model_and_stays_in_its_checkpoint(tmp_path, caplog):
    feature_table(path := tmp_path / "table.csv", subjects=200, shift=1.2)
    settings = {"model.C": 0.002}
    plain, run = (
        cross_validate(path, preset="bandpower", settings=settings, folds=2, calibrate=calibrate)
        for calibrate in (False, True)
    )
    before, after = (own.metrics["recordings"] for own in (plain, run))
    assert before["calibration_slope"]["low"] > 4
    assert 0.6 < after["calibration_slope"]["value"] < 1.5
    assert after["brier"]["value"] < before["brier"]["value"] - 0.04
    assert (
        "calibrated, and assume class shares of 50% 'case', 50% 'control'" in run.overview()[0][1]
    )

    held_out = [own.predictions.query("fold == 0") for own in (plain, run)]
    target = load_model(run.checkpoints[0]).prediction_target
    odds = float(target.scale) * logit(held_out[0]["p_control"]) + float(target.offset.diff())
    assert logit(held_out[1]["p_control"]).to_numpy() == pytest.approx(odds.to_numpy(), abs=1e-4)
    scored = held_out[1].merge(score(run.checkpoints[0], path), on="recording")
    assert scored["p_case_x"].to_numpy() == pytest.approx(scored["p_case_y"].to_numpy())
    assert "assume class shares" in caplog.text


@pytest.mark.parametrize("regression", [False, True])
def test_no_test_subject_shapes_the_calibration_or_the_summary(regression):
    rng, y = np.random.default_rng(0), np.arange(24) % 2
    x = rng.normal(size=(24, 3, 2)) + y[:, None, None]
    settings = {"data.regression": regression, "data.align": "cohort", "calibrate": True}

    def first_model(x):
        cohort = Cohort.from_features(x, y, [f"s{i:02d}" for i in range(24)])
        run = cross_validate(cohort, preset="bandpower", settings=settings, folds=2)
        return load_model(run.checkpoints[0]), run.predictions.query("fold == 0")["subject"]

    model, tested = first_model(x)
    x[tested.str[1:].astype(int)] *= -3
    other = first_model(x)[0]
    assert "prediction_target.scale" in model.state_dict()
    assert identical(model.state_dict(), other.state_dict())
    assert model.training_record.summary == other.training_record.summary


def test_without_class_weights_the_probabilities_assume_the_training_shares():
    y = np.arange(40) % 4 == 0
    cohort = Cohort.from_features(np.random.default_rng(0).normal(size=(40, 2, 2)), y, range(40))
    settings = {"model.class_weights": "none", "calibrate": True}
    run = cross_validate(cohort, preset="bandpower", settings=settings, folds=2)
    assert run.metrics["assumed_class_shares"] == {"False": 0.75, "True": 0.25}
    assert run.predictions["p_True"].mean() == pytest.approx(0.25, abs=0.08)
    with pytest.raises(InputError, match=r"training subjects of one fold.*Lower `tune_folds`"):
        cross_validate(cohort, preset="bandpower", settings=settings, folds=2, tune_folds=6)


def test_fit_calibrates_and_predict_flags_and_training_again_forgets(cohort, tmp_path):
    settings = QUICK | {"data.path": cohort, "trainer.default_root_dir": tmp_path}
    fitted = run_trainer("fit", preset="gcnn", settings=settings | {"calibrate": True})
    saved = load_model(fitted.files[0])
    assert torch.equal(saved.prediction_target.scale, fitted.model.prediction_target.scale)
    settings["ckpt_path"] = fitted.files[0]
    config = fitted.files[0].with_name("config.yaml")
    assert list(run_trainer("predict", config=config, settings=settings).predictions)[-2:] == FLAGS
    assert run_trainer("test", settings=settings).metrics["calibrated"]
    resumed = run_trainer("fit", preset="gcnn", settings=settings | {"trainer.max_epochs": 3})
    assert resumed.model.prediction_target.scale is None
    several = {"trainer.devices": 2, "trainer.strategy": "ddp_spawn", "calibrate": True}
    with pytest.raises(InputError, match="on one device"):
        run_trainer("fit", preset="gcnn", settings=settings | several)


def test_the_estimator_calibrates_on_its_groups():
    x, y, subject = trials()
    estimator = EEGGraphClassifier("bandpower", 128, ELECTRODES, settings={"calibrate": True})
    assert estimator.fit(x, y, subject).model_.prediction_target.scale > 0
    with pytest.raises(InputError, match="Give `fit` their `groups`"):
        estimator.fit(x, y)


# Confounds


@pytest.fixture
def confounded(tmp_path):
    """The features know only the age, and the cases are older."""
    table = feature_table(tmp_path / "table.csv", subjects=80, shift=0)
    table["age"] = np.random.default_rng(1).normal(size=80) + 1.5 * (table["label"] == "case")
    table[["f0", "f1"]] += 3 * table[["age"]].to_numpy()
    table.assign(sex=list("FFMM") * 20).to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


def test_a_signal_that_is_only_age_comes_out_at_chance(confounded, cli):
    words = ["cv", "--preset", "bandpower", "--data.path", confounded, "--out", "run"]
    assert cli(*words)[0] == 0
    status, out, err = cli(*words, "--confounds", "[age, sex]")
    run = read_run("run")
    found = run.metrics["confounds"]
    assert (status, "5 of 5 folds finished" in err) == (0, True)
    assert min(auc(run), found["alone"]["value"]) > 0.8
    assert found["adjusted"]["low"] < 0.5 < found["adjusted"]["high"]
    assert "not shown to add anything" in out


def test_compare_has_the_adjusted_score_and_notes_missing_covariates(confounded):
    table = pd.read_csv(confounded)
    table.loc[3, "age"] = None
    table[["f2"]] += 3 * (table[["label"]] == "case").to_numpy()
    result = compare(table, presets=["bandpower", "svm"], confounds=["age"], folds=2)
    assert (result.table["adjusted_low"] > 0.6).all()
    assert result.table["confounds_alone"].nunique() == 1
    assert "Subject s003 lacks a value of age" in " ".join(result.runs["svm"].metrics["notes"])


def test_confounds_that_cannot_work_are_refused_before_any_fold(confounded):
    with pytest.raises(InputError, match="Did you mean 'age'"):
        cross_validate(confounded, preset="bandpower", confounds=["agee"])
    with pytest.raises(InputError, match="Use larger folds"):
        cross_validate(confounded, preset="bandpower", confounds=["age"], folds="loso")
    second = {"data.test_path": feature_table(confounded.with_name("other.csv"), seed=1)}
    with pytest.raises(InputError, match="too few test recordings have all of age"):
        cross_validate(confounded, preset="bandpower", confounds=["age"], settings=second)
    with pytest.raises(InputError, match="`within_subject` compares none"):
        cross_validate(
            site(0, 0), preset="bandpower", confounds="age", within_subject=True, folds=2
        )
