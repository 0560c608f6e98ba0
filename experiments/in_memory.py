"""Held-out AUCs from arrays in memory: `python experiments/in_memory.py COHORT`.

The cohort's recordings must share their channels and rate, and each subject must have one label.
"""

import sys

import numpy as np
from sklearn import set_config
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from torch import Tensor, nn
from torch_geometric.nn import MLP, GINConv, global_mean_pool

from eeggraphs import Cohort, EEGGraphClassifier, cross_validate
from eeggraphs.io import read_cohort, read_raw
from eeggraphs.models import DGCNN


class GIN(nn.Module):
    def __init__(self, in_channels: int, num_classes: int, hidden: int = 32) -> None:
        super().__init__()
        self.conv = GINConv(MLP([in_channels, hidden, hidden]))
        self.head = nn.Linear(hidden, num_classes)

    def forward(self, x: Tensor, edge_index: Tensor, batch: Tensor) -> Tensor:
        return self.head(global_mean_pool(self.conv(x, edge_index).relu(), batch))


if __name__ == "__main__":
    table = read_cohort(sys.argv[1]).table
    raws = [read_raw(path) for path in table["path"]]
    x, y, subject = np.stack([raw.get_data() for raw in raws]), table["label"], table["subject"]
    about = {"sfreq": raws[0].info["sfreq"], "ch_names": raws[0].ch_names, "unit": "V"}

    cohort = Cohort.from_arrays(x, y, subject, **about)
    print(cross_validate(cohort, model=DGCNN()))
    print(cross_validate(cohort, model=GIN, graph="knn"))

    classifier, folds = EEGGraphClassifier("dgcnn", **about), StratifiedGroupKFold(5)
    set_config(enable_metadata_routing=True)
    groups = {"groups": subject}
    aucs = cross_val_score(classifier, x, y, params=groups, cv=folds, scoring="roc_auc")
    print(f"EEGGraphClassifier: a mean AUC of {aucs.mean():.3f} over the folds, {aucs.round(3)}")
