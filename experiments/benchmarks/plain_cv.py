"""The cross-validation that one would write without eeggraphs: MNE, PyG and Lightning.

It imports nothing of eeggraphs. Usage: plain_cv.py COHORT RUN_JSON EPOCHS DEVICE OUT_CSV
"""

import json
import sys
from pathlib import Path

import lightning
import mne
import numpy as np
import pandas as pd
import torch
from scipy.signal import welch
from torch import Tensor, nn
from torch_geometric.data import Batch, Data
from torch_geometric.loader import DataLoader
from torch_geometric.nn import ChebConv
from torch_geometric.utils import dense_to_sparse

BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]


def graphs_of(path: Path, y: int) -> list[Data]:
    raw = mne.io.read_raw_edf(path, preload=True)
    raw.filter(1, 45, method="iir").set_eeg_reference()
    windows = mne.make_fixed_length_epochs(raw, 4, preload=True).get_data() * 1e6
    freqs, density = welch(windows, raw.info["sfreq"], nperseg=int(raw.info["sfreq"]))
    powers = [density[..., (freqs >= low) & (freqs < high)].sum(axis=-1) for low, high in BANDS]
    graphs = []
    for window, x in zip(windows, np.log(np.stack(powers, axis=-1)), strict=True):
        adj = torch.tensor(np.abs(np.corrcoef(window))).float().fill_diagonal_(0)
        edge_index, weight = dense_to_sparse(adj)
        graphs.append(Data(torch.tensor(x).float(), edge_index, edge_weight=weight, y=y))
    return graphs


class Model(lightning.LightningModule):
    def __init__(self, x: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", x.mean(dim=0))
        self.register_buffer("std", x.std(dim=0))
        self.convs = nn.ModuleList([ChebConv(x.shape[2], 32, 3), ChebConv(32, 32, 3)])
        dense = nn.Linear(32 * x.shape[1], 32)
        self.head = nn.Sequential(nn.Dropout(), dense, nn.ReLU(), nn.Dropout(), nn.Linear(32, 2))

    def forward(self, batch: Batch) -> Tensor:
        x = ((batch.x.view(-1, *self.mean.shape) - self.mean) / self.std).flatten(0, 1)
        for conv in self.convs:
            x = conv(x, batch.edge_index, batch.edge_weight).relu()
        return self.head(x.view(batch.num_graphs, -1))

    def training_step(self, batch: Batch) -> Tensor:
        return nn.functional.cross_entropy(self(batch), batch.y)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.AdamW(self.parameters(), lr=0.002)


def main(cohort: str, manifest: str, epochs: str, device: str, out: str) -> None:
    mne.set_log_level("error")
    lightning.seed_everything(0)
    graphs = {
        row.subject: graphs_of(Path(cohort).parent / row.path, int(row.label == "case"))
        for row in pd.read_csv(cohort).itertuples()
    }
    scores = {}
    for split in json.loads(Path(manifest).read_text())["splits"]:
        train = [graph for subject in split["train"] for graph in graphs[subject]]
        model = Model(torch.stack([graph.x for graph in train]))
        off = dict.fromkeys(["logger", "enable_checkpointing", "enable_progress_bar"], False)
        trainer = lightning.Trainer(accelerator=device, devices=1, max_epochs=int(epochs), **off)
        trainer.fit(model, DataLoader(train, 64, shuffle=True))
        for subject in split["test"]:
            logits = model.eval()(Batch.from_data_list(graphs[subject]))
            scores[subject] = logits.softmax(dim=1)[:, 1].mean().item()
    pd.Series(scores, name="p_case").to_csv(out, index_label="subject")


if __name__ == "__main__":
    main(*sys.argv[1:])
