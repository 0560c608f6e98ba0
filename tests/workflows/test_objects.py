"""Data, models, graphs and features as objects, through each public function."""

import json
from collections import defaultdict
from copy import deepcopy
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from lightning.pytorch.callbacks import EarlyStopping
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from torch_geometric.data import Batch, InMemoryDataset
from torch_geometric.loader import DataLoader
from torch_geometric.nn import global_mean_pool

from eeggraphs import (
    Cohort,
    InputError,
    audit,
    compare,
    cross_validate,
    export,
    from_features,
    inspect,
    load_model,
    score,
)
from eeggraphs.baselines import Logistic, SklearnAdapter, TorchAdapter
from eeggraphs.data import Oversample
from eeggraphs.features import BandPower
from eeggraphs.graphs import KNN, Pearson
from eeggraphs.models import DGCNN, FusionGCN, RestHGCN
from eeggraphs.nn import to_dense
from eeggraphs.preprocess import Preprocessing
from tests.custom import GIN, Tiny, Weighted
from tests.helpers import ELECTRODES, QUICK, ROOT, auc, identical, node_features, python, trials

pytestmark = pytest.mark.usefixtures("without_figures")

X, Y, SUBJECT = node_features()
FEATURES = Cohort.from_features(X, Y, SUBJECT, ELECTRODES)
GRAPHS = from_features(X, ELECTRODES, "knn", y=Y, subject=SUBJECT)
LEARNING = {
    "trainer.max_epochs": 10,
    "data.batch_size": 4,
    "optimizer": partial(torch.optim.Adam, lr=0.01),
}


def cv(data, out=None, settings=QUICK, **options):
    return cross_validate(data, out, settings=settings, folds=2, **options)


def config_of(run):
    return yaml.safe_load((run.path / "config.yaml").read_text())


def same(a, b):
    pd.testing.assert_frame_equal(a.predictions, b.predictions, check_exact=True)


def test_objects_give_what_a_preset_and_flags_give_and_describe_themselves_alike(cohort):
    flags = {"model.hidden_channels": 4, "data.graph": "pearson", "data.graph.top_k": 3}
    flags |= {"data.features": [{"name": "band_power", "log": False}]}
    named = cv(cohort, preset="dgcnn", settings=QUICK | flags | {"data.preprocessing.l_freq": 2})
    model, settings = DGCNN(hidden_channels=4), {"data.preprocessing": Preprocessing(l_freq=2)}
    steps = {"graph": Pearson(top_k=3), "features": BandPower(log=False)}
    run = cv(cohort, model=model, settings=QUICK | settings, **steps)
    same(run, named)
    assert config_of(run) == config_of(named)
    assert not model.is_built


def test_the_same_features_give_the_same_predictions_by_every_way_in(tmp_path, cli):
    class Stored(InMemoryDataset):
        def __init__(self):
            super().__init__()
            self.data, self.slices = self.collate(GRAPHS)

    expected = cv(FEATURES, model=DGCNN, graph="knn")
    same(cv(GRAPHS, model=DGCNN), expected)
    same(cv(Stored(), model=DGCNN), expected)
    adj = np.repeat(KNN().adjacency(GRAPHS[0].pos.double())[None], len(X), axis=0)
    np.savez(tmp_path / "a.npz", x=X, y=Y, subject=SUBJECT, ch_names=ELECTRODES, adj=adj)
    words = ["--preset", "dgcnn", "--data.path", "a.npz", "--trainer.max_epochs", "2"]
    assert cli("cv", *words, "--folds", 2, "--out", "run")[0] == 0
    same(cross_validate(None, "run", config="run/config.yaml"), expected)
    assert cli("score", "run", "a.npz", "--out", "s.csv")[0] == 0
    assert "Samples:        48" in cli("inspect", "a.npz")[1]
    assert cli("fit", *words)[0] == 0
    checkpoint = next(tmp_path.rglob("model.ckpt"))
    assert cli("test", "--data.path", "a.npz", "--ckpt_path", checkpoint)[0] == 0


def test_arrays_from_files_and_from_memory_give_the_same_predictions(cohort):
    table = pd.read_csv(cohort)
    x = [mne.io.read_raw_edf(cohort.parent / name).get_data() for name in table["path"]]
    names = mne.io.read_raw_edf(cohort.parent / table["path"][0]).ch_names
    sfreq = mne.io.read_raw_edf(cohort.parent / table["path"][0]).info["sfreq"]
    arrays = Cohort.from_arrays(x, table["label"], table["subject"], sfreq, names, "V")
    expected, found = (cv(data, preset="gcnn").predictions for data in (cohort, arrays))
    pd.testing.assert_frame_equal(*(own.drop(columns="recording") for own in (found, expected)))


@pytest.mark.parametrize(
    "model",
    [
        RestHGCN(),
        FusionGCN(),
        Logistic,
        RandomForestClassifier(20),
        SklearnAdapter(LogisticRegression()),
        lambda: LogisticRegression(),
        Tiny,
        Tiny(11, 5, 2).eval(),
        TorchAdapter(Weighted()),
        partial(GIN, hidden=4),
        lambda in_channels: GIN(in_channels, 2),
        "default",
    ],
    ids=lambda model: type(model).__name__,
)
def test_each_kind_of_model_learns(model):
    assert auc(cv(FEATURES, model=model, settings=LEARNING)) == 1


def test_a_comparison_mixes_them_and_changes_none(tmp_path):
    mine, forest = Weighted(), RandomForestClassifier(20)
    trained = DGCNN().initialize(GRAPHS)
    before = deepcopy(trained.state_dict())
    models = {"mine": mine, "forest": forest, "zoo": trained, "gcnn": "gcnn"}
    result = compare(GRAPHS, models=models, presets=["bandpower"], settings=QUICK, folds=2)
    assert (set(result.runs), result.failed) == ({*models, "bandpower"}, {})
    names = result.table.set_index("pipeline")["model"]
    assert (names["mine"], names["forest"]) == ("Weighted", "RandomForestClassifier")
    assert torch.nn.parameter.is_lazy(mine.conv.lin.weight)
    assert not hasattr(forest, "estimators_")
    assert identical(trained.state_dict(), before)
    same(result.runs["zoo"], cv(GRAPHS, model=DGCNN()))
    for shown in (repr(result), result._repr_html_(), repr(result.runs["forest"])):
        assert f"{auc(result.runs['forest']):.3f}" in shown
    assert len(repr(result).splitlines()) < 12
    assert "<table" in result.runs["forest"]._repr_html_()


def test_graphs_grids_and_tuning_take_objects():
    graphs = [KNN(2), "default"]
    result = compare(GRAPHS, models={"a": DGCNN()}, graphs=graphs, settings=QUICK, folds=2)
    used = {name: run.metrics["graph"] for name, run in result.runs.items()}
    expected = {"a knn(k=2)": "knn", "a default": "given"}
    assert used == expected | {"a identity": "identity", "a random": "random"}
    tune = {"model.hidden_channels": [3], "data.graph": [KNN(2), Pearson(top_k=2)]}
    run = cv(FEATURES, model=DGCNN(), tune=tune, tune_folds=2, settings=QUICK | {"model.order": 1})
    model, tuned = load_model(run.checkpoints[0]), run.metrics["folds"][0]["tuned"]
    assert (model.hparams["hidden_channels"], model.hparams["order"]) == (3, 1)
    assert tuned["data.graph"]["class_path"].lower().endswith(model.signature.graph["name"])


def test_callbacks_augmenters_and_optimisers_are_objects_too():
    stopping = EarlyStopping("val_loss", min_delta=9, patience=1)
    model = DGCNN().use_optimizer(partial(torch.optim.SGD, lr=0))
    data = Cohort.from_features(*node_features(subjects=12))
    settings = {"trainer.callbacks": [stopping], "data.augmenter": Oversample()}
    run = cv(data, model=model, settings=settings)
    first, second = run.metrics["folds"][1]["history"]
    assert first["val_loss"] == second["val_loss"]
    assert stopping.wait_count == 0
    assert config_of(run)["optimizer"] == {"class_path": "torch.optim.SGD", "init_args": {"lr": 0}}
    with pytest.raises(InputError, match="`optimizer` was given as an object"):
        cv(data, model=model, settings={"optimizer.lr": 1})


def test_a_run_with_objects_resumes_only_with_the_same_ones(tmp_path, caplog):
    run = cv(GRAPHS, tmp_path, model=GIN(5, 2))
    same(cv(GRAPHS, tmp_path, model=GIN(5, 2)), run)
    assert "resuming, with 2 of 2" in caplog.text
    other_edges = from_features(X, ELECTRODES, KNN(2), y=Y, subject=SUBJECT)
    for data, model in ((GRAPHS, GIN(5, 2, hidden=4)), (other_edges, GIN(5, 2))):
        with pytest.raises(InputError, match="a different run"):
            cv(data, tmp_path, model=model)
    with pytest.raises(InputError, match="GIN was given as an object"):
        cross_validate(GRAPHS, config=tmp_path / "config.yaml")
    same(cross_validate(GRAPHS, config=tmp_path / "config.yaml", model=GIN(5, 2)), run)


@pytest.mark.parametrize("model", [Weighted(4), RandomForestClassifier(5, max_depth=2)])
def test_a_config_repeats_a_model_that_describes_itself(model):
    run = cv(GRAPHS, model=model)
    same(cross_validate(GRAPHS, config=run.path / "config.yaml"), run)


def test_a_sparse_model_by_its_class_path(cohort, cli, tmp_path):
    words = ["--data.path", cohort, "--model", "tests.custom.GIN", "--model.hidden", 4]
    words += ["--model.scaling", "feature", "--trainer.max_epochs", 2]
    assert cli("cv", *words, "--folds", 2, "--out", "run")[0] == 0
    model = load_model("run/checkpoints/repeat0-fold0.ckpt", trust=["tests.custom.GIN"])
    assert (model.network.head.in_features, model.scaler.scaling) == (4, "feature")
    assert "--trust tests.custom.GIN" in cli("score", "run", cohort, "--out", "s.csv")[2]
    assert cli("score", "run", cohort, "--out", "s.csv", "--trust", "tests.custom.GIN")[0] == 0
    assert cli("fit", *words)[0] == 0
    config = {"model": {"class_path": "tests.custom.GIN", "init_args": {"hidden": 4}}}
    same(cv(GRAPHS, config=config), cv(GRAPHS, model=partial(GIN, hidden=4)))


def test_a_sparse_model_is_exported_or_is_told_why_not(tmp_path):
    graphs = from_features(X, ELECTRODES, Pearson(top_k=2), y=Y, subject=SUBJECT)
    with pytest.raises(InputError, match="takes a size from the values in a tensor"):
        export(cv(graphs, model=GIN), tmp_path / "m.pt2")

    class Sized(GIN):
        def forward(self, data):
            x = self.conv(data.x, data.edge_index)
            return self.head(global_mean_pool(x, data.batch, size=data.num_graphs))

    run = cv(graphs, model=Sized)
    export(run.checkpoints[0], tmp_path / "m.pt2")
    x, adj = to_dense(Batch.from_data_list(graphs))
    found = torch.export.load(tmp_path / "m.pt2").module()(x, adj)
    torch.testing.assert_close(found, load_model(run.checkpoints[0])(x, adj), atol=1e-4, rtol=1e-4)


def test_scoring_gives_the_held_out_probabilities_whatever_the_nodes_order():
    run = cv(GRAPHS, model=Weighted(3))
    expected = run.predictions.query("fold == 0").set_index("recording")["p_case"]
    turned = from_features(X[:, ::-1], ELECTRODES[::-1], "knn", recording=SUBJECT)
    found = score(run.checkpoints[0], turned).set_index("recording")["p_case"]
    np.testing.assert_allclose(found[expected.index], expected, atol=1e-5)
    assert len(score(run, from_features(X[:5], ELECTRODES, "knn"))) == 5
    with pytest.raises(InputError, match="also needs O2"):
        score(run, from_features(X[:, :-1], ELECTRODES[:-1], "knn"))


def test_signals_in_memory_are_scored_inspected_and_audited(run, caplog):
    x, y, subject = trials()
    arrays = Cohort.from_arrays(x, y, subject, 128, ELECTRODES, covariates={"site": y})
    epochs = mne.EpochsArray(x * 1e-6, mne.create_info(ELECTRODES, 128, "eeg"))
    each = score(run, Cohort.from_arrays(x, sfreq=128, ch_names=ELECTRODES))
    pd.testing.assert_frame_equal(score(run, epochs), each)
    assert len(each) == 24
    assert inspect(arrays).classes["subjects"].tolist() == [4, 4]
    assert inspect(epochs).facts["Windows"] == "24"
    assert inspect(GRAPHS).facts["Samples"] == "48"
    assert audit(arrays, permutations=20)["confounds"]["site"]["auc"] == 1
    with pytest.raises(InputError, match="takes recordings"):
        score(run, GRAPHS)


def test_the_guards_hold_in_memory(caplog):
    x = X.copy()
    x[6] = x[0]
    twins = from_features(x, y=Y, subject=SUBJECT)
    assert audit(twins, permutations=20)["duplicates"] == [["s00", "s01"]]
    with pytest.raises(InputError, match="duplicate would cross a split"):
        cross_validate(twins, model=DGCNN(), folds="loso")
    score(cv(FEATURES, preset="bandpower"), FEATURES)
    assert "8 of these recordings were used in training" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (X, "This ndarray cannot be used as data.*Cohort.from_arrays"),
        ((X, Y, SUBJECT), "A tuple of ndarray cannot"),
        ([], "A list of nothing"),
        (DataLoader(GRAPHS), "This DataLoader cannot"),
        (
            mne.EpochsArray(X, mne.create_info(11, 128), verbose="error"),
            "This EpochsArray.*from_mne",
        ),
        (from_features(X, y=Y), "no `subject`. Without it they could only be split by window"),
        (from_features(X, subject=SUBJECT), "no label"),
        (GRAPHS + from_features(X, ELECTRODES, "knn", y=Y), "graphs 48, 49.* have no `subject`"),
        (GRAPHS + from_features(X[..., :4], y=Y, subject=1), r"Graph 48 has x \['nodes', 4\]"),
        (Cohort.from_features(X), "there are no labels"),
    ],
)
@pytest.mark.parametrize("function", [cross_validate, compare, audit])
def test_anything_else_as_data_is_refused(function, data, message):
    with pytest.raises(InputError, match=message):
        function(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": 3}, "This int cannot be used as a model. Give a preset's name"),
        ({"model": lambda: 3}, "gave a int, not a model"),
        ({"model": StandardScaler()}, "no scikit-learn classifier"),
        ({"model": "gcn"}, "Did you mean 'gcnn'"),
        ({"model": DGCNN(), "settings": {"model.hiden_channels": 2}}, "mean 'hidden_channels'"),
        ({"graph": BandPower()}, "is no graph"),
        ({"graph": "plv"}, "needs the signal"),
        ({"settings": {"data.region": object()}}, "cannot be a object"),
    ],
)
def test_anything_else_as_a_setting_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        cross_validate(FEATURES, folds=2, **options)


NOTEBOOK = """
import json, sys
import eeggraphs as eg
from eeggraphs.features import Feature
from eeggraphs.graphs import Graph, pearson
from eeggraphs.models import DGCNN
from tests import custom, helpers

class Spread(Feature):
    def __call__(self, x, sfreq):
        return x.std(axis=-1, keepdims=True)

class Squared(Graph):
    name = "squared"
    def weights(self, values, sfreq):
        return pearson(values) ** 2

class Net(custom.GIN):
    pass

class Mine(DGCNN):
    pass

data = eg.Cohort.from_arrays(*helpers.trials(), 128, helpers.ELECTRODES)
models = {"net": Net(1, 2), "zoo": Mine()}
settings = helpers.QUICK | {"data.graph": Squared(), "data.features": Spread(), "folds": 2}
found = []
for jobs in (1, 2):
    out = f"{sys.argv[1]}/{jobs}"
    result = eg.compare(data, out, models=models, settings=settings, jobs=jobs)
    assert not result.failed, result.failed
    found.append([eg.score(run, data)["p_case"].tolist() for run in result.runs.values()])
print(json.dumps(found))
"""


def test_a_notebooks_classes_work_in_workers(tmp_path):
    alone, in_workers = json.loads(python("-c", NOTEBOOK, tmp_path, cwd=ROOT))
    assert alone == in_workers
    path = tmp_path / "2" / "net" / "checkpoints" / "repeat0-fold0.ckpt"
    assert "Net" in torch.load(path, weights_only=True)["eeggraphs"]["settings"]["module"]["object"]


def test_a_network_that_this_process_has_not_seen_is_asked_for(monkeypatch, caplog):
    run = cv(GRAPHS, model=GIN(5, 2, hidden=3))
    expected = score(run, GRAPHS)
    monkeypatch.setattr("eeggraphs.adapters.known_networks._GIVEN", defaultdict(list))
    for trust in ([], [GIN(5, 2)]):
        with pytest.raises(InputError, match=r"give one with the same layers as trust=\[network"):
            score(run, GRAPHS, trust=trust)
    pd.testing.assert_frame_equal(score(run, GRAPHS, trust=[GIN(5, 2, hidden=3)]), expected)
    changed = GIN(5, 2, hidden=3)
    changed.conv.nn[1] = torch.nn.Tanh()
    assert "does not give the logits" not in caplog.text
    score(run, GRAPHS, trust=[changed])
    assert "does not give the logits" in caplog.text


def test_an_estimators_settings_mean_what_they_mean_in_scikit_learn(caplog):
    noise = Cohort.from_features(X[..., 1:], np.where(Y == "case", 1, 2), SUBJECT)
    run = cv(noise, model=LogisticRegression(C=0.001, class_weight={1: 20}))
    assert run.predictions["p_1"].min() > 0.9
    with pytest.raises(InputError, match="class in class_weight '0'"):
        cv(noise, model=LogisticRegression(class_weight={0: 20}))
    x, y = node_features(subjects=12)[0][..., 1:], np.repeat([-1, 0, 1] * 4, 6)
    three = Cohort.from_features(x + 2 * y[:, None, None], y, np.arange(72) // 6)
    run = cv(three, model=SVC(decision_function_shape="ovo"))
    assert run.metrics["recordings"]["accuracy"]["value"] == 1
    frozen = FrozenEstimator(LogisticRegression().fit(X.reshape(48, -1), Y == "control"))
    cv(FEATURES, model=frozen)
    assert "LEAKY" in caplog.text


def test_an_estimator_opens_without_trust_only_where_it_was_just_fitted(monkeypatch):
    search = GridSearchCV(RandomForestClassifier(5), {"max_depth": [2]}, cv=2)
    run = cv(FEATURES, model=search)
    assert score(run, FEATURES)["predicted"].tolist() == Y[::6].tolist()
    same(cross_validate(FEATURES, config=run.path / "config.yaml"), run)
    monkeypatch.setattr("eeggraphs.training.checkpoints.trust._VOUCHED", set())
    with pytest.raises(InputError, match="--trust"):
        score(run, FEATURES)


def test_networks_that_look_alike_each_get_a_pipeline():
    grid = {"model": [GIN(5, 2, hidden=4), GIN(5, 2)]}
    result = compare(GRAPHS, presets=["dgcnn"], grid=grid, settings=QUICK, folds=2)
    sizes = {name: run.metrics["parameters"] for name, run in result.runs.items()}
    assert sizes == {"dgcnn model=GIN": 34, "dgcnn model=GIN (2)": 130}
