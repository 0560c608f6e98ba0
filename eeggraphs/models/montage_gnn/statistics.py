"""Fit a `MontageScaler`: the mean spectrum, and then the means and spreads of what it leaves."""

from collections import Counter

import torch
from torch import Tensor

from eeggraphs.models.montage_gnn.pieces import Piece, Pieces
from eeggraphs.nn.mean_spectrum import Observed
from eeggraphs.nn.montage_gnn import Layout, MontageScaler

_MOST_MONTAGES = 24
_MOST_LAYOUTS = 64


class Layouts:
    """Each piece's `Layout`, of which the latest are kept."""

    def __init__(self, scaler: MontageScaler) -> None:
        self.scaler, self.known = scaler, dict[bytes, Layout]()

    def of(self, piece: Piece) -> Layout:
        """That of one piece."""
        if piece.key not in self.known:
            if len(self.known) == _MOST_LAYOUTS:
                self.known.clear()
            mask = torch.ones(1, len(piece.pos))
            self.known[piece.key] = self.scaler.layout(mask, piece.pos[None])
        return self.known[piece.key]


def fit_statistics(scaler: MontageScaler, pieces: Pieces) -> Tensor:
    """Measure the training samples. Return what their nodes span, `[anchors, rank]`."""
    if scaler.spectrum is not None:
        scaler.spectrum.fit(_observed(scaler, pieces), scaler.places.anchors)
    layouts = Layouts(scaler)
    _fit_means(scaler, pieces, layouts)
    squares = spanned = sizes = torch.zeros(())
    for piece in pieces:
        layout, size = layouts.of(piece), len(piece.pos)
        nodes, edges = scaler.offsets(piece.x, piece.adj, layout)
        own = nodes.square().mean(dim=(0, 1)), edges.square().mean(0).sum(dim=(1, 2))
        squares = squares + torch.cat([own[0], own[1] / max(1, size * (size - 1))]).double()
        shares = layout.shares[0].double()
        spanned = spanned + shares.T @ shares
        largest = piece.adj.abs().amax(dim=(0, 2, 3))
        sizes = torch.maximum(sizes, torch.cat([torch.ones(piece.x.shape[-1]), largest, largest]))
    std = (squares / len(pieces)).sqrt()
    scaler.gain.copy_(torch.where(std > 1e-5 * sizes, 1 / std, 0.0))
    values, axes = torch.linalg.eigh(spanned)
    return axes[:, values > 1e-9 * values[-1]].float()


def _observed(scaler: MontageScaler, pieces: Pieces) -> list[Observed]:
    """The commonest montages, each with the mean of its recordings' means."""
    assert pieces.spectrum is not None
    montage = pieces.samples.montages()[[rows[0] for rows in pieces.rows]]
    counts = dict(Counter(montage.tolist()).most_common(_MOST_MONTAGES))
    sums: dict[int, list[Tensor]] = {}
    for own, piece in zip(montage.tolist(), pieces, strict=True):
        if own in counts:
            mean = piece.adj.double().mean(dim=0)
            sums.setdefault(own, [piece.pos, torch.zeros_like(mean)])[1] += mean / counts[own]
    found = []
    for own, (pos, mean) in sums.items():
        logarithm = pieces.spectrum.logarithm(mean)
        # Under an average reference one direction has no signal, and so shows the floor itself.
        floor = torch.linalg.eigvalsh(logarithm)[:, 0].exp()
        floor = floor if pieces.average_reference else floor / 2
        shares = scaler.places(pos, torch.ones(len(pos)))
        found.append(Observed(shares, logarithm, floor, counts[own]))
    return found


def _fit_means(scaler: MontageScaler, pieces: Pieces, layouts: Layouts) -> None:
    """Each anchor's mean is that of the nodes or edges around it, by their shares."""
    nodes = edges = of_nodes = of_edges = torch.zeros(())
    for piece in pieces:
        layout = layouts.of(piece)
        x, adj = scaler.offsets(
            piece.x.mean(0, keepdim=True), piece.adj.mean(0, keepdim=True), layout
        )
        shares = layout.shares[0].double() + 1e-12  # An anchor far from all nodes gets their mean.
        nodes, of_nodes = nodes + shares.T @ x[0].double(), of_nodes + shares.sum(dim=0)[:, None]
        edges = edges + shares.T @ adj[0].double() @ shares
        of_edges = of_edges + shares.T @ (1 - torch.eye(len(shares)).double()) @ shares
    scaler.node_mean.copy_(nodes / of_nodes)
    scaler.edge_mean.copy_(edges / (of_edges + 1e-300))
