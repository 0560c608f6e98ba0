"""Which events a trigger channel, a text file or a stream of markers has."""

import gzip

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeggraphs import InputError, inspect
from eeggraphs.io import Reading, read_raw
from eeggraphs.io.events.annotations import IN_DROPOUT, REJECTED, events_of
from tests.helpers import make_raw, noise, write_edf
from tests.io import sines as made

PLAIN = Reading(sfreq=128, unit="uV")


def with_triggers(codes):
    raw = make_raw(noise(seconds=len(codes) / 128))
    stim = mne.io.RawArray(
        np.array([codes], dtype=float), mne.create_info(["STI 014"], 128, "stim")
    )
    return raw.add_channels([stim])


def found(raw, **reading):
    return [[round(own.onset * 128), int(own.name)] for own in events_of(raw, Reading(**reading))]


@given(
    steps=st.lists(st.tuples(st.sampled_from([0, 0, 1, 2, 3, 5, 128, 129]), st.integers(2, 40))),
    mask=st.sampled_from([None, 3, 127]),
)
def test_triggers_are_those_of_find_events(steps, mask):
    codes = [0] * 128 + [code for code, length in steps for _ in range(length)]
    raw = with_triggers(codes + [0] * (1280 - len(codes) % 128))
    expected = mne.find_events(raw, mask=mask)[:, [0, 2]].tolist()
    assert found(raw, trigger_mask=mask) == expected


@pytest.mark.parametrize("consecutive", [False, True])
def test_lines_that_switch_a_sample_apart_are_one_trigger(consecutive):
    codes = np.zeros(128)
    codes[10:15], codes[15] = 3, 1
    codes[40], codes[41:45] = 2, 3
    codes[70] = 1
    assert found(with_triggers(codes), trigger_consecutive=consecutive) == [
        [10, 3],
        [41, 3],
        [70, 1],
    ]


def trials_of(source, events, **settings):
    settings = {f"data.{key.replace('__', '.')}": value for key, value in settings.items()}
    result = inspect(source, settings={"data.trials.events": events} | settings)
    counts = result.trials.drop(columns="subject", errors="ignore").sum().to_dict()
    return counts, " ".join(result.notes + result.problems)


def test_a_cue_under_a_held_bit_and_a_step_down_get_notes_whose_remedies_work():
    codes = np.zeros(128 * 12, dtype=int)
    codes[128:138], codes[512:1024] = 1, 128
    codes[640:650] += 1
    codes[1100:1200], codes[1200:1300] = 2, 1
    raw, span = with_triggers(codes), {"trials__tmax": 1}
    counts, notes = trials_of(raw, [1, 2], **span)
    assert counts == {"1": 1, "2": 1}
    assert "--data.reading.trigger_mask 3" in notes
    assert "--data.reading.trigger_consecutive true" in notes
    assert trials_of(raw, [1, 2], reading__trigger_mask=3, **span)[0] == {"1": 2, "2": 1}
    assert trials_of(raw, [1, 2], reading__trigger_consecutive=True, **span)[0] == {"1": 2, "2": 1}


@pytest.mark.parametrize("column", ["trial", "time"])
def test_neighbouring_trials_of_one_class_stay_apart_in_text(column, tmp_path):
    frame = made.frame_of(seconds=20).assign(label=np.repeat(list("aabbbaabab"), 256))
    frame[column] = np.arange(2560) // 256 if column == "trial" else np.arange(2560) % 256 / 128
    frame.to_csv(path := tmp_path / "a.csv", index=False)
    events = [own for own in events_of(read_raw(path, PLAIN)) if own.duration]
    assert [own[:3] for own in events] == [(2 * i, 2, k) for i, k in enumerate("aabbbaabab")]


def test_two_rows_of_events_in_a_row_both_count_also_when_gzipped(tmp_path):
    frame, events = made.frame_of().assign(marker=None), pd.DataFrame({"marker": ["start", "left"]})
    text = pd.concat([frame[:256], events, frame[256:]]).to_csv(index=False)
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    assert [own[:3] for own in events_of(read_raw(path, PLAIN))] == [
        (2, 0, "left"),
        (2, 0, "start"),
    ]
    made.assert_sines(path, {"sfreq": 128, "unit": "uV"})
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match=r"a\.csv\.gz: it is truncated"):
        read_raw(path, PLAIN)


@pytest.mark.parametrize(("kind", "form"), [("Gaze", "float32"), ("Confidence", "int32")])
def test_a_stream_of_measurements_gives_no_events(kind, form, tmp_path):
    made.write_xdf(path := tmp_path / "a.xdf", markers=[(2, "1"), (8, "2")], irregular=(kind, form))
    counts, notes = trials_of(path, [1, 2], trials__tmax=4)
    assert (counts, f"stream {kind}" in notes) == ({"1": 1, "2": 1}, True)


def test_a_marker_in_a_dropout_labels_nothing(tmp_path):
    made.write_xdf(path := tmp_path / "a.xdf", pause=30, markers=[(1, "a"), (20, "a"), (36, "b")])
    counts, notes = trials_of(path, ["a", "b"], trials__tmax=4)
    assert counts == {"a": 1, "b": 1}
    assert "Left out 1 trials (1 a) whose markers lie in a dropout" in notes


def test_an_annotation_in_a_pause_of_edf_has_a_flaw(tmp_path):
    events = [edfio.EdfAnnotation(onset, 0, "a") for onset in (1, 3.5, 4)]
    content = write_edf(
        path := tmp_path / "a.edf", noise(seconds=6), annotations=events
    ).read_bytes()
    for second in (5, 4, 3):  # The records from 3 s on begin a second later.
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 1))
    path.write_bytes(content.replace(b"EDF+C", b"EDF+D"))
    cues = [(own.onset, own.flaw) for own in events_of(read_raw(path)) if own.name == "a"]
    assert sorted(cues) == [(1, ""), (3, ""), (3, IN_DROPOUT)]


def test_gdfs_code_rejects_the_events_of_its_trial_in_any_format():
    names = ["768", "769", "768", "1023", "770", "768", "769"]
    raw = make_raw().set_annotations(mne.Annotations([0, 1, 4, 4, 5, 8, 9], 0, names))
    assert [own.name for own in events_of(raw) if own.flaw == REJECTED] == ["768", "770"]
