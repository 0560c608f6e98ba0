"""The share of each cohort that each cohort's models flag as unfamiliar.

    python experiments/unfamiliar.py a/cohort.csv b/cohort.csv --events relax arithmetic

A row has the cohort that was trained on. Its own recordings are checked by the fold that held them
out, and the others by `score` with the whole run. Electrodes that they lack are interpolated.
"""

import argparse
import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd

from eeggraphs import Run, cross_validate, load_model, score
from eeggraphs.config import build, resolve
from eeggraphs.training.familiarity import Summary

ANY_ELECTRODES = {"data.preprocessing.max_interpolated": 1.0, "data.unusable": "skip"}


def held_out_share(run: Run) -> tuple[float, float]:
    """The share that is flagged, and the seconds that the folds' summaries take to make."""
    data = build(resolve(config=run.path / "config.yaml")).data
    dataset, distances, seconds = data.load(), [], 0.0
    for split, checkpoint in zip(data.make_splits(), run.checkpoints, strict=True):
        model = load_model(checkpoint)
        distances += list(model.training_distances(dataset.on_side(split, "test")).distance)
        started = time.perf_counter()
        Summary.of(dataset.on_side(split, "train"), model.training_record.summary.with_graph)
        seconds += time.perf_counter() - started
    return float(np.mean(np.array(distances) > 1)), seconds


def flagged_shares(tables: list[Path], preset: str, events: list[str] | None) -> pd.DataFrame:
    """With the column `time`: the summaries' share of a `cv` whose features are in the cache."""
    rows = {}
    for table in tables:
        settings = {} if "label" in pd.read_csv(table) else {"data.trials.events": events}
        build(resolve(preset, None, settings | {"data.path": table})).data.load()
        started = time.perf_counter()
        run = cross_validate(table, preset=preset, settings=settings)
        whole = time.perf_counter() - started
        own, seconds = held_out_share(run)
        row = {}
        for other in tables:
            cues = None if "label" in pd.read_csv(other) else events
            how = ANY_ELECTRODES | {"data.trials.events": cues}
            share = own if other == table else score(run, other, settings=how)["unfamiliar"].mean()
            row[other.parent.name] = share
        rows[table.parent.name] = row | {"time": seconds / whole}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--events", nargs="+", help="for a table without labels")
    logging.getLogger("eeggraphs").setLevel(logging.ERROR)
    found = flagged_shares(**vars(parser.parse_args()))
    shares = found.drop(columns="time").to_numpy()
    print(
        found.round(3),
        f"Other cohorts: {shares[~np.eye(len(shares), dtype=bool)].mean():.1%}",
        sep="\n",
    )
