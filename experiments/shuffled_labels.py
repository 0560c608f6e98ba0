"""Cross-validate a preset with the labels shuffled among subjects, where it must be at chance."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from eeggraphs import cross_validate
from eeggraphs.auditing.permutation import shuffled_labels
from eeggraphs.io import CohortOptions, read_cohort


def shuffled_aucs(path: Path, preset: str, shuffles: int) -> list[float]:
    """The held-out AUC after each shuffle of a cohort of recordings."""
    table = read_cohort(path).table[["subject", "path", "label"]]
    y, classes = pd.factorize(table["label"])
    aucs = []
    for labels in shuffled_labels(y, pd.factorize(table["subject"])[0], shuffles):
        run = cross_validate(table.assign(label=classes[labels]), preset=preset)
        aucs.append(run.metrics["recordings"]["auc"]["value"])
    return aucs


def shuffled_r2(path: Path, preset: str, shuffles: int, column: str, repeats: int) -> list[float]:
    """The held-out R² after each shuffle, in which a subject gets another's mean number."""
    cohort = read_cohort(path, CohortOptions(label=column), regression=True)
    table = cohort.table[["subject", "path"]]
    means = pd.Series(cohort.y).groupby(table["subject"]).transform("mean").to_numpy()
    found, settings = [], {"data.regression": True, "repeats": repeats}
    for labels in shuffled_labels(means, pd.factorize(table["subject"])[0], shuffles):
        run = cross_validate(table.assign(label=labels), preset=preset, settings=settings)
        found.append(run.metrics["recordings"]["r2"]["value"])
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cohort", type=Path)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--shuffles", type=int, default=8)
    parser.add_argument("--number", help="The column of a number to predict, over 3 repeats.")
    arguments = parser.parse_args()
    how = arguments.cohort, arguments.preset, arguments.shuffles
    found = shuffled_r2(*how, arguments.number, 3) if arguments.number else shuffled_aucs(*how)
    name = "R²" if arguments.number else "AUC"
    print(f"Mean {name} {np.mean(found):.3f}, from {min(found):.3f} to {max(found):.3f}")
