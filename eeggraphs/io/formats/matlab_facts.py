"""What the other variables of a MATLAB file say about its matrix: rate, names and events."""

import re
from typing import Any

import mne
import numpy as np

from eeggraphs.electrodes.names import are_generic
from eeggraphs.io import remarks
from eeggraphs.io.events.annotations import FLAW, REJECTED, epoch_bounds
from eeggraphs.io.events.clock import Clock
from eeggraphs.io.formats.stated_rate import RATE_NAME
from eeggraphs.io.values import as_name

TIMES = re.compile(r"t|times?|time_?stamps?", re.IGNORECASE)
_RATE = re.compile(rf"(eeg_?)?({RATE_NAME}|sr|rate)", re.IGNORECASE)
_PERHAPS_RATE = re.compile(r"sf|freq(uency)?|hz", re.IGNORECASE)
_NAMES = re.compile(
    r"(eeg_?)?(labels?|clab|ch(an|annel)?_?(names?|labels?)|channels|electrodes)", re.IGNORECASE
)
PER_TRIAL = {"trial", "y", "artifacts"}
"""The vectors in which BNCI's files have each trial's first sample, class and rejection."""


class Surroundings:
    """The fields around a matrix.

    Args:
        name: The matrix's dotted name.
        fields: By dotted name, the values of the structs' fields and of the small variables.
    """

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.scope = name[: name.rfind(".") + 1]
        self.fields = dict(sorted(fields.items(), key=lambda own: not self._is_near(own[0])))

    def rate(self, given: float | None) -> float | None:
        """The rate that is plainly the matrix's. Any other counts only where none is `given`."""
        rates = {key: float(np.ravel(v)[0]) for key, v in self.fields.items() if _is_positive(v)}
        plain = [key for key in rates if _RATE.fullmatch(_last(key))]
        if near := [key for key in plain if self._is_near(key)]:
            return rates[max(near, key=lambda key: key.count("."))]
        others = plain or [key for key in rates if _PERHAPS_RATE.fullmatch(_last(key))]
        if given is None and len({rates[key] for key in others}) == 1:
            remarks.note(f"The rate is taken from '{others[0]}': {rates[others[0]]:g} Hz.")
            return rates[others[0]]
        if given is not None and others and given not in (rates[key] for key in others):
            key = others[0]
            remarks.note(f"Is '{key}', {rates[key]:g}, its rate? The given {given:g} Hz is used.")
        return None

    def clock(self, shape: tuple[int, ...]) -> Clock | None:
        """From a vector beside the matrix that has a time for each sample."""
        for key, value in self.fields.items():
            is_vector = isinstance(value, np.ndarray) and value.dtype.kind in "fiu"
            fits = is_vector and len(shape) == 2 and value.size == max(shape) > 2
            if fits and self._is_near(key) and TIMES.fullmatch(_last(key)):
                return Clock(value.ravel().astype(float))
        return None

    def names(self, shape: tuple[int, ...]) -> list[str] | None:
        """The channels' names, if a list of them fits the matrix."""
        lists = [own for key, own in self.fields.items() if _NAMES.fullmatch(_last(key))]
        found = map(_labels, [self._column("chanlocs", "labels"), *lists])
        return next((own for own in found if len(own) in shape and not are_generic(own)), None)

    def annotate(self, raw: mne.io.BaseRaw) -> None:
        """Add the events of EEGLAB's struct, its boundaries among them, and BNCI's trials."""
        events = zip(self._column("event", "type"), self._column("event", "latency"), strict=False)
        for kind, latency in events:
            if np.size(kind) == 1 and _is_positive(latency):
                raw.annotations.append((latency - 1) / raw.info["sfreq"], 0.0, as_name(kind))
        self._annotate_trials(raw)

    def _annotate_trials(self, raw: mne.io.BaseRaw) -> None:
        starts, codes, rejected = (self._vector(name) for name in ("trial", "y", "artifacts"))
        lengths, epochs = np.zeros(len(starts)), np.array(epoch_bounds(raw))
        if len(epochs) > 1 and len(epochs) in (len(codes), len(rejected)):  # They are cut already.
            starts, lengths = epochs[:, 0] + 1, np.diff(epochs)[:, 0]
        elif not len(starts) or (len(starts) > 1 and np.median(np.diff(starts)) < 2):
            return  # It only numbers them.
        elif not ((starts >= 1) & (starts <= raw.n_times)).all():
            remarks.note(
                "Its field `trial` is not used, since it is not of samples counted from 1."
            )
            return
        classes = _labels(self.fields.get(f"{self.scope}classes"))
        class_of = {str(code): name for code, name in enumerate(classes, start=1)}
        names = list(map(as_name, codes.tolist())) if len(codes) == len(starts) else []
        names = [f"{class_of[own]}/{own}" if own in class_of else own or "trial" for own in names]
        flags = rejected if len(rejected) == len(starts) else np.zeros(len(starts))
        extras = [{FLAW: REJECTED} if flag > 0 else {} for flag in flags]
        onsets, lengths = (starts - 1) / raw.info["sfreq"], lengths / raw.info["sfreq"]
        raw.annotations.append(onsets, lengths, names or ["trial"] * len(starts), extras=extras)

    def _vector(self, name: str) -> np.ndarray:
        """The numbers in a field beside the matrix; empty if it has no such field."""
        value = self.fields.get(self.scope + name, ())
        array = np.asarray(() if isinstance(value, list) else value).squeeze()
        is_vector = array.ndim < 2 and array.dtype.kind in "fiub"
        return array.ravel().astype(float) if is_vector else np.empty(0)

    def _is_near(self, key: str) -> bool:
        """Whether a field is in the matrix's struct, or in one that holds that."""
        return self.scope.startswith(key[: key.rfind(".") + 1])

    def _column(self, struct: str, field: str) -> list[Any]:
        """A field of each item in an array of structs beside the matrix."""
        pattern = re.compile(rf"{re.escape(self.scope)}{struct}\.(\d+\.)?{field}")
        values = [own for key, own in self.fields.items() if pattern.fullmatch(key)]
        return values[0] if len(values) == 1 and isinstance(values[0], list) else values


def _last(key: str) -> str:
    return key.rpartition(".")[2]


def _is_positive(value: Any) -> bool:
    array = np.asarray(value, dtype=object if isinstance(value, list) else None)
    return array.size == 1 and array.dtype.kind in "fiu" and bool(0 < array.item() < np.inf)


def _labels(value: Any) -> list[str]:
    items = list(value) if isinstance(value, list) or np.ndim(value) == 1 else []
    texts = [item.strip() for item in items if isinstance(item, str)]
    return texts if len(texts) == len(items) == len(set(texts)) else []
