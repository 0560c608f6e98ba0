"""What a graph's edges hold, whichever model was given them."""

from typing import Any

import pandas as pd

from eeggraphs.models import EdgeGNN, MontageGNN
from eeggraphs.running.fold import limited
from eeggraphs.running.plan import Plan


def probe_edges(plan: Plan) -> dict[str, Any] | None:
    """The held-out AUC or MAE of a linear model on the edges alone, on a run's own folds.

    Returns:
        Its `value`, `low` and `high`; `None` unless each sample has a graph from its signal.
    """
    dataset = plan.dataset
    signature = dataset.samples.signature
    graph = signature.make_graph()
    if graph is None or graph.source != "signal" or signature.nodes_are_features:
        return None
    if signature.own_nodes and signature.electrodes is None:
        return None
    linear: dict[str, Any] = {"graph_weight": 0, "node_weight": 0, "hidden_channels": 1}
    model = MontageGNN(subsets=0, **linear) if signature.own_nodes else EdgeGNN(**linear)
    tables = []
    for task in plan.tasks:
        train, test = dataset.on_side(task.split, "train"), dataset.on_side(task.split, "test")
        with limited(task.threads):
            probe = model.unfitted().initialize(train)
            predictions = probe.predict_samples(test)
        table = probe.prediction_target.window_table(dataset.cohort, test.recording, predictions)
        tables.append(table.assign(repeat=task.split.repeat, fold=task.split.fold))
    target = probe.prediction_target
    recordings = target.recording_table(pd.concat(tables))
    metrics = target.evaluate(recordings, plan.within_subject, plan.folds_by is not None)
    return metrics[target.metrics[0]]
