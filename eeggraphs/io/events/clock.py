"""The time stamps beside a recording's samples: the rate that they give, and the pauses."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from eeggraphs.errors import InputError
from eeggraphs.io import remarks
from eeggraphs.io.events.annotations import FLAW, IN_DROPOUT

CLOCK = re.compile(
    r"((date|elapsed|lsl|unix|sample)[ _]?)?(times?([ _]?stamps?)?|ts?|secs?|seconds)"
    r"([ _(\[]+(?P<unit>[muµ]?s)(ec(onds)?)?[)\]]?|:(?P<rate>[\d.]+) ?Hz)?",
    re.IGNORECASE,
)
_SECONDS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_TIME_OF_DAY = r"\s*\d\d?:\d\d:\d\d\.\d+\s*"
LOWEST_RATE = 20
_PAUSE_SECONDS = 0.5
_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024])


@dataclass(frozen=True, eq=False)
class Clock:
    """A stamp for each sample.

    Attributes:
        stamps: In any unit.
        unit: That unit in seconds, if it is known.
    """

    stamps: np.ndarray
    unit: float | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Clock | None":
        """From the first column that is named so, or that holds times under no name."""
        for name, cells in frame.items() if len(frame) > 2 else ():
            if not (named := CLOCK.fullmatch(str(name))) and not _is_unnamed_clock(cells, name):
                continue
            if not is_numeric_dtype(cells):
                if (seconds := _seconds(cells)).notna().mean() > 0.9:
                    return cls(seconds.to_numpy(dtype=float), 1.0)
            elif (cells.diff() < 0).mean() < 0.25:
                stated = (named and named["unit"]) or ""
                return cls(cells.to_numpy(dtype=float), _SECONDS.get(stated.lower()))
        return None

    @cached_property
    def _ticks(self) -> tuple[float, np.ndarray]:
        """The usual rise of the stamps, and all their steps outside pauses."""
        steps, span = np.diff(self.stamps), min(len(self.stamps) - 1, 64)
        tick = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        # Headsets stamp their samples in bursts, so single steps vary.
        longest = max(3 * tick, np.nanmedian(self.stamps[span:] - self.stamps[:-span]))
        return tick, steps[np.abs(steps) <= longest]

    @property
    def step(self) -> float:
        """How far the stamps advance for a sample; 0 if they do not."""
        return max(0.0, float(self._ticks[1].mean())) if len(self._ticks[1]) else 0.0

    def rate(self) -> float | None:
        """The rate in Hz, with a note, unless the stamps only count samples or are too coarse."""
        if not self.step or (self.step == 1 and self.unit is None) or self._coarseness > 0.01:
            return None
        rate = 1 / (self.step * (self.unit or 1))
        if self.unit is None:  # Only one power of 1,000 gives a rate that EEG has.
            rate = rate / 1000 ** np.floor(np.log10(rate / LOWEST_RATE) / 3)
        if rate < LOWEST_RATE:
            raise InputError(
                f"its time stamps give {rate:.3g} rows a second, too few for a signal. Export "
                "every sample."
            )
        nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
        sfreq = nearest if abs(nearest / rate - 1) < 0.005 else round(float(rate), 2)
        remarks.note(f"The rate is taken from the time stamps: {sfreq:g} Hz.")
        return sfreq

    def check(self, sfreq: float) -> None:
        """Refuse a rate that the stamps contradict."""
        if not self.step or (self.step == 1 and self.unit is None) or self._coarseness > 0.5:
            return
        error = np.log10(self.step * sfreq * (self.unit or 1))
        error = error if self.unit else (error + 1.5) % 3 - 1.5
        # Stamps that come in bursts also hide lost packets, so they are held to less.
        allowed = 0.01 if self._ticks[1].std() < self.step / 2 else 0.047
        if abs(error) > np.log10(1 + allowed + 2 * self._coarseness):
            raise InputError(
                f"its time column advances by {self.step:.6g} for each sample, which does not fit "
                f"{sfreq:g} Hz. Correct --data.reading.sfreq, or export every sample."
            )

    def pauses(self, sfreq: float) -> np.ndarray:
        """For each sample but the first, whether the stamps jump by half a second before it."""
        steps = np.diff(self.stamps)
        longest = max(_PAUSE_SECONDS * self.step * sfreq, 1.5 * self._ticks[0])
        return (np.abs(steps) > longest) & (self.step > 0)

    def annotate(self, raw: mne.io.BaseRaw) -> None:
        """Add a boundary for each pause."""
        for place in np.flatnonzero(self.pauses(raw.info["sfreq"])) + 1:
            raw.annotations.append(place / raw.info["sfreq"], 0.0, "EDGE boundary")

    def markers(
        self, times: Sequence[float], names: Sequence[str], sfreq: float
    ) -> mne.Annotations:
        """Markers at these times on this clock. One at a time without signal has a flaw."""
        moments, last = np.asarray(times, dtype=float), len(self.stamps) - 1
        after = np.searchsorted(self.stamps, moments - self.step / 2)
        follows_gap = np.r_[True, self.pauses(sfreq), True][after]
        places = np.minimum(after, last)
        in_gap = follows_gap & (np.abs(self.stamps[places] - moments) > self.step)
        extras = [{FLAW: IN_DROPOUT} if own else {} for own in in_gap]
        return mne.Annotations(places / sfreq, np.zeros(len(places)), list(names), extras=extras)

    @property
    def _coarseness(self) -> float:
        return self._ticks[0] / (self.step * len(self._ticks[1]))


def _seconds(texts: pd.Series) -> pd.Series:
    """Dates or times of day as seconds from the first; NaN for any other text."""
    parts = texts.astype(str).str.extract(r"^\s*(\d+):(\d\d[.,]\d+)\s*$")
    if parts[0].notna().mean() > 0.9:  # Minutes and seconds, as a spreadsheet rewrites a time.
        return 60 * parts[0].astype(float) + parts[1].str.replace(",", ".").astype(float)
    with warnings.catch_warnings(action="ignore"):  # It says when it has no one format.
        times = pd.to_datetime(texts, errors="coerce", utc=True)
        if times.isna().mean() > 0.01:  # Whole seconds may be written without a fraction.
            times = pd.to_datetime(texts, errors="coerce", utc=True, format="mixed")
    return (times - times.min()).dt.total_seconds()


def _is_unnamed_clock(cells: pd.Series, name: object) -> bool:
    if isinstance(name, str) or is_numeric_dtype(cells):
        return is_unix_time(cells, name)
    return bool(cells.head(50).astype(str).str.fullmatch(_TIME_OF_DAY).any())


def is_unix_time(cells: pd.Series, name: object) -> bool:
    """Whether a column without a name counts seconds or milliseconds since 1970."""
    if isinstance(name, str) or not is_numeric_dtype(cells):
        return False
    return any(cells.dropna().between(unit * 1e9, unit * 4e9).mean() > 0.9 for unit in (1, 1000))
