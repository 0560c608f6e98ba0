"""The share of each cohort that each cohort's models flag as unfamiliar.

    python experiments/unfamiliar.py a/cohort.csv b/cohort.csv --events relax arithmetic

A row has what was trained on. Its own recordings are checked by the fold that held them out, and
the other cohorts by `score` with the whole run. Electrodes that they lack are interpolated. With
`--training pairs` each two neighbouring cohorts are trained on together, and with `--training wild`
a tenth of each cohort's recordings is spoilt first.
"""

import argparse
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
import pandas as pd

from eeggraphs import Run, cross_validate, load_model, score
from eeggraphs.config import build, resolve
from eeggraphs.io import read_recording
from eeggraphs.training.familiarity import Summary

ANY_ELECTRODES = {"data.preprocessing.max_interpolated": 1.0, "data.unusable": "skip"}
WILD = "wild_raw.fif"


class GroupWarnings(logging.Handler):
    """Counts the warnings that recordings are unfamiliar as a group."""

    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += "As a group" in record.getMessage()


def spoilt(raw: mne.io.BaseRaw, way: int, rng: np.random.Generator) -> mne.io.BaseRaw:
    """With a wrong gain, with noise, or with a gain of its own on each channel."""
    x = raw.get_data()
    if way == 0:
        x = x * rng.uniform(3, 8)
    elif way == 1:
        x = x + rng.uniform(1, 4) * x.std(axis=1, keepdims=True) * rng.normal(size=x.shape)
    else:
        x = x * np.exp(rng.normal(0, 0.7, (len(x), 1)))
    return mne.io.RawArray(x, raw.info, verbose="error")


def with_a_wild_tenth(table: Path, folder: Path) -> Path:
    """A table like this one, in which a tenth of the files are `spoilt` copies."""
    rows, rng = pd.read_csv(table, dtype=str), np.random.default_rng(0)
    rows["path"] = [str(table.parent.resolve() / name) for name in rows["path"]]
    for count, row in enumerate(rng.permutation(len(rows))[: round(len(rows) / 10)]):
        raw = read_recording(rows["path"][row], quiet=True).raw
        rows.loc[row, "path"] = str(folder / f"{table.parent.name}_{row}_{WILD}")
        spoilt(raw, count % 3, rng).save(rows["path"][row], verbose="error")
    rows.to_csv(folder / f"{table.parent.name}.csv", index=False)
    return folder / f"{table.parent.name}.csv"


def trainings(tables: list[Path], training: str) -> Iterator[tuple[list[Path], Any]]:
    """The cohorts of each row, and their `data.path`."""
    labelled = [table for table in tables if "label" in pd.read_csv(table)]
    if training == "pairs":
        for pair in zip(labelled, [*labelled[1:], labelled[0]], strict=True):
            yield list(pair), list(map(str, pair))
    elif training == "wild":
        with TemporaryDirectory() as folder:
            yield from (([table], with_a_wild_tenth(table, Path(folder))) for table in labelled)
    else:
        yield from (([table], table) for table in tables)


def held_out_flags(run: Run) -> tuple[pd.Series, float]:
    """By recording, whether it is flagged; and the seconds that the folds' summaries take."""
    data = build(resolve(config=run.path / "config.yaml")).data
    dataset, flags, seconds = data.load(), [], 0.0
    for split, checkpoint in zip(data.make_splits(), run.checkpoints, strict=True):
        model = load_model(checkpoint)
        found = model.training_distances(dataset.on_side(split, "test"))
        names = dataset.cohort.table["recording"][found.recording]
        flags.append(pd.Series(found.distance > 1, names))
        started = time.perf_counter()
        Summary.of(dataset.on_side(split, "train"), model.training_record.summary.with_graph)
        seconds += time.perf_counter() - started
    return pd.concat(flags), seconds


def flagged_shares(
    tables: list[Path], preset: str, events: list[str] | None, training: str = "each"
) -> pd.DataFrame:
    """With the columns `own`, `own, not spoilt`, `others`, `warned` and `time`.

    `warned` is the share of the other cohorts that are called unfamiliar as a whole. `time` is the
    summaries' share of a `cv` whose features are in the cache.
    """

    def cues(table: Path) -> dict[str, Any]:
        return {"data.trials.events": None if "label" in pd.read_csv(table) else events}

    rows, warnings, logger = {}, GroupWarnings(), logging.getLogger("eeggraphs")
    logger.addHandler(warnings)
    for cohorts, path in trainings(tables, training):
        settings = cues(cohorts[0]) | {"data.path": path, "data.unusable": "skip"}
        if training == "wild":  # Or a spoilt recording would leave the cohort's unit in doubt.
            settings["data.preprocessing.amplitude_uv"] = 50
        build(resolve(preset, None, settings)).data.load()
        started = time.perf_counter()
        run = cross_validate(None, preset=preset, settings=settings)
        whole = time.perf_counter() - started
        flags, seconds = held_out_flags(run)
        shares, warned = {}, []
        for other in (table for table in tables if table not in cohorts):
            warnings.count = 0
            unfamiliar = score(run, other, settings=ANY_ELECTRODES | cues(other))["unfamiliar"]
            shares[other.parent.name] = unfamiliar.mean()
            warned.append(unfamiliar.all() or warnings.count > 0)
        rows[" + ".join(table.parent.name for table in cohorts)] = shares | {
            "own": flags.mean(),
            "own, not spoilt": flags[~flags.index.str.endswith(WILD)].mean(),
            "others": np.mean(list(shares.values())),
            "warned": np.mean(warned),
            "time": seconds / whole,
        }
    logger.removeHandler(warnings)
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--events", nargs="+", help="for a table without labels")
    parser.add_argument("--training", choices=["each", "pairs", "wild"], default="each")
    logging.getLogger("eeggraphs").propagate = False
    found = flagged_shares(**vars(parser.parse_args()))
    found.loc["mean"] = found.mean()
    print(found.round(3).to_string())
