"""How models that were trained on all electrodes do on fewer.

    python experiments/other_electrodes.py a/cohort.csv b/cohort.csv
    python experiments/other_electrodes.py a/cohort.csv b/cohort.csv --interpolated

The first sets `montage_gnn` against `logcov`, which is trained anew on each set of electrodes. The
second takes more and more random electrodes from `default`, which interpolates them.
"""

import argparse
import logging
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eeggraphs import Run, cross_validate, score
from eeggraphs.io import read_cohort, read_recording


def labels_of(table: Path) -> list[str]:
    """The files' labels of the electrodes, from front to back and left to right."""
    return list(read_recording(read_cohort(table).table["path"][0]).channels.labels)


def held_out(run: Run, table: Path, without: list[str]) -> dict[str, float]:
    """The scores of each fold's model on its own held-out subjects, without some electrodes."""
    cohort, parts = read_cohort(table), []
    settings = {"data.reading.exclude": without, "data.preprocessing.max_interpolated": 1.0}
    for fold, checkpoint in enumerate(run.checkpoints):
        tested = run.predictions.query(f"fold == {fold}")
        rows = np.flatnonzero(cohort.table["recording"].isin(tested["recording"]))
        scored = score(checkpoint, cohort.take(rows), settings=settings)
        known = tested[["repeat", "fold", "subject", "recording", "label", "predicted"]]
        parts.append(known.rename(columns={"predicted": "before"}).merge(scored))
    found = pd.concat(parts)
    metrics = run.target.evaluate(found)
    return {
        "AUC": metrics["auc"]["value"],
        "balanced accuracy": metrics["balanced_accuracy"]["value"],
        "changed": (found["predicted"] != found["before"]).mean(),
        "unfamiliar": found["unfamiliar"].mean(),
    }


def on_subsets(table: Path, **options: Any) -> pd.DataFrame:
    labels, rng = labels_of(table), np.random.default_rng(0)
    without = {
        "all": [],
        "every other": labels[1::2],
        "the rest": labels[::2],
        "a random half": rng.permutation(labels)[: len(labels) // 2].tolist(),
    }
    run, rows = cross_validate(table, preset="montage_gnn", **options), {}
    for name, gone in without.items():
        settings = {"data.reading.exclude": gone}
        anew = cross_validate(table, preset="logcov", settings=settings, **options)
        rows[name, "montage_gnn"] = held_out(run, table, gone)
        rows[name, "logcov"] = held_out(anew, table, gone)
    return pd.DataFrame(rows).T.drop(columns="changed")


def interpolated(table: Path, draws: int = 4, **options: Any) -> pd.DataFrame:
    labels, rng = labels_of(table), np.random.default_rng(0)
    run = cross_validate(table, preset="default", **options)
    rows = {0: held_out(run, table, [])}
    for count in (1, 2, 3, 4, 6):
        each = [
            held_out(run, table, rng.permutation(labels)[:count].tolist()) for _ in range(draws)
        ]
        rows[count] = pd.DataFrame(each).mean().to_dict()
    return pd.DataFrame(rows).T


def time_ratio(table: Path) -> float:
    """A `cv` of `montage_gnn` over one of `default`, with their features in the cache."""
    seconds = {}
    for preset in ("default", "montage_gnn") * 2:
        started = time.perf_counter()
        cross_validate(table, preset=preset)
        seconds[preset] = time.perf_counter() - started
    return seconds["montage_gnn"] / seconds["default"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--interpolated", action="store_true")
    parser.add_argument("--time", action="store_true", help="only compare the time with default's")
    given = parser.parse_args()
    logging.getLogger("eeggraphs").setLevel(logging.ERROR)
    measure, results = interpolated if given.interpolated else on_subsets, []
    for path in given.tables:
        if given.time:
            print(f"{path}: {time_ratio(path):.1f} times as long")
            continue
        results.append(measure(path))
        print(path, results[-1].round(3), sep="\n", flush=True)
    if results:
        print("Mean", (sum(results) / len(results)).round(3), sep="\n")
