"""A run's folder holds one run, whole."""

import json
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest

from eeggraphs import Cohort, InputError, audit, compare, cross_validate, export, load_model, score
from eeggraphs.running.task import Task
from tests.helpers import ELECTRODES, QUICK, feature_table

HOW = {"preset": "bandpower", "folds": 2}


@pytest.fixture
def tables(tmp_path):
    for seed in (0, 1):
        feature_table(tmp_path / f"{seed}.csv", 12, seed=seed)
    return tmp_path / "0.csv", tmp_path / "1.csv"


@pytest.fixture
def fitted(monkeypatch):
    """The names of the folds that are fitted."""
    names, run = [], Task.run

    def noted(task, *arguments, **options):
        names.append(task.split.name)
        return run(task, *arguments, **options)

    monkeypatch.setattr(Task, "run", noted)
    return names


COMMANDS = {
    "cv": lambda path, out, **options: cross_validate(path, out, **HOW, **options),
    "compare": lambda path, out, **options: compare(path, out, presets=["svm"], folds=2, **options),
    "audit": lambda path, out, **options: audit(path, out, permutations=5, **options),
}


@pytest.mark.parametrize(
    ("first", "inside", "second", "inside_too"),
    [
        ("cv", "", "cv", ""),
        ("cv", "", "audit", ""),
        ("compare", "", "compare", ""),
        ("compare", "", "cv", "svm"),
        ("cv", "svm", "compare", ""),
    ],
)
def test_a_folder_in_use_is_not_overwritten(first, inside, second, inside_too, tables, tmp_path):
    out, refusals = tmp_path / "out", []

    def meanwhile(stage, done, total):
        if stage == "Training" and done == 1 and not refusals:
            with pytest.raises(InputError, match="another run is using") as raised:
                COMMANDS[second](tables[1], out / inside_too, overwrite=True)
            refusals.append(raised.value)

    COMMANDS[first](tables[0], out / inside, progress=meanwhile)
    assert (len(refusals), list(out.rglob("*.lock"))) == (1, [])
    COMMANDS[second](tables[1], out / inside_too, overwrite=True)


def test_the_lock_of_a_killed_run_is_not_in_the_way(tables, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/run.lock").touch()
    assert len(cross_validate(tables[0], tmp_path / "out", **HOW).predictions) == 12


@pytest.mark.parametrize("source", ["other/{}/repeat0-fold0", "out/{}/repeat0-fold1"])
def test_a_fold_from_elsewhere_is_fitted_again(source, tables, tmp_path, fitted):
    expected = cross_validate(tables[0], tmp_path / "out", **HOW).predictions
    cross_validate(tables[1], tmp_path / "other", **HOW)
    for name, suffix in (("checkpoints", ".ckpt"), ("folds", ".json")):
        copied = tmp_path / (source.format(name) + suffix)
        shutil.copy(copied, tmp_path / f"out/{name}/repeat0-fold0{suffix}")
    fitted.clear()
    found = cross_validate(tables[0], tmp_path / "out", **HOW).predictions
    assert (fitted, found.equals(expected)) == (["repeat0-fold0"], True)


def flip_a_weight(path):
    weight = load_model(path).network.head.weight.detach().numpy().tobytes()
    content = bytearray(path.read_bytes())
    content[content.index(weight) + len(weight) - 1] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("fault", ["flipped", "swapped"])
def test_a_changed_checkpoint_is_refused_and_then_fitted_again(fault, tables, tmp_path, fitted):
    run = cross_validate(tables[0], tmp_path / "out", **HOW)
    first, second = run.checkpoints
    expected = score(run, tables[1])
    if fault == "flipped":
        flip_a_weight(first)
        with pytest.raises(InputError, match="damaged"):
            load_model(first)
    else:
        shutil.copy(second, first)
    for use in (lambda: score(run.path, tables[1]), lambda: export(run.path, tmp_path / "m.pt2")):
        with pytest.raises(InputError, match=r"fold0\.ckpt: this is not the checkpoint"):
            use()
    fitted.clear()
    again = cross_validate(tables[0], run.path, **HOW)
    assert (fitted, score(again, tables[1]).equals(expected)) == (["repeat0-fold0"], True)


@pytest.mark.parametrize("lists_its_files", [True, False])
def test_overwrite_removes_all_that_a_run_wrote(lists_its_files, cohort, tables, tmp_path):
    out = tmp_path / "out"
    settings = QUICK | {"model.num_bands": 2, "model.search_peaks": False}
    cross_validate(cohort, out, preset="band_gnn", folds=2, settings=settings)
    manifest = json.loads((out / "run.json").read_text())
    assert {path.name for path in out.iterdir()} - {*manifest["files"]} == {"run.json"}
    assert "bands.csv" in manifest["files"]
    if not lists_its_files:
        del manifest["files"]
        (out / "run.json").write_text(json.dumps(manifest))
    (out / "mine.csv").touch()
    audit(tables[0], out, permutations=5, overwrite=True)
    left = {path.name for path in out.iterdir()}
    assert left == {"run.json", "audit.json", "report.html", "mine.csv"}


def test_a_manifest_cannot_have_files_outside_its_folder_deleted(tables, tmp_path):
    out = cross_validate(tables[0], tmp_path / "out", **HOW).path
    manifest = json.loads((out / "run.json").read_text())
    manifest["files"] += ["../0.csv", "..", "", ".", str(tables[0])]
    (out / "run.json").write_text(json.dumps(manifest))
    cross_validate(tables[1], out, overwrite=True, **HOW)
    assert tables[0].exists()


def test_a_users_file_is_not_replaced_by_one_of_the_same_name(tables, tmp_path):
    audit(tables[0], tmp_path / "out", permutations=5)
    (tmp_path / "out/t_tests.csv").write_text("mine")
    with pytest.raises(InputError, match=r"t_tests\.csv: the run would replace it"):
        cross_validate(tables[0], tmp_path / "out", overwrite=True, **HOW)
    assert (tmp_path / "out/t_tests.csv").read_text() == "mine"


@pytest.mark.parametrize("line_end", ["\r", "\r\n", "\n"])
def test_a_line_break_in_a_name_stays_inside_its_cell(line_end):
    subjects = [f"s{line_end}={i}+1" for i in range(8)]
    nodes = [f"n{line_end}={i}+1" for i in range(2)]
    x = np.random.default_rng(0).normal(size=(8, 2, 2))
    run = cross_validate(Cohort.from_features(x, [0, 1] * 4, subjects, nodes), **HOW)
    assert sorted(run.predictions["subject"]) == subjects
    assert set(nodes) <= set(run.table("importance")["name"])
    for file in run.path.glob("*.csv"):
        assert not pd.read_csv(file, dtype=str).stack().str.startswith("=").any()


def test_the_report_of_many_classes_is_small():
    x = np.random.default_rng(0).normal(size=(440, 2, 1))
    cohort = Cohort.from_features(x, np.arange(440) % 110, np.arange(440) // 220, ELECTRODES[:2])
    with warnings.catch_warnings(action="error", category=pd.errors.PerformanceWarning):
        run = cross_validate(cohort, **HOW)
        score(run, cohort)
    page = (run.path / "report.html").read_text()
    assert len(page) < 1e6
    assert re.search("Only the 12 largest classes", page)
