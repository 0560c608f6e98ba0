"""EEGLAB, EGI and FIF: MNE's readers, behind checks of what the headers claim."""

import struct
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat

from eeggraphs.electrodes.reference import stated_electrode
from eeggraphs.errors import InputError
from eeggraphs.io import remarks
from eeggraphs.io.events.annotations import column_extras, event_names, event_times
from eeggraphs.io.formats.arrays import join_epochs
from eeggraphs.io.formats.matlab import check_whole
from eeggraphs.io.limits import check_size, truncated
from eeggraphs.paths import read_bytes

_READ_TWICE_BYTES = 50e6


def read_eeglab(path: Path) -> mne.io.BaseRaw:
    """Open a `.set` file, continuous or epoched."""
    check_whole(path)
    remarks.current().reference = _eeglab_reference(path)
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
    return joined(mne.io.read_epochs_eeglab(path))


def _eeglab_reference(path: Path) -> str | None:
    """The field `ref`, which MNE passes over."""
    # Older files have one struct, which can only be read whole, and may hold the samples.
    names = ["ref", "EEG"] if path.stat().st_size < _READ_TWICE_BYTES else ["ref"]
    try:
        fields = loadmat(path, variable_names=names, simplify_cells=True, appendmat=False)
    except NotImplementedError:  # MATLAB 7.3
        return None
    struct_or_fields = fields.get("EEG", fields)
    return stated_electrode(str(struct_or_fields.get("ref")))


def read_egi(path: Path) -> mne.io.BaseRaw:
    """Open a simple binary `.raw` file or an `.mff` folder."""
    if path.suffix == ".raw":
        header = read_bytes(path, 36).ljust(36, b"\0")
        version, channels, samples, events = struct.unpack(">i18xh6xih", header)
        if version not in (2, 4, 6):
            raise InputError(
                "this is not a continuous EGI simple binary file. Export it unsegmented."
            )
        check_size(channels, samples)
        # Versions 2, 4 and 6 store samples of 2, 4 and 8 bytes.
        need = 36 + 4 * events + samples * (channels + events) * 2 ** (version // 2)
        if path.stat().st_size < need:
            raise truncated(path.stat().st_size, need)
    return mne.io.read_raw_egi(path)


def read_fif(path: Path) -> mne.io.BaseRaw:
    """Open a FIF file, continuous or epoched."""
    try:
        return mne.io.read_raw_fif(path)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    return joined(mne.read_epochs(path))


def joined(epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    """Epochs end to end, each annotated with its event's name."""
    raw = join_epochs(epochs.get_data(copy=False), epochs.info)
    seconds, times = len(epochs.times) / epochs.info["sfreq"], event_times(epochs)
    extras = [{"epoch_lead": -float(epochs.tmin)} for _ in range(len(epochs))]
    for extra, time in zip(extras, [] if times is None else times.tolist(), strict=False):
        extra["epoch_clock"] = time
    rows = [] if epochs.metadata is None else epochs.metadata.to_dict("records")
    for extra, row in zip(extras, rows, strict=False):
        extra |= column_extras(row)
    onsets = np.arange(len(epochs)) * seconds
    raw.annotations.append(
        onsets, np.full(len(epochs), seconds), event_names(epochs), extras=extras
    )
    return raw
