"""Eye-tracking measures for each stimulus and area of interest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd


def gaze_measures(
    fixations: pd.DataFrame,
    areas: Mapping[tuple[str, str], np.ndarray],
    min_fixation_ms: float = 60.0,
) -> pd.DataFrame:
    """Sum up fixations for each subject, stimulus and area.

    Args:
        fixations: The columns `subject`, `stimulus`, `x`, `y`, and `onset` and `duration` in
            seconds, the onset counted from the stimulus's.
        areas: The corners `[corners, 2]` of each `(stimulus, area)`. Areas may overlap.
        min_fixation_ms: Shorter fixations are dropped.

    Returns:
        A row for each area of each stimulus that a subject saw, with `total_time`, its `share` of
        all fixation time on the stimulus, `first_time` (NaN if never looked at) and `count`.
    """
    tables = []
    for (stimulus, area), corners in areas.items():
        shown = fixations[fixations["stimulus"] == stimulus]
        duration = shown["duration"].where(shown["duration"] >= min_fixation_ms / 1000 - 1e-9)
        hit = duration.notna() & _inside(shown["x"].to_numpy(), shown["y"].to_numpy(), corners)
        subject = shown["subject"]
        total, overall = duration.where(hit).groupby(subject).sum(), duration.groupby(subject).sum()
        measures = {
            "total_time": total,
            "share": total / overall.where(overall > 0),
            "first_time": shown["onset"].where(hit).groupby(subject).min(),
            "count": hit.groupby(subject).sum().astype(float),
        }
        tables.append(pd.DataFrame({"stimulus": stimulus, "area": area, **measures}))
    return pd.concat(tables).rename_axis("subject").reset_index()


def _inside(x: np.ndarray, y: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Ray casting. Two areas that share an edge never both claim a point on it, as
    matplotlib's `contains_points` may."""
    inside = np.zeros(len(x), dtype=bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside
