"""Spherical-spline interpolation of electrodes (Perrin 1989), through MNE."""

import mne
import numpy as np

from eeggraphs.electrodes import Montage


def interpolation_matrix(known: Montage, target: Montage) -> np.ndarray:
    """`[target, known]`: copies the electrodes that are known and interpolates the others."""
    both = known.union(target)
    # Interpolation is linear, so its matrix is what it makes of the identity.
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(np.eye(len(both), len(known)), both.to_info(1.0))
        raw.info["bads"] = list(both.ch_names[len(known) :])
        raw.interpolate_bads(origin=(0.0, 0.0, 0.0))
    return raw.get_data()[both.index(target.ch_names)]
