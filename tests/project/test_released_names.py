"""Every call that a release allowed must still be allowed, and mean the same."""

import json
from itertools import takewhile
from pkgutil import resolve_name

import pytest

from tests.helpers import ROOT, python
from tests.project.public_names import arguments


def breaks(released, present):
    """Why a call that suits the released arguments might not suit the present ones."""

    def by_name(words):
        return {name: default for name, _, default in (w.partition("=") for w in words)}

    def by_place(names):
        return list(takewhile(lambda name: not name.startswith("*"), names))

    old, new = by_name(released), by_name(present)
    found = [f"{name} is gone" for name in old if name not in new and name != "*"]
    found += [f"{n} has another default" for n in old if n in new and old[n] not in ("", new[n])]
    found += [f"{n} is required" for n in new if n not in old and not (new[n] or n[0] == "*")]
    if by_place(new)[: len(by_place(old))] != by_place(old):
        found.append("the order differs")
    return found


@pytest.mark.parametrize("release", ["v1", "v2", "v3"])
def test_each_released_name_is_where_it_was_and_takes_what_it_took(release):
    names = json.loads((ROOT / "tests/stored" / release / "names.json").read_text())
    present = {path: resolve_name(path) for path in names}
    calls = {path: released for path, released in names.items() if released is not None}
    found = {path: breaks(released, arguments(present[path])) for path, released in calls.items()}
    assert {path: own for path, own in found.items() if own} == {}


@pytest.mark.parametrize(
    ("present", "expected"),
    [
        (["a=0", "b=1", "c=2", "*", "d=3"], []),
        (["a"], ["b is gone", "the order differs"]),
        (["a", "b=2"], ["b has another default"]),
        (["a", "b=1", "*", "c"], ["c is required"]),
        (["a", "c=0", "b=1"], ["the order differs"]),
    ],
)
def test_a_break_is_found(present, expected):
    assert breaks(["a", "b=1"], present) == expected


def test_a_moved_module_is_the_same_module_by_its_former_name():
    code = (
        "import eeggraphs.io.readers as old, eeggraphs.io.recordings.readers as new\n"
        "import eeggraphs.models\n"
        "from eeggraphs.evaluation import task\n"
        "print(old is new, task.__name__, eeggraphs.models.checkpoint.FORMAT_VERSION)"
    )
    assert python("-c", code).split()[:2] == ["True", "eeggraphs.running.task"]


def test_a_module_of_a_moved_package_is_not_loaded_twice():
    former = resolve_name("eeggraphs.baselines.adapters.estimator:SklearnAdapter")
    assert former is resolve_name("eeggraphs.adapters:SklearnAdapter")
