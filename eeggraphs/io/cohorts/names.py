"""A short name for each of several cohorts."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from eeggraphs.errors import InputError, require


def named_cohorts(cohorts: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """Each cohort's name and data. A file named `cohort` goes by its folder's name."""
    remedy = "`cohorts` must be a list of paths, or a mapping from names to paths or other data."
    require(not isinstance(cohorts, str | Path), remedy)
    given = list(cohorts.values() if isinstance(cohorts, Mapping) else cohorts)
    given = [_absolute(own) if isinstance(own, str | Path) else own for own in given]
    paths = [own for own in given if isinstance(own, Path)]
    for a, b in combinations(paths, 2):
        if a.resolve() == b.resolve():
            raise InputError(f"{b}: it is among the cohorts twice. Give each once.")
    if isinstance(cohorts, Mapping):
        return dict(zip(map(str, cohorts), given, strict=True))
    require(len(paths) == len(given), remedy)
    stems = [path.parent if path.stem == "cohort" else path.with_suffix("") for path in paths]
    for places in (stems, paths):
        for depth in range(1, max(len(place.parts) for place in places) + 1):
            names = ["/".join(place.parts[-depth:]) for place in places]
            if len(set(names)) == len(names):
                return dict(zip(names, paths, strict=True))
    raise AssertionError("Different paths differ in some part.")


def _absolute(path: str | Path) -> Path:
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100
