"""One unit for each file or array, and none that is a toss-up within a cohort."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eeggraphs.errors import listing
from eeggraphs.io import Recording
from eeggraphs.preprocess import quality

# Amplitudes that are closer than this are more likely in one unit than in two.
_SAME_UNIT = 1000**0.5
_OTHER_UNIT = 300


class Scale(NamedTuple):
    """The amplitude of a file or array as it was read, and what it is multiplied by."""

    amplitude_uv: float
    factor: float


def amplitude_of(recording: Recording) -> float:
    """The usual amplitude of a recording's electrodes, in microvolts."""
    data = recording.microvolts(list(recording.channels.labels))
    data[np.isinf(data)] = np.nan
    sfreq = recording.raw.info["sfreq"]
    return quality.usual_amplitude(quality.amplitudes(data, quality.recorded(data), sfreq))


def shared_scales(
    surveys: Mapping[str, Mapping[str, Any]], origins: Mapping[str, str], expected_uv: float | None
) -> dict[str, Scale]:
    """The scale of each recording that is a part of a file or array, which is that of the whole.

    Args:
        surveys: By path; those of parts have an `amplitude_uv`.
        origins: For each part's path, a name for the whole.
        expected_uv: `Preprocessing.amplitude_uv`.
    """
    amplitudes = defaultdict(list)
    for path, origin in origins.items():
        amplitudes[origin].append(surveys[path]["amplitude_uv"])
    scales = {}
    for origin, own in amplitudes.items():
        usual = quality.usual_amplitude(np.array(own))
        scales[origin] = Scale(usual, quality.unit_factor(usual, expected_uv))
    return {path: scales[origin] for path, origin in origins.items()}


def stray_notes(surveys: Mapping[str, Mapping[str, Any]], scales: Mapping[str, Scale]) -> list[str]:
    """A note on the parts whose amplitude is so far from their whole's that the unit may differ."""
    stray = []
    for path, whole in scales.items():
        low, high = sorted([surveys[path]["amplitude_uv"], whole.amplitude_uv])
        if 0 < _OTHER_UNIT * low < high:
            stray.append(f"{Path(path).name}: {surveys[path]['amplitude_uv']:.2g} µV")
    if not stray:
        return []
    return [
        f"{len(stray)} parts of an array or file are over {_OTHER_UNIT} times larger or smaller "
        f"than the rest ({listing(stray, 3)}), and are used so. Convert any in another unit."
    ]


def ambiguity(scales: Mapping[str, Scale]) -> str | None:
    """A message, if recordings of much the same amplitude lie on both sides of a limit."""
    ranked = sorted(scales.items(), key=lambda pair: pair[1])
    for (first, low), (second, high) in pairwise(ranked):
        if low.factor != high.factor and high.amplitude_uv < _SAME_UNIT * low.amplitude_uv:
            usual = np.median([own.amplitude_uv for own in scales.values()])
            return (
                f"The unit is ambiguous: {first} has an amplitude of {low.amplitude_uv:.3g} µV and "
                f"{second} of {high.amplitude_uv:.3g}, yet one would be multiplied by "
                f"{low.factor:g} and the other by {high.factor:g}. Correct the unit, or give all "
                f"the same with --data.preprocessing.amplitude_uv {usual:.2g}."
            )
    return None


def amplitude_to_expect(scales: Mapping[str, Scale]) -> float | None:
    """For a cohort near a limit, what keeps a model's later data on the same side of it."""
    factors = {own.factor for own in scales.values()}
    if len(factors) != 1:
        return None
    usual = np.median([own.amplitude_uv for own in scales.values()])
    for limit in quality.PLAUSIBLE_UV:
        if 1 / quality.NEAR_A_LIMIT < usual / limit < quality.NEAR_A_LIMIT:
            return limit * factors.pop()
    return None
