"""The events on a trigger channel, as `mne.find_events` finds them."""

import numpy as np

from eeggraphs.io import remarks
from eeggraphs.io.reading import Reading

_BLIP_SECONDS = 0.5


def masked(codes: np.ndarray, reading: Reading | None) -> np.ndarray:
    """The codes with only the bits of `trigger_mask`."""
    return (
        codes if reading is None or reading.trigger_mask is None else codes & reading.trigger_mask
    )


def trigger_starts(codes: np.ndarray, sfreq: float, consecutive: bool = False) -> np.ndarray:
    """The samples at which a trigger begins: where the code rises, or a channel begins with one.

    The lines of a port may switch a sample apart. What lies between is no trigger of its own.

    Args:
        codes: The channel.
        sfreq: Its rate.
        consecutive: Also count a step down to another code, unless it only ends a brief press of
            a button during a trigger.
    """
    codes = np.abs(codes)
    starts = np.flatnonzero(np.diff(codes, prepend=0))
    levels, lengths = codes[starts], np.diff(starts, append=len(codes))
    before, after = np.r_[0, levels][:-1], np.r_[levels, 0][1:]
    on_the_way_up = (lengths == 1) & (after > levels) & (after & levels == levels)
    on_the_way_down = (lengths == 1) & (before & levels == levels)
    rises = (levels > before) & ~on_the_way_up
    falls = (levels != 0) & (levels < before) & ~on_the_way_down
    returns = (levels == np.r_[0, 0, levels][:-2]) & (before & levels == levels)
    if consecutive:
        is_blip = np.r_[0, lengths][:-1] < _BLIP_SECONDS * sfreq
        return starts[rises | (falls & ~(returns & is_blip))]
    if count := (falls & ~returns).sum():
        remarks.note(
            f"{count} steps of its triggers down to another code, such as from 2 to 1, are no "
            "events. To count them, set --data.reading.trigger_consecutive true."
        )
    return starts[rises]
