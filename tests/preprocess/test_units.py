"""One array or file has one unit."""

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from eeggraphs import Cohort, InputError, cross_validate, score
from eeggraphs.data import Recipe, load_dataset
from eeggraphs.io import Reading
from eeggraphs.preprocess import Preprocessing
from tests.helpers import ELECTRODES, make_raw, noise, trials

# `noise` has an amplitude of 14, and the limit is 0.2.
AT_THE_LIMIT = 0.2 / 14
GAINS = AT_THE_LIMIT * np.array([0.7, 1.3, 1.2, 1.4, 0.8, 1.3])
X = np.stack([gain * noise(seconds=4, seed=i) for i, gain in enumerate(GAINS)])
Y, SUBJECT = [0, 1] * 3, list("abcdef")


def factors(source, **recipe):
    return load_dataset(source, Recipe(**recipe)).quality["unit_factor"].tolist()


@pytest.mark.parametrize(("gain", "expected"), [(1, 1), (0.7, 1000)])
def test_all_parts_of_an_array_object_or_file_get_one_factor(gain, expected, tmp_path):
    x = gain * X
    epochs = mne.EpochsArray(x * 1e-6, mne.create_info(ELECTRODES, 128, "eeg"))
    savemat(tmp_path / "all.mat", dict(zip(SUBJECT, x, strict=True)))
    parts = {"subject": SUBJECT, "label": Y, "path": tmp_path / "all.mat", "variable": SUBJECT}
    long = pd.DataFrame(np.hstack(x).T, columns=ELECTRODES)
    long = long.assign(subject=np.repeat(SUBJECT, 512), label=np.repeat(Y, 512))
    long.to_csv(tmp_path / "long.csv", index=False)
    found = [
        factors(Cohort.from_arrays(x, Y, SUBJECT, 128, ELECTRODES)),
        factors(Cohort.from_arrays(x, Y, list("aabbcc"), 128, ELECTRODES)),
        factors(Cohort.from_mne(epochs, SUBJECT, Y)),
        factors(pd.DataFrame(parts), reading=Reading(128, ELECTRODES, "uV")),
        factors(tmp_path / "long.csv", reading=Reading(128, unit="uV")),
    ]
    assert found == [[expected] * 6] * 5


def test_recordings_on_both_sides_of_the_limit_are_ambiguous_until_the_setting_is_given():
    cohort = Cohort.from_mne([make_raw(own) for own in X], SUBJECT, Y)
    with pytest.raises(InputError, match=r"ambiguous: e has .* and c of .*amplitude_uv 0.2"):
        factors(cohort)
    assert factors(cohort, preprocessing=Preprocessing(amplitude_uv=0.25)) == [1] * 6


def test_recordings_that_are_plainly_in_different_units_are_each_corrected():
    raws = [make_raw(noise(seed=i) * gain) for i, gain in enumerate([1, 1e-3, 1e6])]
    assert factors(Cohort.from_mne(raws, list("abc"), [0, 1, 0])) == [1, 1e3, 1e-6]


@pytest.mark.usefixtures("without_figures")
def test_a_model_keeps_new_data_on_the_side_of_the_limit_that_it_was_trained_on(caplog):
    x, y, subject = trials(subjects=4)
    cohort = Cohort.from_arrays(0.017 * x, y, subject, 128, ELECTRODES)
    run = cross_validate(cohort, preset="bandpower", folds=2)
    score(run, Cohort.from_arrays(0.7 * AT_THE_LIMIT * x[:1], sfreq=128, ch_names=ELECTRODES))
    assert "unit was corrected" not in caplog.text


@pytest.mark.parametrize(("expected", "amplitude"), [(3000, 60), (0.2, 10)])
def test_an_expected_amplitude_leaves_ordinary_eeg_alone(expected, amplitude):
    cohort = Cohort.from_mne([make_raw(noise() * amplitude / 14)], ["a"], [0])
    assert factors(cohort, preprocessing=Preprocessing(amplitude_uv=expected)) == [1]


def test_a_part_of_an_array_in_another_unit_is_named():
    x, y, subject = trials(subjects=4)
    x[subject == "s01"] *= 1e-6
    notes = load_dataset(Cohort.from_arrays(x, y, subject, 128, ELECTRODES)).cohort.notes
    assert "smaller than the rest (s01: 1." in " ".join(notes)
