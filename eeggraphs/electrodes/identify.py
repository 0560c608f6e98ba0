"""Decide which of a recording's channels are scalp electrodes, and which electrodes they are."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from eeggraphs.electrodes.bipolar import bipolar_nodes
from eeggraphs.electrodes.custom import read_montage
from eeggraphs.electrodes.montage import Montage
from eeggraphs.electrodes.names import (
    EARS,
    canonical_name,
    channel_number,
    derivation,
    label_key,
    split_label,
    standard_positions,
    without_prefix,
)
from eeggraphs.electrodes.nets import NETS, NUMBERED, Net, detect_net, load_net, sites_of
from eeggraphs.errors import InputError, listing

_MASTOID_PAIRS = (("M1", "M2"), ("A1", "A2"), ("TP9", "TP10"))
UNRECORDED = ""


@dataclass(frozen=True)
class ChannelMap:
    """What a recording's channels are.

    Attributes:
        montage: The scalp electrodes, in canonical order.
        labels: The recording's label for each of them.
        left_out: The labels that are not among them.
        mastoids: The labels of the left and right mastoid or ear, if both are there. One that
            is the reference need not be, and then has the label `UNRECORDED`.
        reference: The electrode that it was recorded against, if that is known. It is flat or
            absent, but not broken.
    """

    montage: Montage
    labels: tuple[str, ...]
    left_out: tuple[str, ...]
    mastoids: tuple[str, ...]
    reference: str | None


def identify_channels(
    labels: Sequence[str],
    montage: str | None = None,
    map_to_10_10: bool = True,
    rename: Mapping[str, str] | None = None,
    exclude: Collection[str] = (),
    reference: str | None = None,
) -> ChannelMap:
    """Match channel labels to electrodes.

    Args:
        labels: The labels as the file has them.
        montage: A net such as `hydrocel128`, an MNE montage or a file of positions. By default
            the labels decide between the 10-05 system and a net.
        map_to_10_10: Keep only a net's sensors that have a 10-10 equivalent, under that name.
        rename: What some of the labels stand for.
        exclude: Labels to leave out.
        reference: The electrode that it was recorded against. By default that of a net, or of
            labels such as `F3-Cz`.
    """
    # An exact label names that channel alone. Any other spelling names all that it could mean.
    renamed = {label_key(old): new for old, new in (rename or {}).items() if old not in labels}
    everything = {
        label: (rename or {}).get(label) or renamed.get(label_key(label), label) for label in labels
    }
    plain = without_prefix(list(everything.values()))
    everything = {label: plain[text] for label, text in everything.items()}
    gone = {label_key(label) for label in exclude if label not in labels}
    meant = {k: v for k, v in everything.items() if k not in exclude and label_key(k) not in gone}
    heads, reference = _heads(meant), reference or _shared_reference(meant)
    if montage in (None, "standard_1020", "standard_1005") and _is_bipolar(meant, heads):
        nodes, first = bipolar_nodes(meant)
        others = tuple(label for label in labels if label not in first.values())
        return ChannelMap(nodes, tuple(first[name] for name in nodes.ch_names), others, (), None)
    if montage is not None:
        heads |= _numbered_sensors(meant, montage)
    # From all labels: without its last banks, a large net would pass for a smaller one.
    montage = montage or detect_net(_heads(everything).values())
    numbered = any(NUMBERED.fullmatch(h) and not canonical_name(h) for h in heads.values())
    if montage in NETS and not numbered:  # A net's file that has 10-10 labels already.
        montage = None
    if montage in NETS:
        net = load_net(montage)
        sensors = {label: net.aliases.get(head, head) for label, head in heads.items()}
        site_of = sites_of(montage, set(sensors.values()))
        sites = {
            label: site_of.get(sensor) or _own_site(sensor, net)
            for label, sensor in sensors.items()
        }
        # The caps of up to 64 sensors are 10-10 caps.
        if map_to_10_10 or len(net.montage) <= 64:
            names, known = sites, Montage.standard(standard_positions())
        else:
            names, known = sensors, net.montage
        reference = reference or next(iter(net.aliases.values()), None)
        sensor = net.aliases.get(str(reference).upper(), str(reference))
        if sensor in net.montage.ch_names:
            reference = sensor if known is net.montage else site_of.get(sensor, sensor)
    else:
        sites = {label: canonical_name(head) or "" for label, head in heads.items()}
        names, known = sites, Montage.standard(standard_positions())
        if montage is not None:
            known = read_montage(montage)
            ears = () if "A3" in known.ch_names else EARS
            spelled = {label_key(name): name for name in known.ch_names if name not in ears}
            names = {
                label: spelled.get(label_key(text)) or spelled.get(f"{heads.get(label)} ", "")
                for label, text in meant.items()
            }

    label_of: dict[str, str] = {}
    for label, name in names.items():
        if name in label_of:
            raise InputError(
                f"electrode {name} is there twice, as '{label_of[name]}' and '{label}'. "
                "Leave one out with --data.reading.exclude, or correct it with "
                "--data.reading.rename."
            )
        if name in known.ch_names:
            label_of[name] = label
    if not label_of:
        raise InputError(
            f"no scalp EEG in this file (its channels: {listing(labels, 40) or 'none'}). If these "
            f"are electrodes, give all {len(labels)} names with --data.reading.ch_names or some "
            "with --data.reading.rename, or name their net with --data.reading.montage."
        )
    found = known.pick(list(label_of)).ordered()
    at = {site: label for label, site in sites.items()}
    if reference is not None:
        spelled = {
            label_key(text): name for name, label in label_of.items() for text in (label, name)
        }
        reference = spelled.get(label_key(reference)) or canonical_name(reference) or reference
        at.setdefault(reference, UNRECORDED)
    return ChannelMap(
        montage=found,
        labels=tuple(label_of[name] for name in found.ch_names),
        left_out=tuple(label for label in labels if label not in label_of.values()),
        mastoids=next(((at[a], at[b]) for a, b in _MASTOID_PAIRS if a in at and b in at), ()),
        reference=reference,
    )


def _is_bipolar(meant: Mapping[str, str], heads: Mapping[str, str]) -> bool:
    """Whether the derivations outnumber the electrodes against a shared reference."""
    chained = sum(derivation(text) is not None for k, text in meant.items() if k not in heads)
    # A net's A1-B2 or depth electrodes' C3-C4 look like sites here and there, but mostly do not.
    paired = sum("-" in text for text in meant.values())
    referential = sum(canonical_name(head) is not None for head in heads.values())
    return chained > referential and chained > paired / 3


def _numbered_sensors(meant: Mapping[str, str], montage: str) -> dict[str, str]:
    """A named net's sensor for each label that is only a number."""
    numbers = {label: channel_number(text) for label, text in meant.items() if "EXG" not in text}
    sensors = load_net(montage).montage.ch_names if montage in NETS else ()
    return {
        label: sensors[number - 1] if number <= len(sensors) else f"E{number}"
        for label, number in numbers.items()
        if number
    }


def _heads(meant: Mapping[str, str]) -> dict[str, str]:
    """The electrode in each label, without the bipolar channels."""
    parts = {label: split_label(text) for label, text in meant.items()}
    referential = ("", "REFERENCE", _shared_reference(meant))
    return {label: head for label, (head, tail) in parts.items() if tail in referential}


def _shared_reference(meant: Mapping[str, str]) -> str | None:
    """What most labels end in, as `F3-Cz, F4-Cz, ...` do. They are no bipolar chain."""
    parts = map(split_label, meant.values())
    against = Counter(tail for head, tail in parts if canonical_name(head))
    shared = [tail for tail, count in against.items() if count > max(1, against.total() / 2)]
    return next(filter(None, shared), None)


def _own_site(head: str, net: Net) -> str:
    """The site of a channel that has a 10-10 name among a net's numbers.

    On a BioSemi cap, A1 and C3 are sensors, and neither an ear nor a central site.
    """
    is_sensor = net.montage.system.startswith("biosemi") and NUMBERED.fullmatch(head)
    return "" if is_sensor else canonical_name(head) or ""
