"""Put into words how recordings differ from the training data."""

from collections.abc import Iterator

import numpy as np

from eeggraphs.features.bands import BANDS, band_edges
from eeggraphs.training.familiarity.profile import Profile

_ORDINARY = 0.8  # The mean size of a standard normal value.


def main_cause(profile: Profile, z: np.ndarray) -> str:
    """The group of values that matches the differences best, with what to check.

    Args:
        profile: What the values are.
        z: The z-scores of the unfamiliar recordings, with NaN for values that do not count.
    """
    varies, z = ~np.isnan(z).all(axis=0), np.nan_to_num(z)
    shift, size = z.mean(axis=0), np.abs(z).mean(axis=0)
    # A group's sum over the root of its size grows with the cosine between it and the differences.
    match = {}
    if (is_power := profile.meanings["is_power"].to_numpy() & varies).any():
        levels = z[:, is_power].mean(axis=1)  # Only a common direction counts for the amplitude.
        level = np.abs(levels).mean()
        how = _direction(levels.mean()) if abs(levels.mean()) > level / 2 else "higher or lower"
        text = (
            f"the overall amplitude, which is {how}. Check the unit (--data.reading.unit), the "
            "amplifier's gain and the people's age"
        )
        match[text] = (level - _ORDINARY) * np.sqrt(is_power.sum())
    for text, members in _groups(profile, shift):
        if (group := members & varies).any():
            own = (size[group] - _ORDINARY).sum() / np.sqrt(group.sum())
            match[text] = max(own, match.get(text, own))
    return max(
        match,
        key=match.__getitem__,
        default="that they have none of the values or nodes of training",
    )


def _groups(profile: Profile, shift: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    feature, band, node, other, is_power = (own.to_numpy() for _, own in profile.meanings.items())
    is_coupling = (other != "") & ~is_power
    for name, members in _bands(sorted(set(band) - {""})).items():
        group = np.isin(band, members) & ~is_coupling
        powers = shift[group & is_power]
        how = f", whose power is {_direction(powers.mean())}" if len(powers) else ""
        text = f"the {name} band{how}. Check the filters, any noise and the people's state"
        yield text, group
        if len(members) < len(set(band) - {""}):
            yield text, np.isin(band, members)
    kind = "electrode" if profile.signature.electrodes else "node"
    for name in sorted(set(node) - {""}):
        text = f"the {kind} {name}. Check its signal and its name"
        yield text, (node == name) & (other == "")
        yield text, (node == name) | (other == name)
    for name in sorted(set(feature) - {""}):
        group = feature == name
        how = _direction(shift[group].mean())
        yield f"the feature '{name}', which is {how}. Check its unit and how it was made", group
    remedy = "Check the reference, their order, and whether some were interpolated"
    yield f"the coupling between the {kind}s. {remedy}", is_coupling


def _bands(names: list[str]) -> dict[str, list[str]]:
    """Each band by itself, and each of the usual bands with the narrower ones inside it."""
    bands = {f"{name} Hz": [name] for name in names if name not in BANDS}
    edges = {name: band_edges(name) for name in names}
    for usual, (low, high) in BANDS.items():
        bands[usual] = [name for name in names if low <= edges[name][0] < edges[name][1] <= high]
    return bands


def _direction(shift: float) -> str:
    return "higher" if shift > 0 else "lower"
