"""A user's own electrode positions."""

from pathlib import Path

import mne
import numpy as np

from eeggraphs.electrodes.montage import Montage, on_sphere
from eeggraphs.electrodes.nets import NETS
from eeggraphs.errors import InputError, suggestion


def read_montage(source: str) -> Montage:
    """Read one of MNE's built-in montages, or a file that `read_custom_montage` knows."""
    builtin = mne.channels.get_builtin_montages()
    # MNE's montages were called standard_1020 and so on until version 1.13.
    if (name := source.replace("standard_", "colin27_")) in builtin:
        dig = mne.channels.make_standard_montage(name)
    elif not Path(source).is_file():
        raise InputError(
            f"{source}: no such montage file.{suggestion(source, [*NETS, *builtin])} Give a "
            f"file of positions, one of {', '.join(NETS)}, or the name of an MNE montage."
        )
    else:
        try:
            dig = mne.channels.read_custom_montage(source)
        except Exception as error:  # MNE's parsers raise whatever a damaged file leads to.
            raise InputError(
                f"{source}: cannot read this montage ({error}). Save it as .sfp: one line for "
                "each electrode, with its name, x (right), y (nose) and z (up)."
            ) from error
    found = dig.get_positions()
    pos = np.array(list(found["ch_pos"].values()), dtype=float).reshape(-1, 3)
    if len(pos) < 2 or not np.isfinite(pos).all() or not np.linalg.norm(pos, axis=1).all():
        raise InputError(f"{source}: positions are missing or zero. Give one for each electrode.")
    if all(found[point] is not None for point in ("nasion", "lpa", "rpa")):
        pos = mne.transforms.apply_trans(mne.channels.compute_native_head_t(dig), pos)
    return Montage(tuple(found["ch_pos"]), on_sphere(pos - _centre(pos)), "custom")


def _centre(pos: np.ndarray) -> np.ndarray:
    """The centre of the best sphere; the origin, where the electrodes are too few to give one."""
    system = np.column_stack([2 * pos, np.ones(len(pos))])
    solution, _, rank, _ = np.linalg.lstsq(system, (pos**2).sum(axis=1), rcond=1e-4)
    return solution[:3] if len(pos) >= 8 and rank == 4 else np.zeros(3)
