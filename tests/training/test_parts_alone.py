"""The parts of a model work without one, and a subclass's released hooks still count."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from eeggraphs import InputError, from_features
from eeggraphs.data import Samples
from eeggraphs.training import Classifier, GraphSource
from eeggraphs.training.checkpoints.digests import Digests
from eeggraphs.training.checkpoints.record import TrainingRecord
from eeggraphs.training.inputs import edges
from eeggraphs.training.inputs.inputs import Inputs
from eeggraphs.training.inputs.scaler import Scaler
from tests.custom import Flat
from tests.helpers import ELECTRODES, node_features


@pytest.fixture(scope="module")
def samples():
    x, y, subject = node_features()
    return Samples.from_graphs(from_features(x, ELECTRODES, y=y, subject=subject))


def test_the_inputs_are_standardised_features_and_then_standardised_edges(samples):
    signature, batch = samples.signature, samples.batch()
    scaler, reader = Scaler(signature.shape, "each"), edges.make_reader(signature)
    inputs = Inputs(signature, scaler, scaler, reader, GraphSource(signature, signature.shape))
    inputs.fit(samples)
    reader.fit([batch.adj])
    values, adj = inputs.dense(batch, None)
    x, graph = inputs.with_graph(inputs.nodes(values, adj), values, adj)
    both = torch.cat([batch.x, batch.adj], dim=-1)
    expected = np.nan_to_num((both - both.mean(0)) / both.std(0, correction=0))
    np.testing.assert_allclose(x, expected, atol=1e-4)
    assert_close(graph, batch.adj)


def test_a_record_survives_as_plain_values():
    training, validation = Digests({"f"}, {"s"}, {"id"}), Digests({"g"}, partial=True)
    record = TrainingRecord(training, validation, [{"epoch": 0, "train_loss": 0.5}])
    assert TrainingRecord.from_spec(record.spec() | {"format_version": 2}) == record
    assert TrainingRecord.from_spec(
        TrainingRecord().spec() | {"format_version": 2}
    ).training.unknown


@pytest.mark.parametrize("hook", ["dense_inputs", "prepare", "node_inputs", "inputs"])
def test_a_subclass_can_replace_each_step_of_the_inputs(hook, samples):
    def zeros(self, *arguments):
        found = getattr(Flat, hook)(self, *arguments)
        return (0 * found[0], *found[1:]) if isinstance(found, tuple) else 0 * found

    model = type("Blind", (Flat,), {hook: zeros})().initialize(samples)
    assert np.ptp(model.probabilities(samples), axis=0).max() < 1e-6
    assert np.ptp(Flat().initialize(samples).probabilities(samples), axis=0).max() > 0.1


def test_the_former_names_of_class_attributes_are_read_and_set(samples):
    class Solved:
        solved = True

    class Former(Solved, Flat):
        without_graph, if_nan = "dreams up its graph", " Pray."

    assert (Former.closed_form, Former.nan_hint) == (True, " Pray.")
    assert (Classifier.solved, Flat().without_graph) == (False, "has no graph")
    with pytest.raises(InputError, match="dreams up its graph"):
        Former(read_edges=True).initialize(samples)
    model = Flat()
    model.trained_on, model.history = {"f"}, [{"epoch": 0}]
    assert model.training_record == TrainingRecord(Digests({"f"}), history=[{"epoch": 0}])


def test_a_subclass_keeps_the_common_names_that_it_took(samples):
    class Taken(Flat):
        def __init__(self, **kwargs):
            super().__init__(**kwargs)
            self.target, self.predictions, self.record = 0.9, [], {}

    model = Taken().initialize(samples)
    assert (model.target, model.predict_samples(samples).shape) == (0.9, (len(samples), 2))
