"""Cut a signal into windows, reject the bad ones and normalise the rest."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from eeggraphs.preprocess.settings import Preprocessing

_SHORTEST_SECONDS = 0.5
_ODD_SHARE, _ODD_SPREADS = 0.05, 4
_STRAY_SHARE = 0.25


def window_starts(samples: int, settings: Preprocessing) -> np.ndarray:
    """The first sample of each whole window in a span."""
    return np.arange(0, samples - settings.window_samples + 1, settings.step_samples)


def trial_starts(
    samples: int, trials: np.ndarray, settings: Preprocessing
) -> tuple[np.ndarray, np.ndarray]:
    """The first sample of each window that lies in a span and in a trial, and that trial's index.

    Args:
        samples: The span's length.
        trials: Each trial's start and stop, in seconds from the span's beginning.
        settings: The windows.
    """
    first = np.round(trials[:, 0] * settings.sfreq).astype(int)
    last = first + np.floor(np.diff(trials)[:, 0] * settings.sfreq + 1e-6).astype(int)
    # Rounding must not cost a trial that just fills its span its only window.
    nudge = (first == -1).astype(int) - ((last == samples + 1) & (first > 0))
    first, last = (first + nudge).clip(0), (last + nudge).clip(max=samples)
    inside = np.flatnonzero(last - first >= settings.window_samples)
    starts = [first[i] + window_starts(last[i] - first[i], settings) for i in inside]
    return np.concatenate([np.empty(0, int), *starts]), inside.repeat([len(s) for s in starts])


def baseline_levels(signal: np.ndarray, spans: np.ndarray, sfreq: float) -> np.ndarray:
    """`[spans, channels]`: the mean from each start to each stop in seconds, with both, as in MNE.

    It is NaN for a span that reaches beyond the signal.
    """
    levels = np.full((len(spans), len(signal)), np.nan, np.float32)
    for row, (first, last) in enumerate(np.round(spans * sfreq).astype(int)):
        if first >= -1 and last <= signal.shape[1] + 1:
            levels[row] = signal[:, max(first, 0) : last + 1].mean(axis=1)
    return levels


def odd_lengths(seconds: Sequence[float]) -> np.ndarray:
    """A mask of the few trials that are far shorter than the others' spread explains."""
    lengths = np.array(seconds)
    if not len(lengths):
        return np.zeros(0, dtype=bool)
    usual = np.quantile(lengths, 0.5, method="higher")
    spread = np.quantile(np.abs(lengths - usual), 0.5, method="lower")
    is_short = lengths < min(usual - _ODD_SPREADS * spread, 0.99 * usual)
    ranks = lengths.argsort(kind="stable").argsort()
    return is_short & (ranks < max(1, int(_ODD_SHARE * len(lengths))))


def stray_lengths(seconds: Sequence[float], window_seconds: float) -> np.ndarray:
    """A mask of the trials that hold no window and are under half the usual length, if few are.

    Where the others' lengths vary widely, their spread explains any length.
    """
    lengths = np.array(seconds)
    if not len(lengths):
        return np.zeros(0, dtype=bool)
    is_short = lengths < min(window_seconds, np.median(lengths) / 2)
    return is_short & (is_short.sum() <= max(1, _STRAY_SHARE * len(lengths)))


def fitted_to_trials(
    settings: Preprocessing, seconds: Collection[float]
) -> tuple[Preprocessing, list[str]]:
    """The settings with windows that trials of these lengths hold, and notes on that."""
    if not seconds:
        return settings, []
    # A stray short event must not make every window too short for any feature.
    shortest_used = min(_SHORTEST_SECONDS, float(np.median(list(seconds))))
    lengths = {math.floor(own * settings.sfreq + 1e-6) for own in seconds if own >= shortest_used}
    if min(lengths) < settings.window_samples:
        fitted = replace(settings, window_seconds=min(lengths) / settings.sfreq)
        note = (
            f"A trial is shorter than a window of {settings.window_seconds:g} s. Such a trial is "
            f"one window, so the windows are {fitted.window_seconds:g} s long."
        )
        usual = float(np.median(list(seconds)))
        if usual > 1.25 * fitted.window_seconds:
            note = (
                f"The shortest trials cut every window from {settings.window_seconds:g} s to "
                f"{fitted.window_seconds:g} s, though the median trial lasts {usual:g} s. To keep "
                "longer windows, leave out the short events, or give all one length with "
                "--data.trials.tmax."
            )
        return fitted, [note]
    rest = (max(lengths) - settings.window_samples) % settings.step_samples
    if len(lengths) == 1 and rest > max(lengths) / 20:
        note = (
            f"The last {rest / settings.sfreq:g} s of each trial fit in no window. To use them, "
            "change --data.preprocessing.window_seconds or overlap."
        )
        return settings, [note]
    return settings, []


def spread(groups: np.ndarray, most: int | None) -> np.ndarray:
    """The places of at most so many windows of each group, evenly spread. `groups` is sorted."""
    places = np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1)
    for i, own in enumerate(places):
        if most is not None and len(own) > most:
            places[i] = own[np.linspace(0, len(own) - 1, most).round().astype(int)]
    return np.concatenate(places)


def too_large(windows: np.ndarray, sound: np.ndarray, settings: Preprocessing) -> np.ndarray:
    """A mask of the windows that pass a rejection threshold. The `sound` ones set the standard."""
    peak_to_peak = np.ptp(windows, axis=-1)
    limit = np.full(windows.shape[1], settings.reject_uv or np.inf)
    if settings.reject_ratio is not None and sound.any():
        usual = np.median(peak_to_peak[sound], axis=0)
        # A channel that is all but flat, such as the reference, sets no standard of its own.
        limit = np.minimum(limit, settings.reject_ratio * np.maximum(usual, np.median(usual) / 4))
    return (peak_to_peak > limit).any(axis=1)


def normalize(windows: np.ndarray, how: str) -> np.ndarray:
    """Divide by the root mean square of the `recording` or of each `channel`."""
    if how == "none":
        return windows
    power = np.square(windows).mean(axis=(0, 2), dtype=float)
    if how == "recording":
        power[:] = power.mean()
    scale = np.where(power > 1e-12 * power.max(), np.sqrt(power), 1.0)
    return windows / scale[:, None].astype(windows.dtype)
