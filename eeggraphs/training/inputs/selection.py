"""Choose among the columns of samples whose nodes are features."""

from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from eeggraphs.data import Signature
from eeggraphs.data.sources.gaze import PREFIX
from eeggraphs.errors import InputError

Modalities = Literal["both", "eeg", "gaze"]


class ForestSelection(nn.Module):
    """Keep the features that a random forest finds most important, group by group.

    The EEG features are one group, and the gaze features of each stimulus another.

    Args:
        signature: The samples.
        modalities: The groups to choose from.
        eeg_nodes: How many EEG features to keep.
        gaze_nodes: How many gaze features to keep for each stimulus.
    """

    columns: Tensor

    def __init__(
        self, signature: Signature, modalities: Modalities, eeg_nodes: int, gaze_nodes: int
    ) -> None:
        super().__init__()
        if signature.montage is not None or signature.shape[1] != 1:
            raise InputError("This model's nodes are features. Set --data.layout to mean or flat.")
        groups: dict[str | None, list[int]] = {}
        for column, name in enumerate(signature.nodes):
            stimulus = name.split("/")[1] if name.startswith(PREFIX) else None
            if modalities in ("both", "eeg" if stimulus is None else "gaze"):
                groups.setdefault(stimulus, []).append(column)
        if not groups:
            raise InputError(f"There are no {modalities} features. Change --model.modalities.")
        self.regression = signature.regression
        self.groups = [(own, eeg_nodes if k is None else gaze_nodes) for k, own in groups.items()]
        first = [column for own, count in self.groups for column in own[:count]]
        self.register_buffer("columns", torch.tensor(first))

    def fit(self, x: np.ndarray, y: np.ndarray) -> None:
        """Choose on `x [samples, columns]`."""
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        chosen = []
        for own, count in self.groups:
            if len(own) > count:
                seed = int(torch.randint(2**31, ()))
                forest = RandomForestClassifier(200, class_weight="balanced", random_state=seed)
                if self.regression:
                    forest = RandomForestRegressor(200, max_features="sqrt", random_state=seed)
                importance = forest.fit(x[:, own], y).feature_importances_
                own = sorted(own[i] for i in np.argsort(-importance, kind="stable")[:count])
            chosen += own
        self.columns.copy_(torch.tensor(chosen))

    def forward(self, x: Tensor) -> Tensor:
        return x.index_select(1, self.columns)
