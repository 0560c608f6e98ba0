"""A set of named electrodes with their positions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from eeggraphs.electrodes.names import canonical_name, standard_positions
from eeggraphs.errors import InputError, listing

HEAD_RADIUS = 0.095
STANDARD = "10-05"


@dataclass(frozen=True, eq=False)
class Montage:
    """Electrodes on a spherical head.

    Attributes:
        ch_names: The electrodes' names.
        pos: `[electrodes, 3]`, in metres: x to the right, y to the nose, z up.
        system: The naming system. `E11` is a different place on each sensor net, so names are
            comparable only within one system.
    """

    ch_names: tuple[str, ...]
    pos: np.ndarray
    system: str = STANDARD

    @classmethod
    def standard(cls, ch_names: Iterable[str]) -> "Montage":
        """The 10-05 sites behind the given labels, in the given order."""
        labels, known = list(ch_names), standard_positions()
        names = [canonical_name(label) or label for label in labels]
        if strange := [name for name in names if name not in known]:
            raise InputError(
                f"Not scalp electrodes of the 10-05 system: {listing(strange)}. "
                "Leave them out, or give a montage."
            )
        return cls(tuple(names), np.array([known[name] for name in names]).reshape(-1, 3))

    @classmethod
    def from_spec(cls, spec: dict[str, Any]) -> "Montage":
        """The inverse of `spec`."""
        return cls(tuple(spec["ch_names"]), np.array(spec["pos"], dtype=float), spec["system"])

    def spec(self) -> dict[str, Any]:
        """The montage as plain values."""
        return {"ch_names": list(self.ch_names), "pos": self.pos.tolist(), "system": self.system}

    def __len__(self) -> int:
        return len(self.ch_names)

    def index(self, ch_names: Iterable[str]) -> list[int]:
        """The row of each named electrode."""
        return [self.ch_names.index(name) for name in ch_names]

    def pick(self, ch_names: Sequence[str]) -> "Montage":
        """The named electrodes, in the given order."""
        return Montage(tuple(ch_names), self.pos[self.index(ch_names)], self.system)

    def ordered(self) -> "Montage":
        """The electrodes from front to back and left to right, whatever order they came in."""
        order = np.lexsort(
            (np.array(self.ch_names), self.pos[:, 0].round(4), -self.pos[:, 1].round(4))
        )
        return self.pick([self.ch_names[i] for i in order])

    def union(self, other: "Montage") -> "Montage":
        """These electrodes, followed by those that only `other` has."""
        extra = other.pick([name for name in other.ch_names if name not in self.ch_names])
        pos = np.concatenate([self.pos, extra.pos])
        return Montage(self.ch_names + extra.ch_names, pos, self.system)

    def flat(self) -> np.ndarray:
        """`[electrodes, 2]`: the azimuthal equidistant projection, with the equator at radius 1."""
        x, y, z = self.pos.T
        radius, azimuth = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        return np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth)], axis=1)

    def to_info(self, sfreq: float) -> mne.Info:
        """An MNE `Info` with these electrodes and their positions."""
        info = mne.create_info(list(self.ch_names), sfreq, "eeg")
        positions = dict(zip(self.ch_names, self.pos, strict=True))
        return info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"))


def on_sphere(pos: np.ndarray) -> np.ndarray:
    """Move positions along their rays from the origin onto the head's sphere."""
    return HEAD_RADIUS * pos / np.linalg.norm(pos, axis=1, keepdims=True)
