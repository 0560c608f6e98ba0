"""Electrode names and aliases, positions, hemispheres, regions and sensor nets."""

from eeggraphs.electrodes.identify import ChannelMap, identify_channels
from eeggraphs.electrodes.montage import Montage
from eeggraphs.electrodes.names import canonical_name
from eeggraphs.electrodes.regions import (
    LOBES,
    REGIONS,
    hemispheres,
    lobes,
    mirror_pairs,
    regions,
    select_region,
)

__all__ = [
    "LOBES",
    "REGIONS",
    "ChannelMap",
    "Montage",
    "canonical_name",
    "hemispheres",
    "identify_channels",
    "lobes",
    "mirror_pairs",
    "regions",
    "select_region",
]
