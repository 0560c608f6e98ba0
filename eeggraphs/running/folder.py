"""Output folders: whose they are, and when they may be written to."""

import atexit
import json
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from eeggraphs import __version__
from eeggraphs.errors import InputError, require
from eeggraphs.io.output import write_json

# A folder has the lowest version that knows what it holds: 2 for trials or a model for each person,
# 3 for regression, and otherwise 1.
FORMAT_VERSION = 3
MANIFEST = "run.json"

_LIBRARIES = ("torch", "torch-geometric", "lightning", "mne", "numpy", "scipy", "scikit-learn")
# Only these are ever deleted, so a user's own files in the folder survive --overwrite.
_OURS = (
    *("checkpoints", "folds", "logs", "config.yaml", "metrics.json", "report.html", "audit.json"),
    *("predictions.csv", "comparison.csv", "recordings.csv", "graphs.csv", "attention.csv"),
    *("importance.csv", "t_tests.csv", "failure.txt", "edge_patterns.csv", "across_cohorts.csv"),
)


def folder_for(out: str | Path | None, scheduler: str | None = None) -> Path:
    """The folder that was asked for, or else a temporary one that lasts until Python exits."""
    if out is not None:
        return Path(out)
    require(scheduler is None, "A cluster's workers need a folder that they share. Give `out`.")
    temporary = tempfile.mkdtemp(prefix="eeggraphs-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def read_manifest(out: Path) -> dict[str, Any] | None:
    """What the folder says that it holds; `None` if it does not say."""
    try:
        manifest = json.loads((out / MANIFEST).read_text(encoding="utf-8"))
        newer = manifest["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        return None
    if newer:
        raise InputError(
            f"{out}: its format version is {manifest['format_version']}, and this release reads "
            f"up to {FORMAT_VERSION}. Upgrade eeggraphs."
        )
    return manifest


def check_free(out: Path, fingerprint: str, overwrite: bool) -> None:
    """Refuse a folder that holds another run, unless it may be overwritten."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give a folder as --out.")
    manifest = read_manifest(out)
    same = manifest is not None and manifest.get("fingerprint") == fingerprint
    in_the_way = [name for name in (MANIFEST, *_OURS) if (out / name).exists()]
    if in_the_way and manifest is None:
        raise InputError(
            f"{out}: it holds {', '.join(in_the_way)}, which a run would replace, and no "
            f"{MANIFEST} to show that a run wrote them. Choose another --out."
        )
    if in_the_way and not (same or overwrite):
        raise InputError(
            f"{out}: it holds a different run (other data, settings or version). "
            "Choose another --out, or add --overwrite to replace it. To finish a `cv` that is "
            "there, give its config.yaml as --config."
        )


def claim(out: Path, kind: str, fingerprint: str, overwrite: bool, **facts: Any) -> None:
    """Make the folder this run's. What the same run left there is kept, so that it can resume."""
    check_free(out, fingerprint, overwrite)
    if overwrite:
        _clear(out)
    versions = {"eeggraphs": __version__, "python": python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    manifest = {"format_version": 1, "kind": kind, "fingerprint": fingerprint}
    write_json(out / MANIFEST, manifest | {"versions": versions} | facts)


def _clear(out: Path) -> None:
    for name in (read_manifest(out) or {}).get("pipelines", {}).values():
        if (inner := out / Path(name).name) != out and read_manifest(inner):
            _clear(inner)
            if not any(inner.iterdir()):
                inner.rmdir()
    for path in (out / name for name in (*_OURS, MANIFEST)):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
