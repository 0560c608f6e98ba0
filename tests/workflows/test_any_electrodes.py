"""Graphs that differ in their nodes, and several cohorts as one, on simulated data."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn
from torch.testing import assert_close
from torch_geometric.data import Batch, Data
from torch_geometric.nn import BatchNorm, GCNConv, global_max_pool

from eeggraphs import (
    Cohort,
    InputError,
    audit,
    compare,
    cross_validate,
    export,
    from_array,
    load_model,
    read_run,
    run_trainer,
    score,
)
from eeggraphs.config import build, resolve
from eeggraphs.data import EEGDataModule, Effects, Samples, simulate_cohort
from eeggraphs.data.sources.simulation import TEN_TWENTY
from eeggraphs.graphs import Graph
from eeggraphs.graphs.cross_spectrum import LogSpectrum
from eeggraphs.models import GCNN, MontageGNN
from eeggraphs.preprocess import Preprocessing, Trials
from tests.helpers import (
    AGE,
    ELECTRODES,
    QUICK,
    auc,
    make_raw,
    microvolts_of,
    noise,
    write_edf,
    write_trials,
)

pytestmark = pytest.mark.usefixtures("without_figures")
OWN = Preprocessing(channels="own")
FEW = ["F3", "F4", "C3", "C4", "O1", "O2"]


class Pooling(nn.Module):
    def __init__(self, in_channels, num_classes):
        super().__init__()
        self.conv, self.norm = GCNConv(in_channels, 8), BatchNorm(8)
        self.head = nn.Linear(8, num_classes)

    def forward(self, x, edge_index, batch):
        return self.head(global_max_pool(self.norm(self.conv(x, edge_index)), batch))


class Flattening(nn.Module):
    def __init__(self, in_channels, num_classes, num_nodes):
        super().__init__()
        self.head = nn.Linear(num_nodes * in_channels, num_classes)

    def forward(self, data):
        return self.head(data.x.reshape(data.num_graphs, -1))


def rings(count=24, seed=0):
    """Graphs of 3 to 8 nodes. The cases' features are higher."""
    generator, graphs = torch.Generator().manual_seed(seed), []
    for i in range(count):
        nodes = torch.arange(3 + i // 2 % 6)
        x = torch.randn(len(nodes), 2, generator=generator) + 3 * (i % 2)
        graphs.append(Data(x, torch.stack([nodes, nodes.roll(1)]), y=i % 2, subject=i))
    return graphs


@pytest.fixture(scope="module")
def caps(tmp_path_factory):
    """Two simulated cohorts with the same ids, of 11 and 8 electrodes, of which they share 4."""
    folder, effects = tmp_path_factory.mktemp("caps"), Effects(3, 3, 3)
    other = ["F7", "F3", "Fz", "F4", "P3", "P4", "O1", "O2"]
    return [
        simulate_cohort(folder / name, 8, 16, ch_names=names, effects=effects, seed=seed)
        for seed, (name, names) in enumerate({"north": ELECTRODES, "south": other}.items())
    ]


@pytest.fixture(scope="module")
def trained(cohort, tmp_path_factory):
    out = tmp_path_factory.mktemp("montage")
    return cross_validate(cohort, out, preset="montage_gnn", folds=2, settings=QUICK)


# The data


@pytest.mark.parametrize("graph", [["plv", "lagged", "knn"], "shortest"])
def test_a_recording_has_the_samples_that_it_would_have_alone(graph):
    flat = noise(seed=1)
    flat[ELECTRODES.index("C3")] = 0
    raws = [
        make_raw(),
        make_raw(flat),
        make_raw(noise(6, seed=2), FEW[::-1]),
        make_raw(noise(seed=3)),
    ]
    cohort = Cohort.from_mne(raws, list("abcd"), [0, 1, 0, 1])
    dataset = EEGDataModule(cohort, preprocessing=OWN, graph=graph).load()
    assert "Dropped bad electrodes in 1 of" in " ".join(dataset.cohort.notes)
    assert list(dataset.quality["electrodes"]) == [11, 10, 6, 11]
    for row, raw in ((1, raws[1].copy().drop_channels("C3")), (2, raws[2])):
        twice = Cohort.from_mne([raw, raw], list("ab"), [0, 1])
        alone = EEGDataModule(twice, graph=graph).load().samples[0]
        own = dataset.samples.take(dataset.samples.recording == row)
        assert own[0].ch_names == alone.ch_names
        for key in ("x", "edge_index", "edge_weight", "pos"):
            assert_close(own[0][key], alone[key])
        batch = own.batch()
        assert not batch.x[~batch.mask].any()
        assert batch.mask.sum(dim=1).tolist() == [len(alone.x)] * len(own)


def test_a_subsets_graphs_follow_from_the_whole_without_the_signal():
    x, nodes = noise(seconds=4), torch.tensor([0, 2, 3, 7, 9])
    graph = Graph.create(["instantaneous", "lagged"])
    spectrum = LogSpectrum.of(graph)
    whole = spectrum.spectrum(graph.adjacency(x - x.mean(axis=0), 128).float())
    expected = graph.adjacency(x[nodes] - x[nodes].mean(axis=0), 128).float()
    assert_close(
        spectrum.graphs(spectrum.restricted(whole, nodes, True)), expected, atol=1e-3, rtol=0
    )


def test_a_sparse_model_sees_graphs_of_any_size_as_pyg_gives_them():
    graphs = rings()
    settings = {"trainer.max_epochs": 30, "optimizer.lr": 0.03}
    run = cross_validate(graphs, model=Pooling, folds=2, settings=settings)
    assert auc(run) > 0.95
    model = load_model(run.checkpoints[0])
    held_out = set(run.predictions.query("fold == 0")["subject"].astype(int))
    nodes = torch.cat([own.x for own in graphs if own.subject not in held_out])
    assert_close(model.scaler.mean[0], nodes.mean(dim=0))
    batch = Batch.from_data_list(rings(6, seed=1))
    as_written = model.network(model.scaler(batch.x), batch.edge_index, batch.batch)
    assert_close(model(batch), as_written)
    assert_close(model(Samples.from_graphs(rings(6, seed=1)).batch()), as_written)
    larger = Data(torch.full((20, 2), 30.0), torch.tensor([[0], [1]]))
    assert score(run, [larger])[["predicted", "unfamiliar"]].to_numpy().tolist() == [["1", True]]
    assert score(run, rings(seed=2))["unfamiliar"].mean() < 0.3


def test_a_model_for_fixed_nodes_says_so_at_once(cohort):
    with pytest.raises(InputError, match=r"EdgeGNN needs the same nodes.*montage_gnn"):
        build(resolve("default", None, {"data.path": "unread.csv", "data.preprocessing": OWN}))
    for model in (GCNN(), Flattening):
        with pytest.raises(InputError, match=r"needs the same nodes.*montage_gnn"):
            cross_validate(rings(), model=model)
    with pytest.raises(InputError, match="place on the head"):
        cross_validate(rings(), model=MontageGNN())
    with pytest.raises(InputError, match="use it as a graph"):
        cross_validate(cohort, preset="montage_gnn", features=["log_covariance"])


class Dense(nn.Module):
    def __init__(self, in_channels, num_classes, pooling="masked"):
        super().__init__()
        self.head, self.pooling = nn.Linear(in_channels, num_classes), pooling

    def forward(self, x, adj, mask):
        count = mask.sum(dim=1, keepdim=True) if self.pooling == "masked" else x.shape[1]
        return self.head((x + adj @ x).sum(dim=1) / count)


def test_a_dense_model_gets_a_mask_and_must_use_it(tmp_path):
    run = cross_validate(rings(), model=Dense, folds=2, settings=QUICK)
    assert export(run, tmp_path / "dense.pt2")["inputs"][0]["shape"] == ["batch", "nodes", 2]
    of_one_size = [own for own in rings(48) if len(own.x) == 5]
    assert len(cross_validate(of_one_size, model=Dense, folds=2, settings=QUICK).predictions) == 8
    with pytest.raises(InputError, match="Padded nodes change its output"):
        cross_validate(rings(), model=partial(Dense, pooling="plain"))


def test_each_graph_has_its_own_positions_however_they_are_given(trained):
    model = load_model(trained.checkpoints[0])
    how = {"features": model.signature.recipe["features"], "graph": model.signature.graph}
    caps = (FEW, ["Fp1", "Fp2", "T7", "T8", "P3", "P4"])
    named = [from_array(noise(6, 4)[None], 128, names, **how)[0] for names in caps]
    expected = torch.cat([model(own) for own in named])
    assert not torch.allclose(*expected, atol=1e-3)
    unnamed, unplaced = ([own.clone() for own in named] for _ in range(2))
    for first, second in zip(unnamed, unplaced, strict=True):
        del first.ch_names, second.pos
    for graphs in (unnamed, unplaced):
        assert_close(model(Batch.from_data_list(graphs)), expected)
    for own, label in zip(unnamed, model.classes, strict=True):
        own.y = label
    probabilities = model.probabilities(Samples.from_graphs(unnamed))
    assert probabilities == pytest.approx(expected.softmax(dim=1).detach().numpy(), abs=1e-5)


def test_trials_and_a_comparison_of_graphs_work_with_own_electrodes(tmp_path):
    settings = QUICK | {"data.trials.events": ["a", "b"]}
    table = write_trials(tmp_path, [["abab"]] * 4)
    result = compare(table, presets=["montage_gnn"], graphs=["plv"], folds=2, settings=settings)
    assert result.failed == {}
    assert result.table["probe_auc"].max() > 0.9


def test_several_cohorts_are_one_and_each_can_be_left_out(caps, cli):
    words = ["--data.path", json.dumps(list(map(str, caps))), "--folds", "cohort"]
    status, _, err = cli("cv", "--preset", "montage_gnn", *words, "--out", "run")
    assert status == 0, err
    run = read_run("run")
    by_fold = run.predictions.groupby("fold")["subject"].agg(lambda own: set(own.str[:6]))
    assert (list(by_fold), run.metrics["n_subjects"]) == ([{"north:"}, {"south:"}], 16)
    assert (len(run.metrics["nodes"]), "2 montages of 8 to 11" in err) == (15, True)
    assert auc(run) > 0.8
    assert "2 of 2 folds finished" in cli("cv", "--config", "run/config.yaml", "--out", "run")[2]
    settings = {"data.align": "cohort", "data.preprocessing.channels": "own"} | QUICK
    named = dict(zip("ab", caps, strict=True))
    assert len(cross_validate(named, model=Pooling, folds=2, settings=settings).predictions) == 16


def test_a_cohort_with_labels_joins_one_with_events(cohort, tmp_path):
    events = write_trials(tmp_path / "events", [["abab"]] * 2)
    data = EEGDataModule([cohort, events], trials=Trials({"a": "control", "b": "case"}))
    table = data.load().cohort.table.join(data.load().cohort.covariates["cohort"])
    assert sorted(table.groupby(["cohort", "label"]).size()) == [4, 4, 6, 6]


def test_the_audit_flags_a_montage_and_a_cohort_that_give_the_label_away(caps):
    tables = {}
    for path, label in zip(caps, ("case", "control"), strict=True):
        table = pd.read_csv(path).assign(label=label)
        tables[label] = table.assign(path=[str(path.parent / name) for name in table["path"]])
    found = audit(tables, preset="montage_gnn", permutations=20)
    assert {"cohort", "montage"} <= set(found["flags"])


def test_the_same_recording_with_fewer_electrodes_is_a_duplicate():
    signals = [noise(seconds=20, seed=seed) for seed in range(4)]
    raws = [*map(make_raw, signals), make_raw(signals[0]).pick(FEW)]
    cohort = Cohort.from_mne(raws, list("abcde"), [0, 1, 0, 1, 1])
    assert audit(cohort, preset="montage_gnn", permutations=5)["duplicates"] == [["a", "e"]]


def test_a_model_for_fixed_nodes_warns_that_interpolation_changes_decisions(run, cohort, caplog):
    recording = cohort.parent / "simulated-001.edf"
    score(run, [recording])
    assert "changes decisions" not in caplog.text
    score(run, [recording], settings={"data.reading.exclude": ["C3"]})
    assert "up to 1 of the model's 11 electrodes are interpolated" in caplog.text


# The model


def test_it_scores_fewer_other_and_shuffled_electrodes_without_interpolating(
    trained, tmp_path, caplog
):
    new = simulate_cohort(tmp_path / "new", 12, 20, effects=Effects(3, 3, 3), seed=5)
    truth = pd.read_csv(new)["label"]
    for kept in (FEW, TEN_TWENTY, sorted(set(TEN_TWENTY) - set(ELECTRODES))):
        gone = sorted(set(TEN_TWENTY) - set(kept))
        table = score(trained, new, settings={"data.reading.exclude": gone})
        assert (table["predicted"] == truth).mean() > 0.8, kept
        assert table["unfamiliar"].mean() < 0.3, kept
    assert "nterpolated" not in caplog.text
    signal, order = microvolts_of(first := new.with_name("simulated-001.edf")), np.arange(19)[::-1]
    moved = write_edf(tmp_path / "moved.edf", signal[order], np.array(TEN_TWENTY)[order])
    loud = write_edf(tmp_path / "loud.edf", 6 * signal[::2], TEN_TWENTY[::2])
    table = score(trained, [first, moved, loud])
    assert table["p_case"][0] == pytest.approx(table["p_case"][1], abs=1e-3)
    assert "overall amplitude, which is higher" in caplog.text


def test_its_weights_have_the_same_shapes_for_any_montage(trained, caps):
    other = cross_validate(caps[1], preset="montage_gnn", folds="holdout", settings=QUICK)
    a, b = (load_model(own.checkpoints[0]).state_dict() for own in (trained, other))
    assert {key: own.shape for key, own in a.items()} == {key: own.shape for key, own in b.items()}


def test_its_centre_is_the_training_mean_and_follows_a_subset(cohort):
    def samples(without):
        settings = {"data.path": cohort, "data.reading.exclude": without}
        return build(resolve("montage_gnn", None, settings)).data.load().samples

    whole, half = samples([]).batch(), samples(ELECTRODES[1::2]).batch()
    statistics = MontageGNN().initialize(samples([])).network.statistics
    centres = [statistics.layout(own.mask[:1], own.pos[:1]).mean[0] for own in (whole, half)]
    assert_close(centres[0], whole.adj.mean(dim=0), atol=0.03, rtol=0)
    rows = torch.tensor(
        [samples([]).signature.nodes.index(k) for k in samples(ELECTRODES[1::2]).signature.nodes]
    )
    merely_cut = centres[0][:, rows[:, None], rows] - half.adj.mean(dim=0)
    assert (centres[1] - half.adj.mean(dim=0)).abs().mean() < merely_cut.abs().mean() / 2


def test_it_exports_with_any_number_of_nodes(trained, caps, tmp_path):
    about = export(trained.checkpoints[0], path := tmp_path / "model.pt2")
    assert [own["shape"][-2] for own in about["inputs"]] == ["nodes"] * 3
    batch = build(resolve("montage_gnn", None, {"data.path": caps[1]})).data.train.batch([0, 5, 9])
    logits = torch.export.load(path).module()(batch.x, batch.adj, batch.pos)
    assert_close(logits, load_model(trained.checkpoints[0])(batch), atol=2e-3, rtol=0)


def test_it_predicts_a_number_and_is_tested_on_another_cap(aged, caps, tmp_path):
    run = cross_validate(aged, preset="montage_gnn", folds=3, settings=AGE | QUICK)
    assert run.metrics["recordings"]["r2"]["value"] > 0.7
    settings = QUICK | {"data.path": caps[0], "trainer.default_root_dir": tmp_path}
    saved = run_trainer("fit", preset="montage_gnn", settings=settings).files[0]
    tested = run_trainer("test", settings=settings | {"data.path": caps[1], "ckpt_path": saved})
    assert tested.metrics["recordings"]["auc"]["value"] > 0.8
