import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from eeggraphs import InputError
from eeggraphs.data import Effects
from eeggraphs.data.sources.simulation import TEN_TWENTY, simulate_recording
from eeggraphs.electrodes import Montage
from eeggraphs.io import Recording
from eeggraphs.preprocess import Preprocessing, preprocess
from eeggraphs.preprocess.align import align
from tests.helpers import ELECTRODES, make_raw, noise

PLAIN = {"l_freq": None, "h_freq": None, "line_freqs": [], "reference": "as_recorded"}


def run(raw, montage=None, **settings):
    return preprocess(Recording.from_raw(raw), Preprocessing(**settings), montage)


def joined(windows, names=ELECTRODES):
    return np.concatenate(list(windows.data), axis=1)[windows.montage.index(names)]


def demeaned(data):
    return data - data.mean(axis=1, keepdims=True)


def simulated(seconds):
    return simulate_recording(
        Montage.standard(TEN_TWENTY), seconds, 128, Effects(), np.random.default_rng(0)
    )


@pytest.mark.parametrize("sfreq", [128, 250, 500, 1000])
@pytest.mark.parametrize(("hertz", "gain"), [(0.2, 0), (10, 1), (30, 1), (50, 0), (60, 0)])
def test_the_filters_response_at_any_rate(sfreq, hertz, gain):
    data = np.tile(20 * np.sin(2 * np.pi * hertz * np.arange(20 * sfreq) / sfreq), (2, 1)) + 4000
    windows = run(
        make_raw(data + noise(2, 20, sfreq) / 20, ["O1", "O2"], sfreq), reference="as_recorded"
    )
    expected = gain * 20 * np.sin(2 * np.pi * hertz * np.arange(8 * 128, 12 * 128) / 128)
    assert np.std(windows.data[2, 0] - expected) < 0.7


def test_references():
    data, names = demeaned(noise(13)), [*ELECTRODES, "A1", "A2"]
    scalp, raw = data[:11], make_raw(data, names)
    expected = {
        "as_recorded": scalp,
        "average": scalp - scalp.mean(0),
        "mastoids": scalp - data[11:].mean(0),
    }
    for reference, values in expected.items():
        np.testing.assert_allclose(
            joined(run(raw, **PLAIN | {"reference": reference})), values, atol=1e-4
        )
    np.testing.assert_array_equal(raw.get_data(), data * 1e-6)
    with pytest.raises(InputError, match="no mastoid"):
        run(make_raw(), reference="mastoids")


def test_a_nets_flat_reference_is_recovered_and_not_interpolated():
    data = noise(129)
    data[-1] = 0
    windows = run(make_raw(data, [f"E{i + 1}" for i in range(129)]))
    assert windows.report["interpolated"] == {}
    assert joined(windows, ["Cz"]).std() > 1


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ("flat", lambda row: row * 0 + 3),
        ("mostly NaN", lambda row: row * np.nan),
        ("clipped or stuck", lambda row: (row + 30).clip(max=20)),
        ("noisy", lambda row: row * 100),
        ("marked as bad", lambda row: row),
        ("missing", lambda row: row),
    ],
)
def test_a_bad_channel_is_interpolated_as_mne_does(fault, change):
    data, montage = demeaned(simulated(12)), Montage.standard(TEN_TWENTY)
    reference = mne.io.RawArray(data.copy(), montage.to_info(128))
    reference.info["bads"] = ["C3"]
    expected = reference.interpolate_bads(origin=(0, 0, 0)).get_data()
    data[8] = change(data[8])
    raw = make_raw(data, TEN_TWENTY).drop_channels(["C3"] * (fault == "missing"))
    raw.info["bads"] = ["C3"] * (fault == "marked as bad")
    windows = run(raw, montage, **PLAIN)
    assert windows.report["interpolated"] == {"C3": fault}
    np.testing.assert_allclose(joined(windows, TEN_TWENTY), expected, atol=1e-3)


def test_too_many_bad_channels():
    data = noise()
    data[:5] = 0
    with pytest.raises(InputError, match="5 of 11 electrodes would have to be interpolated"):
        run(make_raw(data))
    kept = run(make_raw(data), bad_channels="keep", normalize="channel", **PLAIN)
    assert len(kept.report["kept_bad"]) == 5
    assert np.isfinite(kept.data).all()
    with pytest.raises(InputError, match="every channel is flat"):
        run(make_raw(data * 0))


@pytest.mark.parametrize("factor", [1e6, 1e3, 1e-3, 1e-6])
def test_a_wrong_unit_is_corrected_and_reported(factor):
    windows = run(make_raw(noise() * factor))
    assert windows.report["unit_factor"] == 1 / factor
    np.testing.assert_allclose(windows.data, run(make_raw()).data, atol=1e-3)


def test_rejection_is_relative_unless_asked():
    data = 30 * noise(seconds=40)
    data[3, 5 * 128] += 30_000
    windows = run(make_raw(data))
    assert (windows.report["unit_factor"], windows.report["rejected"]) == (1, 1)
    assert 4 not in windows.report["starts"]
    with pytest.raises(InputError, match=r"all 10 windows were rejected.*reject_uv"):
        run(make_raw(data), reject_uv=150)


@pytest.mark.parametrize("lost", [np.nan, np.inf, 0.0])
def test_a_lost_stretch_costs_only_its_windows(lost):
    data = noise(seconds=20)
    data[:, 5 * 128 : 6 * 128] = lost
    windows = run(make_raw(data))
    assert windows.report["starts"] == ([0, 8, 12, 16] if lost == 0 else [0, 6, 10, 14])
    assert np.isfinite(windows.data).all()
    assert windows.report["interpolated"] == {}


def test_a_jump_at_a_boundary_does_not_ring():
    data = noise(seconds=16)
    data[:, 8 * 128 :] += 5000 * np.arange(11)[:, None]
    raw = make_raw(data).set_annotations(mne.Annotations([8 - 0.5 / 128], [60], ["boundary"]))
    windows = run(raw, reject_ratio=None)
    assert windows.report["starts"] == [0, 4, 8, 12]
    assert np.abs(windows.data).max() < 100


def test_a_condition_and_a_time_range():
    marks = mne.Annotations(
        [2, 12, 20], [0, 0, 5], ["Comment/Eyes closed", "eyes open", "eyes_closed"]
    )
    raw = make_raw(noise(seconds=30)).set_annotations(marks)
    assert run(raw, condition="eyes closed").report["starts"] == [2, 6, 20]
    assert run(raw, tmin=5, tmax=14).report["starts"] == [5, 9]
    assert run(raw.copy().crop(1), condition="eyes closed").report["starts"] == [1, 5, 19]
    assert run(raw, max_windows=3).report["starts"] == [0, 12, 24]
    with pytest.raises(InputError, match="Did you mean 'eyes open'"):
        run(raw, condition="eyes opened")


@given(
    st.lists(st.tuples(st.integers(0, 20), st.integers(0, 3)), max_size=3),
    st.sampled_from([1, 2, 2.5]),
    st.sampled_from([0, 0.5, 0.75]),
)
def test_windows_are_the_signal_and_avoid_every_bad_span(spans, seconds, overlap):
    data = noise(2, 24)
    raw = make_raw(data, ["O1", "O2"])
    for onset, duration in spans:
        raw.annotations.append(onset, duration, "BAD_move")
    windows = run(raw, window_seconds=seconds, overlap=overlap, **PLAIN)
    for start, window in zip(windows.report["starts"], windows.data, strict=True):
        assert all(
            start + seconds <= onset or start >= onset + duration for onset, duration in spans
        )
        own = data[:, round(start * 128) :][:, : window.shape[1]]
        np.testing.assert_allclose(demeaned(window), demeaned(own), atol=1e-3)
    if not spans:
        assert len(windows.data) == (24 - seconds) // (seconds * (1 - overlap)) + 1


def test_normalisation():
    raw = make_raw(noise() * np.arange(1, 12)[:, None])
    by_channel, whole = (
        joined(run(raw, normalize=how, **PLAIN)) for how in ("channel", "recording")
    )
    np.testing.assert_allclose(by_channel.std(axis=1), 1, atol=1e-3)
    assert whole.std() == pytest.approx(1, abs=1e-3)
    assert whole[10].std() / whole[0].std() == pytest.approx(11, rel=0.1)


def test_another_rate_order_and_naming_give_the_same_windows():
    data = resample_poly(simulated(12)[:11, ::2], 2, 1, axis=1)
    names = [f"EEG {name.replace('T7', 'T3').upper()}-REF" for name in ELECTRODES]
    other = make_raw(resample_poly(data, 125, 32, axis=1)[::-1], names[::-1], 500)
    a, b = run(make_raw(data)).data, run(other).data
    assert np.std(a - b) < 0.01 * a.std()


def test_ica_removes_blinks_and_muscle_and_keeps_the_rest():
    clean, rng = simulated(60), np.random.default_rng(1)
    time, montage = np.arange(clean.shape[1]) / 128, Montage.standard(TEN_TWENTY)
    blinks = sum(np.exp(-(((time - t) / 0.1) ** 2)) for t in np.arange(1.3, 60, 2.7))
    dirty = clean + 200 * np.exp((montage.pos[:, 1:2] - 0.09) / 0.03) * blinks
    dirty[7] += 40 * np.diff(rng.normal(size=len(time) + 1)) * (np.sin(time) > 0.3)
    truth, before, after = (
        run(make_raw(d, TEN_TWENTY), ica=ica, reject_ratio=None)
        for d, ica in ((clean, False), (dirty, False), (dirty, True))
    )
    for name in ("Fp1", "T7"):
        errors = [np.std(joined(w, [name]) - joined(truth, [name])) for w in (before, after)]
        assert errors[1] < 0.6 * errors[0]
    assert after.report["ica_removed"] == 2
    assert np.corrcoef(joined(after, ["O1"]), joined(truth, ["O1"]))[0, 1] > 0.95


@pytest.mark.parametrize(
    ("raw", "settings", "message"),
    [
        (make_raw(noise(seconds=3)), {}, "3 s, is shorter than a window of 4 s"),
        (make_raw(sfreq=64), {}, "Nyquist frequency of this recording is 32 Hz"),
        (make_raw(), {"h_freq": 70}, "Nyquist"),
        (make_raw(), {"reference": "avreage"}, "Did you mean 'average'"),
        (make_raw(), {"overlap": 1}, "overlap"),
    ],
)
def test_refusals(raw, settings, message):
    with pytest.raises(InputError, match=message):
        run(raw, **settings)


def test_aligning_montages():
    lacking = {"a": [], "b": ["O1"], "c": ["O2", "Cz"]}
    montages = {
        k: Montage.standard(n for n in ELECTRODES if n not in gone) for k, gone in lacking.items()
    }
    common, notes = align(montages, "common")
    assert set(ELECTRODES) - set(common.ch_names) == {"O1", "O2", "Cz"}
    assert "without Cz, O1, O2" in notes[0]
    assert len(align(montages, "interpolate")[0]) == 11
    with pytest.raises(InputError, match=r"Only 2 electrodes.*tiny has the fewest"):
        align(montages | {"tiny": Montage.standard(["F3", "F4"])}, "common")


@pytest.mark.parametrize("idle", [4200.1, np.nan])
def test_a_mostly_idle_recording_keeps_its_good_part(idle):
    data = noise(seconds=60) + 4200.1
    data[:, : 36 * 128] = idle
    for settings in ({}, {"tmin": 36}):
        windows = run(make_raw(data), **settings)
        assert (windows.report["unit_factor"], windows.report["interpolated"]) == (1, {})
        assert windows.report["starts"] == [36, 40, 44, 48, 52, 56]


def test_only_the_wanted_part_judges_a_channel_and_scattered_nan_costs_the_channel():
    data = noise(seconds=60)
    data[0, : 40 * 128] *= 100
    data[1, ::300] = np.nan
    assert run(make_raw(data), tmin=40).report["interpolated"] == {"Fp2": "8 of 2560 samples NaN"}


def test_annotations_with_a_type_in_front_and_the_end_of_a_condition():
    names = ["Comment/BAD_move", "STATUS/boundary", "closed", "blink", "open"]
    raw = make_raw(noise(seconds=24)).set_annotations(
        mne.Annotations([2, 11, 6, 15, 20], [4, 0, 0, 0, 0], names)
    )
    assert run(raw).report["starts"] == [6, 11, 15, 19]
    assert run(raw, condition="closed").report["starts"] == [6, 11]
    assert run(raw, condition="closed", condition_end="open").report["starts"] == [6, 11, 15]
