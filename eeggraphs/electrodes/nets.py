"""Sensor nets whose channels are numbered: HydroCel and BioSemi."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from eeggraphs.electrodes.hydrocel import SENSORS
from eeggraphs.electrodes.montage import Montage, on_sphere
from eeggraphs.errors import InputError

_HYDROCEL = {"hydrocel128": 128, "hydrocel256": 256}
_SIZE_BY_LAST_BANK = {"A": 32, "B": 64, "C": 128, "D": 128, "E": 160}
NUMBERED = re.compile(r"([A-H])(\d+)")
NETS = (*_HYDROCEL, "biosemi32", "biosemi64", "biosemi128", "biosemi160", "biosemi256")
# Half the distance between neighbouring 10-10 sites: any farther, and it is another site.
_SAME_SITE_METRES = 0.018


@dataclass(frozen=True)
class Net:
    """A net's sensors, the 10-10 site of those that have one, and its reference's labels."""

    montage: Montage
    sites: dict[str, str]
    aliases: dict[str, str]


def detect_net(heads: Collection[str]) -> str | None:
    """The net that a recording's labels come from, even if some channels were removed."""
    numbered = [(m[1], int(m[2])) for h in set(heads) if (m := NUMBERED.fullmatch(h))]
    banks = Counter(bank for bank, _ in numbered)
    # A3 and up are no 10-05 sites. Missing them would take BioSemi's C3 for the central one.
    # Depth electrodes are lettered and numbered too, but have fewer contacts.
    if banks["A"] >= 5 and len(numbered) >= 20 and max(number for _, number in numbered) > 24:
        last = max(bank for bank, count in banks.items() if 3 * count >= banks["A"])
        return f"biosemi{_SIZE_BY_LAST_BANK.get(last, 256)}"
    highest = max((number for bank, number in numbered if bank == "E"), default=0)
    for name, size in _HYDROCEL.items():
        if 0.8 * size < highest <= size + 1:
            return name
    if banks["A"] >= 5 or banks["E"] >= 16:
        raise InputError(
            "its channels are numbered like a sensor net's, but fit none that is known. Name the "
            "net or its positions with --data.reading.montage, such as GSN-HydroCel-65_1.0."
        )
    return None


def sites_of(name: str, present: Collection[str]) -> dict[str, str]:
    """The 10-10 site of those sensors of a net that have one.

    BioSemi's large caps have no table of equivalents. Each site takes the nearest sensor among
    those present, since datasets often keep only a chosen 64.
    """
    if not name.startswith("biosemi") or len(load_net(name).montage) <= 64:
        return load_net(name).sites
    sensors, pos = _builtin(name)
    rows = [i for i, sensor in enumerate(sensors) if sensor in present]
    return _nearest_sites([sensors[i] for i in rows], pos[rows])


@cache
def load_net(name: str) -> Net:
    """One of `NETS`."""
    if name in _HYDROCEL:
        size = _HYDROCEL[name]
        _, pos = _builtin(f"GSN-HydroCel-{size + 1}")
        sensors = [f"E{number}" for number in range(1, size + 2)]
        sites = {f"E{numbers[size == 256]}": site for site, numbers in SENSORS.items()}
        aliases = dict.fromkeys(("CZ", "VREF", "REF", "VERTEX", "E1001"), sensors[-1])
    else:
        (labels, pos), aliases = _builtin(name), {}
        sensors = [f"{'ABCDEFGH'[i // 32]}{i % 32 + 1}" for i in range(len(labels))]
        # The small caps are 10-10 caps, wired in the order that MNE lists them.
        small = len(labels) <= 64
        sites = dict(zip(sensors, labels, strict=True)) if small else _nearest_sites(sensors, pos)
    return Net(Montage(tuple(sensors), _stretch(sensors, pos, sites), name), sites, aliases)


@cache
def _builtin(name: str) -> tuple[list[str], np.ndarray]:
    positions = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
    return list(positions), on_sphere(np.array(list(positions.values())))


def _nearest_sites(sensors: list[str], pos: np.ndarray) -> dict[str, str]:
    sites, site_pos = _builtin("biosemi64")
    distance = cdist(pos, site_pos)
    pairs = zip(*linear_sum_assignment(np.minimum(distance, _SAME_SITE_METRES) ** 2), strict=True)
    return {sensors[i]: sites[j] for i, j in pairs if distance[i, j] < _SAME_SITE_METRES}


def _stretch(sensors: list[str], pos: np.ndarray, sites: dict[str, str]) -> np.ndarray:
    """Scale angles from the vertex to fit the 10-10 sites: makers put the equator elsewhere."""
    polar = np.arctan2(np.hypot(pos[:, 0], pos[:, 1]), pos[:, 2])
    azimuth = np.arctan2(pos[:, 1], pos[:, 0])
    have = polar[[sensors.index(sensor) for sensor in sites]]
    want = np.linalg.norm(Montage.standard(sites.values()).flat(), axis=1) * np.pi / 2
    polar = polar * (have @ want) / (have @ have)
    ring = np.sin(polar)
    return on_sphere(np.stack([ring * np.cos(azimuth), ring * np.sin(azimuth), np.cos(polar)], 1))
