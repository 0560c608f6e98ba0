"""From a channel's label to the standard name of its electrode."""

import re
from functools import cache

import mne
import numpy as np

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
EARS = ("M1", "M2", "A1", "A2")

# BioSemi puts the amplifier's number in front when there are several: 1-A1.
_PREFIX = re.compile(r"^(EEG[\s._:-]*|\d-(?=[A-Z]))")
_UNIT = re.compile(r"\s*[(\[].?V[)\]]$")
# MNE tells doubled labels apart by a running number.
_RUNNING_NUMBER = re.compile(r"-\d+$")
_REFERENCE = re.compile(r"REF\w*|LE|RE|LM|AA|AR|AV|AVG|AVE|CAR|G[12]|[AM]12?|[AM]2|[AM]1[-+]?[AM]2")


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """The position of every 10-05 site, on a sphere, in metres."""
    return dict(mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"])


@cache
def _spellings() -> dict[str, str]:
    return {name.upper(): name for name in (*standard_positions(), *EARS)} | OLD_NAMES


def split_label(label: str) -> tuple[str, str]:
    """A label's electrode and what it was recorded against, in capitals.

    The second part is empty when there is none, or when it names a usual reference.
    """
    text = _RUNNING_NUMBER.sub("", _PREFIX.sub("", _UNIT.sub("", label.strip(" '\"\0").upper())))
    head, *tail = re.split(r"\s*[-:_/]\s*|\s+", text.strip(". "), maxsplit=1)
    against = "".join(tail).strip(". ")
    return head.strip("."), "" if _REFERENCE.fullmatch(against) else against


def label_key(label: str) -> str:
    """What two labels share if they are the same channel, however they are spelled."""
    return canonical_name(label) or " ".join(split_label(label))


def canonical_name(label: str) -> str | None:
    """The 10-05 name behind a label, or `None` if it names no single electrode.

    `EEG Fp1`, `FP1-REF` and `Fp1.` are all `Fp1`, and `T3` is `T7`. A bipolar label such as
    `Fp1-F7` names none.
    """
    head, against = split_label(label)
    return None if against else _spellings().get(head)
