"""One signal gives one set of windows, whichever electrode it was recorded against."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from eeggraphs import cross_validate, score
from eeggraphs.cache import Cache
from eeggraphs.electrodes import Montage, identify_channels
from eeggraphs.electrodes.reference import stated_electrode
from eeggraphs.io import Reading, Recording, read_recording
from eeggraphs.preprocess import Preprocessing, preprocess
from eeggraphs.preprocess.cohort import prepare
from tests.helpers import ELECTRODES, make_raw, noise, write_edf

MONTAGE, CZ, SIGNAL = Montage.standard(ELECTRODES), ELECTRODES.index("Cz"), noise()
FLAT = SIGNAL - SIGNAL[CZ]
ABSENT, OTHERS = np.delete(FLAT, CZ, axis=0), [name for name in ELECTRODES if name != "Cz"]


def windows(microvolts, names, reference=None, bads=(), **steps):
    raw = make_raw(microvolts, names)
    raw.info["bads"] = list(bads)
    recording = Recording.from_raw(raw, Reading(reference=reference))
    return preprocess(recording, Preprocessing(**steps), MONTAGE)


def is_right(data):
    return np.allclose(data, windows(SIGNAL, ELECTRODES).data, atol=0.01)


def prepared(path, **reading):
    return prepare([str(path)], Reading(**reading), Preprocessing(), Cache(), MONTAGE)


def test_the_named_reference_is_zeros_whether_flat_marked_or_absent():
    for found in (
        windows(FLAT, ELECTRODES, "CZ"),
        windows(FLAT, ELECTRODES, "Cz", bads=["Cz"]),
        windows(ABSENT, OTHERS, "Cz"),
        windows(ABSENT, [f"{name}-Cz" for name in OTHERS]),
    ):
        assert is_right(found.data)
        assert (found.report["reference"], found.report["interpolated"]) == ("Cz", {})


def test_a_mastoid_that_is_the_reference_need_not_be_recorded():
    signal, names = noise(len(ELECTRODES) + 2), [*ELECTRODES, "M2", "M1"]

    def linked(microvolts, names, reference):
        recording = Recording.from_raw(make_raw(microvolts, names), Reading(reference=reference))
        return preprocess(recording, Preprocessing(reference="mastoids")).data

    found = linked((signal - signal[-1])[:-1], names[:-1], "M1")
    np.testing.assert_allclose(found, linked(signal, names, None), atol=1e-3)


def test_a_reference_that_the_signal_no_longer_has_is_not_used():
    averaged = windows(ABSENT - ABSENT.mean(axis=0), OTHERS, "Cz")
    assert averaged.report["interpolated"] == {"Cz": "missing"}
    assert windows(SIGNAL, ELECTRODES, "Cz").report["reference"] is None


@pytest.mark.parametrize(("signal", "names"), [(FLAT, ELECTRODES), (ABSENT, OTHERS)])
def test_one_flat_or_absent_channel_names_the_setting(signal, names, tmp_path):
    path = write_edf(tmp_path / "a.edf", signal, names)
    assert "a.edf: Cz). If the recording was made against it" in " ".join(prepared(path).notes)
    assert "--data.reading.reference" not in " ".join(prepared(path, reference="Cz").notes)
    assert "reading.reference is not used" in " ".join(prepared(path, reference="Xy").notes)


@pytest.mark.parametrize("sidecar", ["eeg.json", "channels.tsv"])
def test_a_bids_sidecar_gives_the_reference_even_once_the_file_is_cached(sidecar, tmp_path):
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_task-rest_eeg.edf", ABSENT, OTHERS)
    assert not is_right(prepared(path).windows[str(path)].array())
    file = tmp_path / f"task-rest_{sidecar}"
    if sidecar == "eeg.json":
        file.write_text(json.dumps({"EEGReference": "Single electrode placed on Cz"}))
    else:
        pd.DataFrame({"name": OTHERS, "reference": "Cz"}).to_csv(file, sep="\t", index=False)
    assert is_right(prepared(path).windows[str(path)].array())


def test_a_faulty_sidecar_blocks_nothing(tmp_path):
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_eeg.edf")
    path.with_suffix(".json").write_text("{")
    assert "EEGReference is not used" in " ".join(prepared(path).notes)


def test_a_brainvision_header_gives_the_reference(tmp_path):
    ABSENT.T.astype("<f4").tofile(tmp_path / "a.eeg")
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += ["DataFile=a.eeg", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"]
    lines += [f"NumberOfChannels={len(OTHERS)}", "SamplingInterval=7812.5"]
    lines += ["[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]"]
    lines += [f"Ch{i}={name},Cz,1,uV" for i, name in enumerate(OTHERS, start=1)]
    (tmp_path / "a.vhdr").write_text("\n".join(lines))
    assert is_right(preprocess(read_recording(tmp_path / "a.vhdr"), montage=MONTAGE).data)


def test_an_eeglab_file_gives_the_reference(tmp_path):
    fields = {"data": ABSENT, "nbchan": len(OTHERS), "pnts": ABSENT.shape[1], "trials": 1}
    fields |= {"srate": 128.0, "xmin": 0.0, "event": [], "ref": "Cz"}
    fields["chanlocs"] = np.rec.fromarrays([OTHERS], names=["labels"])
    savemat(tmp_path / "a.set", {"EEG": fields}, appendmat=False)
    assert is_right(preprocess(read_recording(tmp_path / "a.set"), montage=MONTAGE).data)


@pytest.mark.parametrize(("mapped", "expected"), [(True, "Cz"), (False, "E129")])
def test_a_nets_reference_is_known_without_its_channel(mapped, expected):
    labels = mne.channels.make_standard_montage("GSN-HydroCel-128").ch_names
    assert identify_channels(labels, map_to_10_10=mapped).reference == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *[("FCZ", "FCz"), ("Cz (vertex)", "Cz"), ("left mastoid", "M1"), ("n/a", None)],
        *[("between Cz and CPz", None), ("near Cz", None), ("M1, M2", None), ("common", None)],
    ],
)
def test_only_a_plain_statement_names_a_reference(text, expected):
    assert stated_electrode(text) == expected


@pytest.mark.real_data
@pytest.mark.usefixtures("without_figures")
def test_one_signal_gets_one_probability(real):
    folder = real / "trial_cases" / "reference_cz"
    run = cross_validate(folder / "cohort.csv", preset="logcov", folds=2)
    files = sorted(folder.glob("new*.edf"))
    table = score(run, files, settings={"data.reading.reference": "Cz"})
    found = table[run.target.columns[-1]]
    assert (len(found), np.ptp(found)) == (3, pytest.approx(0, abs=0.005))
