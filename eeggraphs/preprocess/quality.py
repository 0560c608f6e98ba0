"""Judge the samples as they were recorded: their unit, dead and clipped channels, line noise."""

import numpy as np

from eeggraphs.preprocess.spans import runs

# The robust standard deviation of scalp EEG lies well inside this range, in microvolts.
PLAUSIBLE_UV = (0.2, 3000.0)
NEAR_A_LIMIT = 5.0
_TYPICAL_UV = 20.0
_UNIT_FACTORS = (1e-9, 1e-6, 1e-3, 1.0, 1e3, 1e6, 1e9)
_CLIPPED_SECONDS = 0.02
_STUCK_SECONDS = 0.5
_NOISY_RATIO = 20.0


def recorded(data: np.ndarray) -> np.ndarray:
    """A mask of the samples that most channels have. Elsewhere the recording has a gap."""
    finite = np.isfinite(data)
    return 2 * finite.sum(axis=0) > finite.any(axis=1).sum()


def amplitudes(data: np.ndarray, usable: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's median standard deviation over usable half seconds, without offset and drift.

    Half seconds in which it stands still do not count, and a channel that has no others gets 0.
    """
    samples = np.flatnonzero(usable)
    size = min(len(samples), max(4, round(sfreq / 2)))
    if size < 2:
        return np.zeros(len(data))
    starts = np.unique(np.linspace(0, len(samples) - size, 40).astype(int))
    blocks = data[:, samples[starts[:, None] + np.arange(size)]]
    moving, ramp = np.ptp(blocks, axis=-1) > 0, np.linspace(-1, 1, size)
    blocks = blocks - blocks.mean(axis=-1, keepdims=True)
    spread = (blocks - (blocks @ ramp)[..., None] * ramp / (ramp @ ramp)).std(axis=-1)
    return np.ma.median(np.ma.masked_where(~moving, spread), axis=1).filled(0.0)


def usual_amplitude(amplitudes: np.ndarray) -> float:
    """The median of those that are not 0; 0 if all are."""
    return float(np.median(amplitudes[amplitudes > 0])) if amplitudes.any() else 0.0


def unit_factor(amplitude_uv: float, expected_uv: float | None = None) -> float:
    """The power of 1,000 that brings an amplitude nearest to the expected one.

    It is 1 for an amplitude that is plausible for EEG, unless one is expected and this is near a
    limit.
    """
    margin = 1 if expected_uv is None else NEAR_A_LIMIT
    if amplitude_uv == 0 or PLAUSIBLE_UV[0] * margin <= amplitude_uv <= PLAUSIBLE_UV[1] / margin:
        return 1.0
    ratio = amplitude_uv / (expected_uv or _TYPICAL_UV)
    return min(_UNIT_FACTORS, key=lambda factor: abs(np.log(factor * ratio)))


def stuck_samples(channel: np.ndarray, sfreq: float) -> np.ndarray:
    """A mask of the samples at which the amplifier was saturated or the signal stood still."""
    stuck = np.zeros(len(channel), dtype=bool)
    same = channel[1:] == channel[:-1]
    if not (same[1:] & same[:-1]).any():
        return stuck
    extremes = (np.nanmin(channel), np.nanmax(channel))
    spans = np.array(runs(same))
    lengths = spans[:, 1] - spans[:, 0] + 1
    clipped = np.isin(channel[spans[:, 0]], extremes) & (
        lengths >= max(3, _CLIPPED_SECONDS * sfreq)
    )
    for start, stop in spans[clipped | (lengths >= _STUCK_SECONDS * sfreq)]:
        stuck[start : stop + 1] = True
    return stuck


def judge_channels(
    data: np.ndarray, amplitude: np.ndarray, wanted: np.ndarray, sfreq: float, window: int
) -> tuple[dict[int, str], dict[int, np.ndarray]]:
    """The fault of each bad channel, and the stuck samples of each other channel that has any."""
    typical = usual_amplitude(amplitude)
    faults, stuck = {}, {}
    for i, channel in enumerate(data):
        # Gaps that would cost most windows cost the channel instead.
        lost = np.isnan(channel[wanted])
        if np.logical_or.reduceat(lost, np.arange(0, len(lost), window)).mean() > 0.5:
            few = f"{lost.sum()} of {len(lost)} samples NaN"
            faults[i] = "mostly NaN" if lost.mean() > 0.5 else few
        elif amplitude[i] <= 1e-4 * typical:
            faults[i] = "flat"
        elif amplitude[i] > _NOISY_RATIO * typical:
            faults[i] = "noisy"
        elif (mask := stuck_samples(channel, sfreq) & wanted).any():
            stuck[i] = mask
    if stuck:
        everywhere = np.sum(list(stuck.values()), axis=0) > len(data) / 2
        for i in [i for i, mask in stuck.items() if (mask & ~everywhere)[wanted].mean() > 0.05]:
            faults[i] = "clipped or stuck"
            del stuck[i]
    return faults, stuck


def line_noise_db(data: np.ndarray, sfreq: float) -> float | None:
    """How far the stronger of 50 and 60 Hz stands above its neighbours; `None` if unknown."""
    data = data[:, : round(10 * sfreq)]
    tapered = (data - data.mean(axis=1, keepdims=True)) * np.hanning(data.shape[1])
    power = np.median(np.abs(np.fft.rfft(tapered)) ** 2, axis=0)
    freqs = np.fft.rfftfreq(data.shape[1], 1 / sfreq)
    ratios = []
    for line in (50, 60):
        distance = np.abs(freqs - line)
        peak, sides = power[distance <= 0.5], power[(distance > 1) & (distance <= 3)]
        if line + 3 < sfreq / 2 and peak.any() and sides.any():
            ratios.append(peak.mean() / sides.mean())
    return float(10 * np.log10(max(ratios))) if ratios else None
