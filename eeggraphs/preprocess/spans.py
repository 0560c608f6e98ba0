"""The unbroken stretches of a recording. Each is filtered alone, and no window leaves one."""

import re
from itertools import pairwise

import mne
import numpy as np

from eeggraphs.errors import InputError, listing, suggestion
from eeggraphs.io.events.annotations import epoch_bounds
from eeggraphs.preprocess.settings import Preprocessing

_BREAKS = ("edge", "boundary", "newsegment", "discontinuit")
_BREAKS_OF_RECORDERS = ("recordingpaused", "recordingresumed", "recstart")
# EEGLAB's boundary where events are numbers, and GDF's start of a new segment.
_BREAK_CODES = ("-99", "32766")


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def wanted_samples(raw: mne.io.BaseRaw, settings: Preprocessing) -> np.ndarray:
    """A mask of the samples in the time range and the condition that are not annotated as bad."""
    sfreq, events = raw.info["sfreq"], _events(raw)
    wanted = np.full(raw.n_times, settings.condition is None)
    if settings.condition is not None:
        name = spelling(settings.condition)
        for start, stop, text in events:
            if name in spellings(text):
                later = (s for s, _, other in events if s > start and _ends(other, settings))
                wanted[start : stop if stop > start + 1 else next(later, raw.n_times)] = True
        if not wanted.any():
            present = sorted({text for _, _, text in events})
            raise InputError(
                f"no annotation '{settings.condition}'.{suggestion(settings.condition, present)} "
                f"It has: {listing(present) or 'none'}. Correct --data.preprocessing.condition."
            )
    for start, stop in epoch_bounds(raw):
        epoch = wanted[start:stop]
        epoch[: round((settings.tmin or 0) * sfreq)] = False
        if settings.tmax is not None:
            epoch[round(settings.tmax * sfreq) :] = False
    for start, stop, text in events:
        # EEGLAB gives a boundary the duration of what was cut out, which is gone already.
        if is_bad(text, settings):
            wanted[start:stop] = False
    return wanted


def split_at_boundaries(
    raw: mne.io.BaseRaw, usable: np.ndarray, settings: Preprocessing
) -> list[tuple[int, int]]:
    """The runs of usable samples, cut again wherever the recording was paused or joined."""
    cuts = np.unique(
        [start for start, _, text in _events(raw) if _is_boundary(text, settings)]
    ).astype(int)
    return [
        span
        for start, stop in runs(usable)
        for span in pairwise([start, *cuts[(cuts > start) & (cuts < stop)].tolist(), stop])
    ]


def _events(raw: mne.io.BaseRaw) -> list[tuple[int, int, str]]:
    found, sfreq = raw.annotations, raw.info["sfreq"]
    onset = found.onset - raw.first_time
    # Halves round up, since EEGLAB puts a boundary midway between two samples.
    start, stop = (
        np.floor(t * sfreq + 0.5 + 1e-3).clip(0).astype(int).tolist()
        for t in (onset, onset + found.duration)
    )
    # A BioSemi trigger also answers to its number with the idle bits.
    pairs = zip(map(str, found.description), found.extras, strict=True)
    texts = ("/".join(dict.fromkeys([text, extra.get("also", text)])) for text, extra in pairs)
    return sorted(zip(start, stop, texts, strict=True))


def is_break(text: str) -> bool:
    """Whether an annotation marks a pause or a joint, across which the clock does not run."""
    words = _BREAKS + _BREAKS_OF_RECORDERS
    return any(name.startswith(words) or name in _BREAK_CODES for name in spellings(text))


def is_bad(text: str, settings: Preprocessing) -> bool:
    """Whether an annotation's span is to be cut out."""
    names, kept = spellings(text), set(map(spelling, settings.keep_spans))
    return any(name.startswith("bad") for name in names) and kept.isdisjoint(names)


def _is_boundary(text: str, settings: Preprocessing) -> bool:
    return is_break(text) or is_bad(text, settings)


def _ends(text: str, settings: Preprocessing) -> bool:
    if settings.condition_end is None:
        return not _is_boundary(text, settings)
    return spelling(settings.condition_end) in spellings(text)


def spellings(text: str) -> list[str]:
    """An annotation and its parts: BrainVision and BIDS put a type in front, as in `Comment/x`."""
    return [spelling(part) for part in (text, *text.split("/"))]


def spelling(text: str) -> str:
    """An event's name without regard to case and spaces, and with 1.0 as 1."""
    plain = "".join(text.casefold().replace("_", " ").split())
    return re.sub(r"^(-?\d+)\.0+$", r"\1", plain)
