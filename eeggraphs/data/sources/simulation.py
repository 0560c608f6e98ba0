"""A simulated cohort: rhythms over 1/f noise, mixed by volume conduction."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from eeggraphs.electrodes import Montage
from eeggraphs.errors import InputError, require

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)
_MARK = "simulated"
_CONDUCTION_METRES = 0.035


@dataclass(frozen=True)
class Effects:
    """How the cases differ from the controls. 1 is modest, and 0 is no difference.

    Args:
        spectrum: More theta and less alpha, everywhere.
        connectivity: Tighter phase coupling of alpha between electrodes, at the same power.
        asymmetry: More beta on the left side only.
    """

    spectrum: float = 1.0
    connectivity: float = 1.0
    asymmetry: float = 1.0


def simulate_cohort(
    folder: str | Path,
    subjects: int = 40,
    seconds: int = 40,
    sfreq: int = 128,
    ch_names: Sequence[str] = TEN_TWENTY,
    effects: Effects | None = None,
    seed: int = 0,
) -> Path:
    """Write simulated recordings as EDF files, with a cohort table, and return the table's path.

    Half of the subjects are a `case` and half a `control`. Each has a signature of their own that
    is larger than the group difference, so a split by window would score far too well.
    """
    folder, montage = Path(folder), Montage.standard(ch_names)
    require(min(subjects, seconds) >= 1 and sfreq > 60, "Simulate at least 1 s, above 60 Hz.")
    table = folder / "cohort.csv"
    if table.exists() and _MARK.encode() not in table.read_bytes():
        raise InputError(f"{table}: this cohort is not a simulated one. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for i in range(subjects):
        rng, name = np.random.default_rng([seed, i]), f"{_MARK}-{i + 1:03d}"
        own = (effects or Effects()) if i % 2 else Effects(0, 0, 0)
        microvolts = simulate_recording(montage, seconds, sfreq, own, rng)
        signals = [
            edfio.EdfSignal(row, sfreq, label=label, physical_dimension="uV")
            for row, label in zip(microvolts, ch_names, strict=True)
        ]
        edfio.Edf(signals).write(folder / f"{name}.edf")
        age, sex = round(rng.uniform(6, 12), 1), rng.choice(["F", "M"])
        rows.append((name, f"{name}.edf", "case" if i % 2 else "control", age, sex))
    pd.DataFrame(rows, columns=["subject", "path", "label", "age", "sex"]).to_csv(
        table, index=False
    )
    return table


def simulate_recording(
    montage: Montage, seconds: int, sfreq: int, effects: Effects, rng: np.random.Generator
) -> np.ndarray:
    """`[electrodes, times]` in microvolts, for one simulated person."""
    n, count = seconds * sfreq, len(montage)
    freqs = np.fft.rfftfreq(n, 1 / sfreq)
    x, y, _ = (montage.pos / np.linalg.norm(montage.pos, axis=1, keepdims=True)).T
    conduction = np.exp(-((cdist(montage.pos, montage.pos) / _CONDUCTION_METRES) ** 2) / 2)
    conduction /= np.linalg.norm(conduction, axis=1, keepdims=True)

    def noise(shape: np.ndarray, rows: int = count) -> np.ndarray:
        """Noise of variance 1 with the given spectrum, which neighbouring electrodes share."""
        spectrum = rng.standard_normal((rows, len(freqs), 2)).view(complex)[..., 0] * shape
        signals = np.fft.irfft(spectrum, n) * n / (2 * np.linalg.norm(shape))
        return conduction @ signals if rows == count else signals

    def peak(hertz: float, width: float) -> np.ndarray:
        return np.exp(-(((freqs - hertz) / width) ** 2) / 2)

    # Alpha's phase wanders as much in everyone. Only the share that the electrodes have in common
    # differs, so neither its power nor its envelope tells of the coupling.
    shared = np.clip(0.25 + 0.15 * effects.connectivity + rng.normal(0, 0.08), 0.01, 0.95)
    slow = peak(0, 0.6)
    wander = 1.5 * (np.sqrt(shared) * noise(slow, 1) + np.sqrt(1 - shared) * noise(slow))
    phase = 2 * np.pi * rng.uniform(9.5, 11.5) * np.arange(n) / sfreq - y[:, None] + wander
    alpha = (1.35 + 0.4 * noise(slow)) * np.cos(phase)

    rhythms = (
        (noise(np.maximum(freqs, 1) ** -rng.uniform(0.45, 0.7)), 10.0),
        (noise(peak(6, 1)), (5 + y) * np.exp(0.22 * effects.spectrum)),
        (alpha, (9 - 4 * y) * np.exp(-0.15 * effects.spectrum)),
        (noise(peak(rng.uniform(18, 23), 3)), 4 * np.exp(0.25 * effects.asymmetry * (x < -0.01))),
    )
    microvolts = 0.5 * rng.standard_normal((count, n))
    for signal, amplitude in rhythms:
        personal = np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.2, count))
        microvolts += signal * (amplitude * personal)[:, None]
    return microvolts
