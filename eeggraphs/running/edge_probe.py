"""What a graph's edges hold, whichever model was given them."""

from typing import Any

import pandas as pd

from eeggraphs.evaluation import Predictions, evaluate
from eeggraphs.evaluation.tables import recording_table, window_table
from eeggraphs.models import EdgeGNN
from eeggraphs.running.fold import limited
from eeggraphs.running.plan import Plan


def probe_edges(plan: Plan) -> dict[str, Any] | None:
    """The held-out AUC of logistic regression on the edges alone, on a run's own folds.

    Returns:
        Its `value`, `low` and `high`; `None` unless each sample has a graph from its signal.
    """
    dataset = plan.dataset
    signature = dataset.samples.signature
    graph = signature.make_graph()
    if graph is None or graph.source != "signal" or signature.nodes_are_features:
        return None
    tables = []
    for task in plan.tasks:
        train, test = dataset.on_side(task.split, "train"), dataset.on_side(task.split, "test")
        with limited(task.threads):
            probe = EdgeGNN(graph_weight=0, node_weight=0, hidden_channels=1).initialize(train)
            probabilities = probe.probabilities(test)
        table = window_table(dataset.cohort, test.recording, probabilities, signature.classes)
        tables.append(table.assign(repeat=task.split.repeat, fold=task.split.fold))
    by_recording = recording_table(pd.concat(tables), signature.classes)
    positive = None if signature.positive is None else signature.classes.index(signature.positive)
    held_out = Predictions.from_table(by_recording, signature.classes, plan.within_subject)
    return evaluate(held_out, positive)["auc"]
