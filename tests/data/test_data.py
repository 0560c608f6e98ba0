import mne
import numpy as np
import pandas as pd
import pytest
import torch
from torch.testing import assert_close
from torch_geometric.loader import DataLoader
from torch_geometric.nn import ChebConv

from eeggraphs import InputError, from_array, from_epochs, from_raw
from eeggraphs.data import EEGDataModule, Effects, Oversample, Recipe, load_dataset, simulate_cohort
from eeggraphs.features import band_power
from eeggraphs.io import Gaze, GazeColumns
from eeggraphs.nn import to_dense
from tests.helpers import (
    ELECTRODES,
    copy_cohort,
    feature_table,
    make_raw,
    microvolts_of,
    noise,
    write_edf,
)


def test_from_array_aligns_channels_by_name(caplog):
    windows = noise(4).reshape(4, 3, 512).swapaxes(0, 1)
    graphs = from_array(windows, 128, ["O1", "ECG", "EEG T3", "FP1"], y=[0, 1, 0], subject=7)
    assert graphs[1].ch_names == ["Fp1", "T7", "O1"]
    assert (graphs[1].y.item(), graphs[1].subject.item()) == (1, 7)
    np.testing.assert_allclose(graphs[1].x, band_power(windows[1, [3, 2, 0]], 128), rtol=1e-6)
    expected = np.abs(np.corrcoef(windows[1, [3, 2, 0]])) - np.eye(3)
    np.testing.assert_allclose(to_dense(graphs[1])[1][0], expected, atol=1e-6)
    assert "ECG" in caplog.text
    batch = next(iter(DataLoader(graphs, batch_size=3)))
    assert ChebConv(5, 2, 2)(batch.x, batch.edge_index, batch.edge_weight, batch.batch).shape == (
        9,
        2,
    )
    with pytest.raises(InputError, match="channels before times"):
        from_array(windows[0].T, 128, ["O1", "O2", "C3", "C4"])
    with pytest.raises(InputError, match="needs positions"):
        from_array(windows, 128, graph="knn")


def test_from_epochs_is_from_array_in_microvolts():
    epochs = mne.make_fixed_length_epochs(make_raw(), 4)
    a = from_epochs(epochs, graph="plv")[2]
    b = from_array(noise()[:, 1024:], 128, ELECTRODES, graph="plv")[0]
    assert_close((a.x, a.edge_attr, a.pos), (b.x, b.edge_attr, b.pos))


@pytest.mark.parametrize(
    "graph", ["pearson", "plv", "knn", {"name": "gaussian", "space": "features"}]
)
def test_from_raw_gives_the_samples_of_the_training_path(cohort, graph):
    samples = load_dataset(cohort, Recipe(features=["ar", "signal"], graph=graph)).samples
    graphs = from_raw(
        mne.io.read_raw_edf(cohort.parent / "simulated-001.edf"), ["ar", "signal"], graph
    )
    assert len(graphs) == (samples.recording == 0).sum() == 5
    assert_close(to_dense(graphs[3]), to_dense(samples[3]))
    assert len(samples.adj) == (1 if graph == "knn" else 60)
    assert isinstance(samples.x.base, np.memmap)


def test_a_mixed_cohort_is_aligned_and_reported(cohort, tmp_path):
    path, table = copy_cohort(cohort, tmp_path / "copy")
    first, second = (path.parent / name for name in table["path"][:2])
    write_edf(
        first, microvolts_of(first)[::-1], [name.replace("T7", "T3") for name in ELECTRODES[::-1]]
    )
    table[::-1].to_csv(path, index=False)
    np.testing.assert_allclose(
        load_dataset(path).samples.x, load_dataset(cohort).samples.x, atol=0.01
    )
    write_edf(second, noise(10, sfreq=250), ELECTRODES[:-1], sfreq=250)
    dataset = load_dataset(path)
    assert "O2" not in dataset.samples.signature.nodes
    assert "without O2" in dataset.cohort.notes[0]
    assert dataset.quality["sfreq"].tolist()[:3] == [128, 250, 128]


def test_all_problems_come_at_once(cohort, tmp_path):
    path, table = copy_cohort(cohort, tmp_path / "copy")
    files = [path.parent / name for name in table["path"]]
    files[0].unlink()
    write_edf(files[1], noise(seconds=2))
    files[2].write_bytes(files[2].read_bytes()[:9000])
    with pytest.raises(InputError, match="3 problems") as caught:
        load_dataset(path)
    for file, cause in zip(
        files, ["no such file", "its longest usable stretch", "the file is truncated"], strict=False
    ):
        assert f"{file}: {cause}" in str(caught.value)


def test_a_region_keeps_the_reference_of_the_whole_head(cohort):
    whole, part = (
        load_dataset(cohort, Recipe(region=region)).samples for region in (None, "central")
    )
    assert part.signature.nodes == ["C3", "Cz", "C4"]
    np.testing.assert_array_equal(
        part.x, whole.x[:, whole.signature.montage.index(["C3", "Cz", "C4"])]
    )
    mean = load_dataset(cohort, Recipe(layout="mean", electrodes=["T3", "o1"])).samples
    np.testing.assert_allclose(
        mean.x[..., 0], whole.x[:, whole.signature.montage.index(["T7", "O1"])].mean(1)
    )


@pytest.mark.parametrize(
    ("classes", "positive"),
    [
        (["ASD", "TD"], "ASD"),
        (["control", "scz"], "scz"),
        (["a", "b"], "b"),
        (["a", "b", "d"], None),
    ],
)
def test_the_default_positive_class(tmp_path, classes, positive):
    table = feature_table(tmp_path / "t.csv")
    table.assign(label=np.resize(classes, len(table))).to_csv(tmp_path / "t.csv", index=False)
    assert load_dataset(tmp_path / "t.csv").samples.signature.positive == positive


def test_cutting_a_class_and_oversampling_touch_only_the_training_samples(cohort):
    plain, cut, grown = (
        EEGDataModule(str(cohort), **options)
        for options in (
            {},
            {"train_share": {"case": 0.25}},
            {"train_share": {"case": 0.25}, "augmenter": Oversample()},
        )
    )
    assert [np.bincount(data.train.y).tolist() for data in (plain, cut, grown)] == [
        [20, 20],
        [5, 20],
        [20, 20],
    ]
    assert set(grown.train.x_rows) == set(cut.train.x_rows)
    assert_close((grown.val.batch(), grown.test.batch()), (plain.val.batch(), plain.test.batch()))


def test_the_simulator_plants_each_effect_alone(tmp_path):
    def difference(name, effects):
        path = simulate_cohort(
            tmp_path / name, 4, 60, ch_names=["C3", "C4", "O1", "O2"], effects=effects
        )
        raws = [microvolts_of(path.parent / f"simulated-00{i}.edf") for i in (2, 4)]
        return torch.tensor(np.mean([band_power(raw, 128) for raw in raws], axis=0))

    base = difference("none", Effects(0, 0, 0))
    assert (difference("phase", Effects(0, 4, 0)) - base).abs().max() < 0.2
    left = difference("left", Effects(0, 0, 3)) - base
    assert left[[0, 2], 3].min() > 0.5
    assert left[[1, 3]].abs().max() < 0.01
    (tmp_path / "cohort.csv").write_text("subject,path,label\n")
    with pytest.raises(InputError, match="not a simulated one"):
        simulate_cohort(tmp_path)


def test_fixations_join_the_eeg_by_subject(cohort, tmp_path):
    ids = [f"simulated-{i:03d}" for i in range(2, 14)]
    rows = [
        (s, "Face", onset, ms, x, 5)
        for i, s in enumerate(ids)
        for onset, ms, x in ((0, 50, 5), (100, 100 + i, 5), (500, 300, 15))
    ]
    pd.DataFrame(rows, columns=["subject", "stimulus", "onset", "duration", "x", "y"]).to_csv(
        tmp_path / "gaze.csv", index=False
    )
    (tmp_path / "areas.csv").write_text(
        "stimulus,area,left,top,right,bottom,polygon\nface,eyes,0,0,10,10,\n"
        "face,mouth,,,,,10 0; 30 0; 10 20\n"
    )
    gaze = Gaze(str(tmp_path / "gaze.csv"), str(tmp_path / "areas.csv"))
    dataset = load_dataset(cohort, Recipe(layout="mean", gaze=gaze))
    values = dict(
        zip(
            dataset.samples.signature.nodes,
            dataset.of_subjects([ids[3]]).batch().x[0, :, 0],
            strict=True,
        )
    )
    assert values["gaze/Face/eyes/total_time"] == pytest.approx(0.103)
    assert values["gaze/Face/mouth/share"] == pytest.approx(300 / 403)
    assert (values["gaze/Face/mouth/first_time"], values["gaze/Face/eyes/count"]) == (0.5, 1)
    notes = "\n".join(dataset.cohort.notes)
    assert "EEG but no gaze, so left out: simulated-001" in notes
    assert "Gaze but no EEG, so left out: simulated-013" in notes
    assert "Dropped 12 fixations" in notes


def test_a_trackers_summary(tmp_path):
    rows = [
        (
            f"{user}",
            "AB"[user % 2],
            " page",
            number + user % 2,
            f" {name}",
            -1 if user == 0 else 2.5,
        )
        for user in range(4)
        for number, name in enumerate(["menu", "text"])
    ]
    path = tmp_path / "gaze.csv"
    pd.DataFrame(rows, columns=["User", "Class", "Media", "AOI ID", "AOI Name", "First"]).to_csv(
        path, index=False
    )

    def load(area):
        columns = GazeColumns(
            subject="User", label="Class", stimulus="Media", area=area, first_time="First"
        )
        return load_dataset(path, Recipe(gaze=Gaze(str(path), columns=columns))).samples

    assert load("AOI Name").signature.nodes == [
        "gaze/page/menu/first_time",
        "gaze/page/text/first_time",
    ]
    np.testing.assert_array_equal(load("AOI Name").x[:, 0, 0], [np.nan, 2.5, 2.5, 2.5])
    with pytest.raises(InputError, match="would give the label away"):
        load("AOI ID")
