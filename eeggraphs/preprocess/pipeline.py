"""Run the steps of preprocessing on one recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from eeggraphs.electrodes import Montage
from eeggraphs.electrodes.bipolar import BIPOLAR
from eeggraphs.errors import InputError, listing
from eeggraphs.io import Recording
from eeggraphs.io.events.annotations import epoch_bounds
from eeggraphs.io.files import naming
from eeggraphs.preprocess.channels import load_channels
from eeggraphs.preprocess.filters import resample_and_filter
from eeggraphs.preprocess.ica import remove_artifacts
from eeggraphs.preprocess.quality import line_noise_db
from eeggraphs.preprocess.settings import Preprocessing
from eeggraphs.preprocess.spans import is_bad, is_break, split_at_boundaries, wanted_samples
from eeggraphs.preprocess.windows import (
    baseline_levels,
    normalize,
    spread,
    too_large,
    trial_starts,
    window_starts,
)


@dataclass(frozen=True)
class Windows:
    """The clean windows of one recording.

    Attributes:
        data: `[windows, electrodes, times]`, float32, in microvolts unless normalised.
        montage: The electrodes.
        sfreq: The sampling rate in Hz.
        report: What was done, as plain values: each window's start in seconds (`starts`), the
            number `rejected`, the electrodes `interpolated` and why, and more.
    """

    data: np.ndarray
    montage: Montage
    sfreq: float
    report: dict[str, Any]


def preprocess(
    recording: Recording,
    settings: Preprocessing | None = None,
    montage: Montage | None = None,
    trials: Sequence[tuple[float, ...]] | None = None,
    unit_factor: float | None = None,
) -> Windows:
    """Turn a recording into clean windows.

    Args:
        recording: It is left unchanged.
        settings: The steps.
        montage: The electrodes to return, in this order; any that the recording lacks are
            interpolated. By default, its own.
        trials: Cut windows only from these stretches, each a start and a stop in seconds, once
            the whole signal is filtered. The report's `trials` then gives each window's. Two
            more times after those are the span whose mean is subtracted, as a baseline.
        unit_factor: What to multiply the samples by. By default their amplitude decides.
    """
    with naming(recording.name):
        montage = montage or recording.channels.montage
        return _run(recording, settings or Preprocessing(), montage, trials, unit_factor)


def _run(
    recording: Recording,
    settings: Preprocessing,
    montage: Montage,
    trials: Sequence[tuple[float, ...]] | None,
    unit_factor: float | None,
) -> Windows:
    raw, sfreq = recording.raw, recording.raw.info["sfreq"]
    _check_fit(recording, settings, montage)
    wanted = wanted_samples(raw, settings)
    epochs = epoch_bounds(raw)
    if (longest_epoch := max(b - a for a, b in epochs) / sfreq) <= (settings.tmin or 0):
        what = "each of its epochs is at most" if len(epochs) > 1 else "it is"
        raise InputError(f"{what} {longest_epoch:g} s long. Lower --data.preprocessing.tmin.")
    _long_enough(raw, wanted, settings)
    channels = load_channels(recording, montage, wanted, settings, unit_factor)
    montage = montage.pick([name for name in montage.ch_names if name not in channels.dropped])
    spans = _long_enough(raw, channels.finite, settings)

    longest = slice(*max(spans, key=lambda span: span[1] - span[0]))
    line_noise = line_noise_db(channels.data[:, longest], sfreq)
    signals = [
        channels.mixing @ resample_and_filter(channels.data[:, start:stop], sfreq, settings)
        for start, stop in spans
    ]
    removed = 0
    if settings.ica:
        clean, removed = remove_artifacts(np.concatenate(signals, axis=1), montage, settings.sfreq)
        signals = np.split(clean, np.cumsum([s.shape[1] for s in signals])[:-1], axis=1)

    offsets = [start / sfreq for start, _ in spans]
    windows, seconds, owners = _cut(signals, offsets, settings, trials)

    bounds = np.round((seconds[:, None] + [0, settings.window_seconds]) * sfreq).astype(int)
    stuck = np.array([channels.stuck[start:stop].any() for start, stop in bounds], dtype=bool)
    large = too_large(windows, ~stuck, settings)
    keep = np.flatnonzero(~stuck & ~large)
    if not len(keep):
        raise InputError(_all_rejected(windows, stuck, settings))
    rejected = len(windows) - len(keep)
    trial_count = 1 if trials is None else len(trials)
    counts = [np.bincount(part, minlength=trial_count) for part in (owners, owners[stuck | large])]
    keep = keep[spread(owners[keep], settings.max_windows)]
    report = {
        "starts": seconds[keep].tolist(),
        "rejected": rejected,
        "rejected_share": rejected / len(windows),
        "window_counts": np.column_stack(counts).tolist(),
        "unused_seconds": (raw.n_times - sum(stop - start for start, stop in spans)) / sfreq,
        "interpolated": channels.interpolated,
        "kept_bad": channels.kept_bad,
        "unit_factor": channels.unit_factor,
        "cropped_epochs": len(epochs) > 1 and bool(settings.tmin or settings.tmax),
        "amplitude_uv": channels.amplitude_uv,
        "reference": channels.reference,
        "possible_reference": channels.possible_reference,
        "ica_removed": removed,
        "line_noise_db": line_noise,
    }
    if settings.channels == "own":
        report |= {"electrodes": list(montage.ch_names), "dropped": channels.dropped}
    if trials is not None:
        report["trials"] = owners[keep].tolist()
    return Windows(normalize(windows[keep], settings.normalize), montage, settings.sfreq, report)


def _all_rejected(windows: np.ndarray, stuck: np.ndarray, settings: Preprocessing) -> str:
    """Why no window is left, with only the advice that bears on that."""
    causes = []
    if stuck.any():
        causes.append(f"{stuck.sum()} as clipped or flat for a while")
    if stuck.all():
        remedy = "lower --data.preprocessing.window_seconds to fit between those places"
    else:
        sizes = np.ptp(windows[~stuck], axis=-1).max(axis=-1)
        causes.append(f"{len(sizes)} as too large (the least spans {sizes.min():.0f} µV)")
        over = sizes.min() > (settings.reject_uv or np.inf)
        remedy = f"raise --data.preprocessing.{'reject_uv' if over else 'reject_ratio'}"
    return (
        f"all {len(windows)} windows were rejected: {' and '.join(causes)}. Leave the recording "
        f"out, or {remedy}."
    )


def _cut(
    signals: list[np.ndarray],
    offsets: list[float],
    settings: Preprocessing,
    trials: Sequence[tuple[float, ...]] | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The windows of spans that begin at these times, with each one's start and its trial."""
    pieces, times, owners = [], [], []
    for offset, signal in zip(offsets, signals, strict=True):
        if trials is None:
            starts = window_starts(signal.shape[1], settings)
            own = np.zeros_like(starts)
        else:
            starts, own = trial_starts(signal.shape[1], np.array(trials) - offset, settings)
        index = starts[:, None] + np.arange(settings.window_samples)
        piece = signal.astype(np.float32)[:, index].swapaxes(0, 1)
        if trials is not None and len(trials[0]) > 2:
            levels = baseline_levels(signal, np.array(trials)[own, 2:] - offset, settings.sfreq)
            known = ~np.isnan(levels[:, 0])
            piece, starts, own = (piece - levels[..., None])[known], starts[known], own[known]
        pieces.append(piece)
        times.append(offset + starts / settings.sfreq)
        owners.append(own)
    windows, seconds, trial = (np.concatenate(parts) for parts in (pieces, times, owners))
    if not len(windows):
        raise InputError(
            f"none of its trials holds a window of {settings.window_seconds:g} s. Boundaries, bad "
            "spans and the end of an epoch or of the recording cut a trial. Correct "
            "--data.trials.tmin and tmax; a trained model needs trials as long as its windows."
        )
    order = slice(None) if trials is None else np.argsort(trial, kind="stable")
    return windows[order], seconds[order], trial[order]


def _check_fit(recording: Recording, settings: Preprocessing, montage: Montage) -> None:
    sfreq, system = recording.raw.info["sfreq"], recording.channels.montage.system
    if (system == BIPOLAR) != (montage.system == BIPOLAR):
        raise InputError(
            f"its montage is {system}, where {montage.system} is needed. "
            "Use recordings of one kind."
        )
    if system != montage.system:
        raise InputError(
            f"its electrodes are those of {system}, where {montage.system} is needed. Map nets "
            "to 10-10 with --data.reading.map_to_10_10 true, or use recordings of one net."
        )
    if settings.h_freq is not None and settings.h_freq >= sfreq / 2:
        raise InputError(
            f"the band-pass reaches {settings.h_freq:g} Hz, and the Nyquist frequency of this "
            f"recording is {sfreq / 2:g} Hz. Lower --data.preprocessing.h_freq."
        )


def _long_enough(
    raw: mne.io.BaseRaw, usable: np.ndarray, settings: Preprocessing
) -> list[tuple[int, int]]:
    """The unbroken stretches of usable samples that hold a window."""
    spans, sfreq = split_at_boundaries(raw, usable, settings), raw.info["sfreq"]
    need = settings.window_samples / settings.sfreq * sfreq - 1e-6
    if kept := [(start, stop) for start, stop in spans if stop - start >= need]:
        return kept
    longest = max((stop - start for start, stop in spans), default=0) / sfreq
    message = (
        f"its longest usable stretch, {longest:.3g} s, is shorter than a window of "
        f"{settings.window_seconds:g} s (boundaries, bad spans and NaN end a stretch). Lower "
        "--data.preprocessing.window_seconds, or leave the recording out."
    )
    if settings.condition is not None and settings.condition_end is None:
        message += (
            " Any other marker ends the condition, unless --data.preprocessing.condition_end "
            "names the one that does."
        )
    names = sorted(set(map(str, raw.annotations.description)))
    if bad := [name for name in names if is_bad(name, settings) and not is_break(name)]:
        message += f" To keep the spans of {listing(bad, 4)}, use --data.preprocessing.keep_spans."
    raise InputError(message)
