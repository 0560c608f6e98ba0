"""What a model is given: nothing that is only rounding, and nothing under other names."""

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import Trainer
from torch import nn
from torch.testing import assert_close
from torch_geometric.data import Batch, Data
from torch_geometric.transforms import Constant
from torch_geometric.utils import dense_to_sparse

from eeggraphs import InputError, cross_validate, from_array, from_epochs
from eeggraphs.data import Samples, load_dataset
from eeggraphs.models import DGCNN
from eeggraphs.presets import preset_names
from eeggraphs.training import Classifier
from tests.helpers import ELECTRODES, make_raw, microvolts_of, noise, pipeline
from tests.models.test_contract import SILENT, descend, fresh


@pytest.fixture(scope="module")
def variants(cohort, tmp_path_factory):
    """One recording as it is, with a gain of 1.000001, and with its channels in reverse."""
    folder = tmp_path_factory.mktemp("variants")
    x = microvolts_of(cohort.parent / "simulated-001.edf")
    raws = [make_raw(x), make_raw(1.000001 * x), make_raw(x[::-1], ELECTRODES[::-1])]
    for i, raw in enumerate(raws):
        raw.save(folder / f"{i}_raw.fif", fmt="double")
    table = {"subject": ["a", "b", "c"], "path": [f"{i}_raw.fif" for i in range(3)]}
    pd.DataFrame(table | {"label": ["case", "case", "control"]}).to_csv(
        folder / "cohort.csv", index=False
    )
    return folder / "cohort.csv"


AVERAGED = {"data__preprocessing__reference": "average", "model__eeg_nodes": 99}


@pytest.mark.parametrize(
    ("preset", "settings"),
    [*((name, {}) for name in preset_names()), ("fusion_gcn", AVERAGED), ("resnet18", AVERAGED)],
)
def test_a_tiny_gain_or_another_channel_order_changes_no_probability(
    preset, settings, cohort, variants
):
    model, data = fresh(preset, cohort, **settings)
    if not model.closed_form:
        descend(model, data.train.batch(range(0, 40, 3)))
    p = model.probabilities(load_dataset(variants, data.recipe).samples)
    plain, louder, reversed_ = np.split(p, 3)
    assert plain.std(axis=0).max() > 0
    np.testing.assert_allclose(louder, plain, atol=2e-4)
    np.testing.assert_allclose(reversed_, plain, atol=2e-4)


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize(("reference", "untested"), [("average", ["mean"]), ("as_recorded", [])])
def test_a_mean_that_cancels_is_neither_scaled_nor_tested(reference, untested, cohort, tmp_path):
    settings = {"data.preprocessing.reference": reference, "trainer.max_epochs": 1}
    run = cross_validate(cohort, tmp_path, preset="fusion_gcn", settings=settings, folds="holdout")
    tests = run.table("t_tests")
    assert tests["feature"][tests["p_value"].isna()].tolist() == untested
    model = Classifier.load_from_checkpoint(run.checkpoints[0])
    assert np.array(model.ch_names)[model.scaler.gain[:, 0] == 0].tolist() == untested


class Sparse(Classifier):
    """A user's model that hands its graph to PyG."""

    class Network(nn.Module):
        def forward(self, x, adj):
            return dense_to_sparse(adj)[0]

    def build_network(self, signature):
        return self.Network()


@pytest.mark.parametrize("graph", ["knn", {"name": "learned", "form": "free"}, ["knn", "distance"]])
def test_a_fixed_graph_reaches_every_sample_of_a_users_network(graph, cohort):
    _, data = pipeline("dgcnn", cohort, data__graph=graph)
    model, batch = Sparse().initialize(data.train), data.train.batch(range(5))
    edges_of_sample = (model(batch)[0] // len(ELECTRODES)).bincount()
    assert (len(edges_of_sample), len(edges_of_sample.unique())) == (5, 1)
    assert len(DGCNN().initialize(data.train).inputs(batch)[1]) == 1


def graphs_of(names=ELECTRODES, **options):
    windows = noise(seconds=8).reshape(len(ELECTRODES), 4, -1).swapaxes(0, 1)
    return from_array(windows, 128, names, y=[0, 1, 0, 1], **options)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"names": ["Pz", *ELECTRODES[1:]]}, "other ch_names: Fp2 in place of Fp1"),
        ({"features": "differential_entropy"}, "other feature_names: differential_entropy/delta"),
        ({"graph": ["aec", "plv"]}, "other edge_names: aec/delta in place of plv/delta"),
    ],
)
def test_graphs_of_the_same_shape_under_other_names_are_refused(other, message):
    own, strange = graphs_of(graph=["plv", "aec"]), graphs_of(**{"graph": ["plv", "aec"]} | other)
    model = DGCNN().initialize(Samples.from_graphs(own, "ab"))
    for use in (
        lambda: model(strange[0]),
        lambda: model(Data(**Batch.from_data_list(strange).to_dict())),
        lambda: model(Samples.from_graphs(strange, "ab")[0]),
        lambda: model(Batch.from_data_list([own[0], strange[0]])),
        lambda: model.probabilities(Samples.from_graphs(strange, "ab")),
    ):
        with pytest.raises(InputError, match=message):
            use()
    # Graphs may differ in their electrodes, though not for this model.
    with pytest.raises(InputError, match="needs the same nodes" if "names" in other else message):
        DGCNN().initialize(Samples.from_graphs(own + strange, "ab"))


def test_graphs_without_names_or_with_aliases_are_taken():
    named = graphs_of(features="log_covariance")
    model = DGCNN().initialize(Samples.from_graphs(named, "ab")).eval()
    assert model(graphs_of(None, features="log_covariance")[0]).isfinite().all()
    aliased = named[0].clone()
    aliased.ch_names = [name.replace("T7", "T3").upper() for name in aliased.ch_names]
    assert torch.equal(model(aliased), model(named[0]))
    aliased.ch_names, aliased.feature_names = list(range(11)), np.arange(55)
    assert torch.equal(model(Batch.from_data_list([aliased])), model(named[0]))


def test_a_signal_at_another_rate_is_refused():
    own = graphs_of(features="signal")
    model = DGCNN().initialize(Samples.from_graphs(own, "ab"))
    faster = from_array(own[0].x, 256, own[0].ch_names, "signal")
    with pytest.raises(InputError, match="256 Hz in place of 128 Hz"):
        model(Batch.from_data_list(faster))


def test_another_cohorts_samples_of_the_same_shape_are_refused(cohort):
    model, _ = fresh("dgcnn", cohort, data__region="left")
    _, data = pipeline("dgcnn", cohort, data__region="right")
    for use in (lambda: model(data.test[0]), lambda: Trainer(**SILENT).test(model, data)):
        with pytest.raises(InputError, match="Fp2 in place of Fp1"):
            use()


def test_volts_are_converted_or_noted(caplog):
    microvolts = noise(seconds=4)[None]
    epochs = mne.EpochsArray(microvolts * 1e-6, make_raw().info)
    (expected,) = from_epochs(epochs)
    for array, unit in ((microvolts, None), (microvolts * 1e-6, "V"), (microvolts * 1e-3, "mV")):
        assert_close(from_array(array, 128, ELECTRODES, unit=unit)[0].x, expected.x)
    assert caplog.text == ""
    from_array(microvolts * 1e-6, 128, ELECTRODES)
    assert "1.4e-05, which no EEG has. Give its `unit`" in caplog.text
    from_epochs(mne.EpochsArray(microvolts, epochs.info))
    assert "must hold volts" in caplog.text
    with pytest.raises(InputError, match="Unknown unit 'volt'"):
        from_array(microvolts, 128, unit="volt")


def test_samples_that_a_transform_has_widened_still_train(cohort):
    _, data = pipeline("dgcnn", cohort, data__graph="pearson")
    graphs = [Constant()(graph) for graph in data.train]
    model = DGCNN().initialize(Samples.from_graphs(graphs, "ab"))
    assert (model.signature.shape, model(graphs[0]).shape) == ((11, 6), (1, 2))


def test_a_batch_moves_to_a_device_without_a_walk_through_its_names():
    batch = Batch.from_data_list(graphs_of(graph="plv"))
    names, keys = batch.feature_names, set(batch.keys())
    moved = DGCNN().transfer_batch_to_device(batch, torch.device("meta"), 0)
    assert moved.feature_names is names
    assert {key for key, value in moved if torch.is_tensor(value) and value.is_meta} == keys - {
        "ch_names", "feature_names", "edge_names"
    }  # fmt: skip
