"""Name the channels of a file that only numbers them."""

import re
from collections.abc import Sequence

import mne

from eeggraphs.electrodes.names import are_generic, canonical_name
from eeggraphs.io import remarks
from eeggraphs.io.reading import Reading

_NO_EEG = re.compile(r"\s*(EOG|ECG|EKG|EMG)", re.IGNORECASE)


def apply_names(raw: mne.io.BaseRaw, reading: Reading) -> None:
    """Use the setting `ch_names`, unless the reader has."""
    if reading.ch_names is None or "ch_names" in remarks.current().used:
        return
    if name_in_order(raw, reading.ch_names):
        remarks.use("ch_names")


def name_in_order(raw: mne.io.BaseRaw, names: Sequence[str]) -> bool:
    """Give generic labels these names, if there is one for each channel. Return whether it did.

    The names may be for all of the file's channels, or for all but the triggers, or for the EEG
    alone. Labels that do name an electrode must agree with them.
    """
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    everything = remarks.current().labels or raw.ch_names
    of_eeg = [label for label, kind in kinds.items() if kind == "eeg"]
    choices = [
        everything,
        [label for label in everything if kinds.get(label) != "stim"],
        of_eeg,
        [label for label in of_eeg if not _NO_EEG.match(label)],
    ]
    labels = next((own for own in choices if len(own) == len(names)), None)
    if labels is None or len(set(names)) < len(names):
        return False
    if not are_generic(labels) and not _fill_the_gaps(labels, names):
        return False
    renamed = {old: new for old, new in zip(labels, names, strict=True) if old in kinds}
    raw.rename_channels(renamed)
    return True


def _fill_the_gaps(labels: Sequence[str], names: Sequence[str]) -> bool:
    """Whether the names agree with all labels that name an electrode, and name further ones."""
    pairs = [(canonical_name(a), canonical_name(b)) for a, b in zip(labels, names, strict=True)]
    agree = all(stated == given for stated, given in pairs if stated)
    return agree and any(s for s, _ in pairs) and any(g and not s for s, g in pairs)
