"""Complexity features against antropy, and PLV against mne-connectivity."""

import antropy
import numpy as np
import torch
from mne_connectivity import spectral_connectivity_time
from timing import race

from eeggraphs import features, graphs

RNG = np.random.default_rng(0)


def complexity(device: str, rounds: int) -> None:
    x = RNG.normal(size=(256, 1024)) + 0.1 * RNG.normal(size=(256, 1024)).cumsum(axis=1)

    def five_of_ours() -> np.ndarray:
        functions = (
            features.lempel_ziv,
            features.higuchi_dimension,
            features.detrended_fluctuation,
        )
        return np.hstack([features.template_entropies(x), *(f(x) for f in functions)])

    def five_of_theirs(row: np.ndarray) -> list[float]:
        return [
            antropy.app_entropy(row),
            antropy.sample_entropy(row),
            antropy.lziv_complexity(row > np.median(row), normalize=True),
            antropy.higuchi_fd(row),
            antropy.detrended_fluctuation(row),
        ]

    pairs = {
        "Sample entropy": (
            lambda: features.sample_entropy(x),
            lambda: [[antropy.sample_entropy(row)] for row in x],
        ),
        "Five complexity measures": (five_of_ours, lambda: [five_of_theirs(row) for row in x]),
    }
    for name, (ours, theirs) in pairs.items():
        np.testing.assert_allclose(ours(), theirs(), atol=1e-8)
        race(name, ours, theirs, rounds)


def plv(device: str, rounds: int) -> None:
    """The estimators differ, so they are checked on channels that are locked, and that are not."""
    x = RNG.normal(size=(8, 64, 512))
    x[:, 1] = 2 * x[:, 0] + 0.01 * x[:, 1]
    lows, highs = zip(*features.BANDS.values(), strict=True)
    # Two wavelets for each band: more would only slow the other side down.
    freqs = np.concatenate([np.linspace(*band, 4)[1:3] for band in features.BANDS.values()])

    def ours() -> np.ndarray:
        return graphs.plv(torch.tensor(x, dtype=torch.float32, device=device), 128).cpu().numpy()

    def theirs() -> np.ndarray:
        found = spectral_connectivity_time(
            x,
            freqs,
            "plv",
            sfreq=128,
            fmin=lows,
            fmax=highs,
            faverage=True,
            n_cycles=3,
            verbose="error",
        )
        return np.moveaxis(found.get_data("dense"), -1, 1)

    a, b = ours(), theirs()
    np.testing.assert_allclose(a[..., 1, 0], b[..., 1, 0], atol=0.01)
    np.testing.assert_allclose(
        a[..., 2:, 0].mean(axis=(0, 2)), b[..., 2:, 0].mean(axis=(0, 2)), atol=0.1
    )
    race("PLV in five bands, 8 windows", ours, theirs, rounds)
