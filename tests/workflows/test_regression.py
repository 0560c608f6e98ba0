"""A number as the target, in every command."""

import json

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch
from scipy import stats
from sklearn import config_context
from sklearn.base import is_regressor
from sklearn.dummy import DummyRegressor
from sklearn.metrics import r2_score
from sklearn.model_selection import GroupKFold, cross_val_score

from eeggraphs import (
    Cohort,
    EEGGraphRegressor,
    audit,
    compare,
    cross_validate,
    export,
    from_features,
    load_model,
    read_run,
    run_trainer,
    score,
)
from eeggraphs.auditing.permutation import shuffled_labels
from eeggraphs.report import plot_errors, plot_predicted
from eeggraphs.running.task import Task
from tests.custom import GIN
from tests.helpers import (
    AGE,
    ELECTRODES,
    QUICK,
    REGRESSION,
    aged_features,
    copy_cohort,
    noise,
    pipeline,
    write_trials,
)

FLAGS = ["--data.regression", "true", "--data.cohort.label", "age"]


@pytest.fixture(scope="module")
def ages(aged, tmp_path_factory):
    """A finished cross-validation of `default`. Tests must not change its files."""
    out = tmp_path_factory.mktemp("ages")
    return cross_validate(aged, out, settings=AGE | QUICK, folds=3, repeats=2)


def value(run, name):
    return run.metrics["recordings"][name]["value"]


def test_a_run_has_its_figures_in_the_targets_unit(ages, aged):
    table, truth = pd.read_csv(ages.path / "predictions.csv"), pd.read_csv(aged)
    assert list(table) == ["repeat", "fold", "subject", "recording", "label", "predicted"]
    assert table["label"].tolist() == truth.set_index("subject")["age"][table["subject"]].tolist()
    repeats = [own for _, own in table.groupby("repeat")]
    means = table.groupby(["repeat", "fold"])["label"].transform(
        lambda own: truth["age"].sum() - own.sum()
    )
    expected = {
        "mae": (table["predicted"] - table["label"]).abs().mean(),
        "baseline_mae": (means / 8 - table["label"]).abs().mean(),
        "r2": np.mean([r2_score(own["label"], own["predicted"]) for own in repeats]),
        "pearson": np.mean([stats.pearsonr(own["label"], own["predicted"])[0] for own in repeats]),
    }
    assert {name: value(ages, name) for name in expected} == pytest.approx(expected, 1e-5)
    assert read_run(ages.path).held_out.summary()["rmse"] == pytest.approx(
        ages.metrics["recordings"]["rmse"]
    )
    assert expected["r2"] > 0.8
    assert "Predicting the training mean gives" in ages.overview()[0][0]
    assert json.loads((ages.path / "run.json").read_text())["format_version"] == 3


def test_the_report_shows_the_predictions_and_their_bias(ages):
    means = ages.predictions.groupby("subject")[["label", "predicted"]].mean()
    np.testing.assert_allclose(plot_predicted(ages).axes[0].lines[0].get_xydata(), means)
    slope = stats.linregress(means["label"], means["predicted"] - means["label"]).slope
    assert plot_errors(ages).axes[0].lines[-1].get_label() == f"slope {slope:.2f}"
    page = (ages.path / "report.html").read_text()
    assert "The error against the true value" in page
    assert "AUC" not in page.replace("data:image", "\0").split("\0")[0]


def test_the_explanations_find_the_planted_band(ages):
    bands = ages.table("importance").query("kind == 'bands'").set_index("name")["importance"]
    assert bands.idxmax() == "alpha"
    assert set(ages.table("edge_patterns")["label"]) == {"age"}


def test_a_run_resumes_and_its_config_repeats_it(ages, tmp_path, monkeypatch):
    again = cross_validate(None, tmp_path, config=ages.path / "config.yaml", repeats=1)
    pd.testing.assert_frame_equal(again.predictions, ages.predictions[:12])
    monkeypatch.setattr(Task, "run", lambda *_, **__: pytest.fail("trained again"))
    resumed = cross_validate(None, tmp_path, config=tmp_path / "config.yaml")
    assert resumed.metrics == again.metrics


def test_score_gives_a_folds_number_or_the_mean_of_all(ages, aged, cli):
    row = ages.predictions.iloc[0]
    recording = aged.with_name(row["recording"])
    each = [score(path, recording)["predicted"].item() for path in ages.checkpoints]
    assert each[0] == pytest.approx(row["predicted"], 1e-5)
    assert cli("score", ages.path, recording, "--out", "scores.csv")[0] == 0
    table = pd.read_csv("scores.csv")
    assert table.drop(columns=["distance", "unfamiliar"]).to_dict("records") == [
        {"recording": str(recording), "predicted": pytest.approx(np.mean(each))}
    ]


@pytest.mark.parametrize("suffix", [".pt2", ".onnx"])
def test_an_export_gives_the_number(suffix, aged, tmp_path, without_figures):
    run = cross_validate(aged, preset="bandpower", settings=AGE, folds=2)
    description = export(run, path := tmp_path / f"model{suffix}")
    samples = pipeline("bandpower", aged, **AGE)[1].load().samples
    if suffix == ".onnx":
        found = onnxruntime.InferenceSession(path).run(["prediction"], {"x": samples.x[:]})[0]
    else:
        found = torch.export.load(path).module()(samples.batch().x).detach()
    expected = np.mean(
        [load_model(own).predict_samples(samples) for own in run.checkpoints], axis=0
    )
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    assert (description["target"], description["output"]["shape"]) == ("age", ["batch", 1])


def test_fit_resume_test_and_predict(aged, tmp_path, caplog):
    settings = {"data.path": aged, "trainer.default_root_dir": tmp_path}
    first = run_trainer("fit", preset="dgcnn", settings=settings | AGE | QUICK)
    settings["ckpt_path"] = first.files[0]
    more = run_trainer("fit", preset="dgcnn", settings=settings | AGE | {"trainer.max_epochs": 3})
    assert [set(epoch) > {"val_mae", "val_rmse"} for epoch in more.model.history] == [True] * 3
    tested = run_trainer("test", settings=settings)
    error = (tested.predictions["predicted"] - tested.predictions["label"]).abs().mean()
    assert tested.metrics["recordings"]["mae"]["value"] == pytest.approx(error)
    assert tested.trainer.callback_metrics["test_recording_mae"] == pytest.approx(error, 1e-4)
    baseline = (
        (float(first.model.prediction_target.mean) - tested.predictions["label"]).abs().mean()
    )
    assert tested.metrics["recordings"]["baseline_mae"]["value"] == pytest.approx(baseline)
    predicted = pd.read_csv(run_trainer("predict", settings=settings).files[0])
    assert list(predicted)[:5] == ["subject", "recording", "label", "predicted", "distance"]
    path, table = copy_cohort(aged, tmp_path / "renamed")
    table.rename(columns={"age": "iq"}).to_csv(path, index=False)
    run_trainer("test", settings=settings | {"data.path": path, "data.cohort.label": "iq"})
    assert "trained on 'age', and is tested against 'iq'" in caplog.text


def test_a_classifier_is_fine_tuned_to_a_number_and_tested_on_a_second_cohort(
    run, aged, tmp_path, without_figures
):
    path, table = copy_cohort(aged, tmp_path / "cohort")
    table[::2].to_csv(path, index=False)
    table[1::2].to_csv(second := path.with_name("second.csv"), index=False)
    settings = AGE | QUICK | {"model.pretrained": run.checkpoints[0], "data.test_path": second}
    tuned = cross_validate(path, preset="gcnn", settings=settings)
    assert tuned.predictions["label"].tolist() == table["age"][1::2].tolist()
    assert tuned.metrics["folds"][0]["training_mean"] == pytest.approx(table["age"][::2].mean())


def test_compare_ranks_by_the_error_also_over_cohorts(tmp_path):
    cohorts = {str(seed): Cohort.from_features(*aged_features(seed=seed)) for seed in range(2)}
    models = {"mean": DummyRegressor(), "ridge": "bandpower", "som": "som"}
    result = compare(cohorts=cohorts, out=tmp_path, models=models, settings=REGRESSION, folds=2)
    assert result.summary["pipeline"].tolist() == ["ridge", "mean"]
    assert result.summary["mean_rank"].tolist() == [1, 2]
    assert result.summary["difference"][1] == pytest.approx(result.summary["mean_mae"].diff()[1])
    assert result.summary["p_holm"][1] < 0.01
    assert sorted(result.failed) == ["0/som", "1/som"]
    assert "ridge has the lowest mean MAE" in repr(result)
    mean = result.runs["0/mean"]
    assert value(mean, "mae") == pytest.approx(value(mean, "baseline_mae"), 1e-5)
    assert "not shown to be better" in mean.overview()[0][0]


def test_graphs_are_compared_and_probed_from_the_command_line(aged, cli, without_figures):
    words = ["--graphs", "pearson", "--presets", "dgcnn", "--trainer.max_epochs=1", "--folds=2"]
    status, out, _ = cli("compare", *words, *FLAGS, "--data.path", aged, "--out", "out")
    row = pd.read_csv("out/comparison.csv").set_index("graph").loc["pearson"]
    assert (status, row["probe_mae"] < 0.5 * row["baseline_mae"]) == (0, True)
    assert "AUC" not in out


@pytest.mark.usefixtures("without_figures")
def test_the_training_mean_has_no_correlation_when_subjects_are_left_out():
    cohort = Cohort.from_features(*aged_features(8, gain=0))
    run = cross_validate(cohort, model=DummyRegressor(), settings=REGRESSION, folds="loso")
    assert stats.pearsonr(run.predictions["label"], run.predictions["predicted"])[0] < -0.999
    assert value(run, "pearson") == 0


@pytest.mark.usefixtures("without_figures")
def test_tuning_chooses_the_lower_error():
    x, y, subject = aged_features(gain=4)
    cohort = Cohort.from_features(x[:, :2], y, subject, ["F3", "F4"])
    cohort.node_features.x[:, 0, 0] = 0
    tune = {"data.electrodes": [["F3"], ["F4"]]}
    run = cross_validate(cohort, preset="bandpower", settings=REGRESSION, tune=tune, folds=2)
    assert [fold["tuned"] for fold in run.metrics["folds"]] == [{"data.electrodes": ["F4"]}] * 2


@pytest.mark.usefixtures("without_figures")
def test_a_users_network_on_pyg_graphs():
    x, y, subject = aged_features()
    graphs = from_features(x, ELECTRODES, "knn", y, subject)
    settings = REGRESSION | {"trainer.max_epochs": 30, "optimizer.lr": 0.02}
    run = cross_validate(graphs, model=GIN, settings=settings, folds=2)
    assert value(run, "r2") > 0.5
    assert r2_score(y, score(run, from_features(x, ELECTRODES, "knn"))["predicted"]) > 0.5


@pytest.mark.parametrize("protocol", [{"folds": 2}, {"folds": "run", "within_subject": True}])
def test_trials_have_numbers_of_their_own(protocol, tmp_path):
    path = write_trials(tmp_path, [["abab" * 2, "baab" * 2]] * 2)
    settings = REGRESSION | {"data.trials.events": {"a": -1.5, "b": 2.25}}
    run = cross_validate(path, preset="bandpower", settings=settings, **protocol)
    assert (set(run.predictions["label"]), run.metrics["n_trials"]) == ({-1.5, 2.25}, 32)
    own = run.predictions.query("subject == 's0'")
    error = (own["predicted"] - own["label"]).abs().mean()
    assert run.metrics["subjects"]["s0"] == {"trials": 16, "mae": pytest.approx(error)}
    assert run.held_out.summary()["baseline_mae"]["value"] == pytest.approx(1.875)
    assert value(run, "r2") > 0.7
    assert (
        r2_score(
            run.predictions["label"].sort_values(), score(run, path)["predicted"].sort_values()
        )
        > 0.7
    )


def test_the_audit_finds_a_covariate_that_goes_with_the_number(tmp_path):
    x, y, subject = aged_features()
    rng = np.random.default_rng(1)
    covariates = {"height": -y + rng.normal(0, 20, 30)[subject], "luck": rng.random(30)[subject]}
    cohort = Cohort.from_features(x, y, subject, covariates=covariates)
    found = audit(cohort, tmp_path, preset="bandpower", settings=REGRESSION, permutations=99)
    assert found["flags"] == ["height"]
    expected = stats.spearmanr(covariates["height"], y)[0]
    assert found["confounds"]["height"]["spearman"] == pytest.approx(-expected)
    assert found["permutation_test"]["p_value"] == 0.01
    assert found["window_split"]["by_subject"]["r2"] > 0.5
    assert "Spearman" in (tmp_path / "report.html").read_text()


def test_a_subjects_numbers_are_shuffled_as_a_whole():
    y, subject = np.array([1.0, 2, 10, 20, 5, 7]), np.array([0, 0, 1, 1, 2, 3])
    shuffled = shuffled_labels(y, subject, 50)
    assert {tuple(row[:2]) for row in shuffled} == {(1, 2), (2, 1), (10, 20), (20, 10)}
    assert (np.sort(shuffled) == np.sort(y)).all()


def test_the_estimator_in_scikit_learn(caplog):
    y, subject = np.linspace(20, 80, 24), np.arange(24) // 2
    x = np.stack([noise(seconds=4, seed=i) * np.exp(own / 60) for i, own in enumerate(y)])
    regressor = EEGGraphRegressor("bandpower", 128, ELECTRODES)
    with config_context(enable_metadata_routing=True):
        scores = cross_val_score(regressor, x, y, params={"groups": subject}, cv=GroupKFold(2))
    assert (is_regressor(regressor), scores.min() > 0.8) == (True, True)
    x[3] = 0
    predicted = regressor.fit(x[4:], y[4:], subject[4:]).predict(x)
    assert (predicted.shape, predicted[3]) == ((24,), pytest.approx(y[4:].mean()))
    assert "get the training mean" in caplog.text


@pytest.mark.real_data
@pytest.mark.usefixtures("without_figures")
def test_the_default_preset_on_the_real_spectra(real):
    settings = REGRESSION | {"data.cohort.label": "age_months"}
    run = cross_validate(real / "autism_tables/eeg_spectra.csv", settings=settings)
    assert value(run, "baseline_mae") == pytest.approx(14.4, abs=0.1)
    assert value(run, "r2") > 0.25
