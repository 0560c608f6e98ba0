"""From a channel's label to the standard name of its electrode."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
EARS = ("M1", "M2", "A1", "A2")
# Two electrodes of Neuroscan's caps, as in SEED, have no 10-05 name. They lie below O1 and O2.
CEREBELLAR = {"CB1": "I1", "CB2": "I2"}

# BioSemi puts the amplifier's number in front when there are several: 1-A1.
_PREFIX = re.compile(r"^(EEG[\s._:-]*|\d-(?=[A-Z]))")
_UNIT = re.compile(r"\s*[(\[].?V[)\]]$")
# MNE tells doubled labels apart by a running number.
_RUNNING_NUMBER = re.compile(r"-\d+$")
_REFERENCE = re.compile(r"REF\w*|LE|RE|LM|AA|AR|AV|AVG|AVE|CAR|G[12]|[AM]12?|[AM]2|[AM]1[-+]?[AM]2")
# What headsets export for each electrode beside its signal.
_NO_SIGNAL = re.compile(r"(CQ|EQ|HSI|IMP\w*|POL|POW|DELTA|THETA|ALPHA|BETA|GAMMA)[\W_]*", re.I)
_NUMBER = re.compile(r"(?:CH|CHAN|CHANNEL|EXG|#)?[ _-]*(\d+)")


@cache
def standard_positions() -> dict[str, np.ndarray]:
    """The position of every 10-05 site, on a sphere, in metres."""
    sites = dict(mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"])
    return sites | {name: sites[site] for name, site in CEREBELLAR.items()}


@cache
def _spellings() -> dict[str, str]:
    return {name.upper(): name for name in (*standard_positions(), *EARS)} | OLD_NAMES


def split_label(label: str) -> tuple[str, str]:
    """A label's electrode and what it was recorded against, in capitals.

    The second part is empty when there is none, or when it names a usual reference.
    """
    head, *tail = re.split(r"\s*[-:_/]\s*|\s+", _bare(label), maxsplit=1)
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


def derivation(label: str) -> tuple[str, str] | None:
    """The two electrodes of a label such as `EEG FP1-F7` or `T4-A2`, if it has two."""
    parts = re.split(r"\s*[-:_/]\s*|\s+", _bare(label))
    sites = [_spellings().get(part.strip(".")) for part in parts]
    if len(sites) != 2 or sites[0] is None or sites[1] is None or sites[0] == sites[1]:
        return None
    return sites[0], sites[1]


def channel_number(label: str) -> int | None:
    """The number in a label that is only that, such as `EEG 007` or `Ch7`."""
    found = _NUMBER.fullmatch(_PREFIX.sub("", label.strip().upper()))
    return int(found[1]) if found else None


def are_generic(labels: Sequence[str]) -> bool:
    """Whether labels only number the channels, as `EEG001` and a net's `A1` or `E1` do."""
    names = list(without_prefix(labels).values())
    sites = [canonical_name(name) or derivation(name) for name in names]
    sites = [site for site in sites if site]
    # A few sites are in any such series: C1 to C6, or a BioSemi cap's A1, C3 and F4.
    plain = [site for site in sites if not re.fullmatch(r"[ACF]\d+", str(site))]
    return not plain and len(sites) < 0.75 * len(names)


def without_prefix(labels: Sequence[str]) -> dict[str, str]:
    """By label, its text without a prefix such as `RAW_` that hides all of the electrodes."""
    same = {label: label for label in labels}
    if any(canonical_name(label) or derivation(label) for label in labels):
        return same
    groups, shared = defaultdict(list), os.path.commonprefix(list(labels))  # noqa: RUF071
    for label in labels:
        ends = [mark.end() for mark in re.finditer(r"[\s._:-]+", label)] + [len(shared)]
        end = next((end for end in ends if end and canonical_name(label[end:])), None)
        if end and not _NO_SIGNAL.fullmatch(label[:end]):
            groups[label[:end].upper()].append(label)
    prefixes = [prefix for prefix, own in groups.items() if len(own) > 1]
    prefixes = [prefix for prefix in prefixes if "RAW" in prefix] or prefixes
    if len(prefixes) != 1:
        return same
    return same | {label: label[len(prefixes[0]) :] for label in groups[prefixes[0]]}


def _bare(label: str) -> str:
    text = _PREFIX.sub("", _UNIT.sub("", label.strip(" '\"\0").upper()))
    return _RUNNING_NUMBER.sub("", text).strip(". ")
