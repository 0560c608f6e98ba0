"""Output folders: whose they are, and when they may be written to."""

import atexit
import json
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

from eeggraphs import __version__
from eeggraphs.errors import InputError, require
from eeggraphs.io.output import write_json
from eeggraphs.running.lock import check_unlocked, locked

# A folder has the lowest version that knows what it holds: 2 for trials or a model for each person,
# 3 for regression, and otherwise 1.
FORMAT_VERSION = 3
MANIFEST = "run.json"

_LIBRARIES = ("torch", "torch-geometric", "lightning", "mne", "numpy", "scipy", "scikit-learn")
# A run lists what it writes in its manifest. This is what one without such a list may have written.
_UNLISTED = (
    *("checkpoints", "folds", "logs", "config.yaml", "metrics.json", "report.html", "audit.json"),
    *("predictions.csv", "comparison.csv", "recordings.csv", "graphs.csv", "attention.csv"),
    *("importance.csv", "t_tests.csv", "failure.txt", "edge_patterns.csv", "across_cohorts.csv"),
    "bands.csv",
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
    """Refuse a folder that is in use, or that holds another run and may not be overwritten."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give a folder as --out.")
    _check_unused(out)
    _check_content(out, fingerprint, overwrite)


@contextmanager
def claimed(
    out: Path, kind: str, fingerprint: str, overwrite: bool, **facts: Any
) -> Iterator[None]:
    """Make the folder this run's, and lock it for the block.

    What the same run left there is kept, so that it can resume.
    """
    check_free(out, fingerprint, overwrite)
    with locked(out):
        _check_content(out, fingerprint, overwrite)  # Another run may have come and gone.
        if overwrite:
            _clear(out)
        versions = {"eeggraphs": __version__, "python": python_version()}
        versions |= {name: version(name) for name in _LIBRARIES}
        manifest = {"format_version": 1, "kind": kind, "fingerprint": fingerprint}
        files = _files(out, read_manifest(out))
        write_json(out / MANIFEST, manifest | {"versions": versions, "files": files} | facts)
        yield


def output(out: Path, name: str) -> Path:
    """Where a run writes the file or folder of this name, which its manifest then lists.

    Only what is listed is ever replaced or deleted, so a user's own files in the folder survive.
    """
    path, manifest = out / name, read_manifest(out)
    files = _files(out, manifest)
    if manifest is None or name in files:
        return path
    if path.exists():
        raise InputError(
            f"{path}: the run would replace it, and no run wrote it. Move it away and repeat the "
            "command, which keeps the finished folds."
        )
    write_json(out / MANIFEST, manifest | {"files": [*files, name]})
    return path


def remove_outputs(out: Path, keep: Collection[str] = ()) -> None:
    """Delete what runs wrote to the folder, but for the manifest and the names to keep."""
    for name in set(_files(out, read_manifest(out))).difference(keep):
        path = out / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def _files(out: Path, manifest: dict[str, Any] | None) -> list[str]:
    """The names in the folder that runs wrote."""
    if manifest is None:
        return []
    if not isinstance(listed := manifest.get("files"), list):
        return [name for name in _UNLISTED if (out / name).exists()]
    return [name for name in listed if _is_plain(name)]


def _is_plain(name: object) -> bool:
    """Whether a manifest's entry names something right inside its folder."""
    return isinstance(name, str) and name not in ("", "..") and Path(name).name == name


def _inner_runs(out: Path) -> list[Path]:
    """The folders of a comparison's pipelines or cohorts."""
    names = (read_manifest(out) or {}).get("pipelines", {}).values()
    return [out / name for name in names if _is_plain(name) and read_manifest(out / name)]


def _check_unused(out: Path) -> None:
    check_unlocked(out)
    for inner in _inner_runs(out):
        _check_unused(inner)


def _check_content(out: Path, fingerprint: str, overwrite: bool) -> None:
    manifest = read_manifest(out)
    if manifest is None:
        if in_the_way := [name for name in (MANIFEST, *_UNLISTED) if (out / name).exists()]:
            raise InputError(
                f"{out}: it holds {', '.join(in_the_way)}, which a run would replace, and no "
                f"{MANIFEST} to show that a run wrote them. Choose another --out."
            )
    elif manifest.get("fingerprint") != fingerprint and not overwrite:
        raise InputError(
            f"{out}: it holds a different run (other data, settings or version). "
            "Choose another --out, or add --overwrite to replace it. To finish a `cv` that is "
            "there, give its config.yaml as --config."
        )


def _clear(out: Path) -> None:
    for inner in _inner_runs(out):
        with locked(inner):
            _clear(inner)
        if not any(inner.iterdir()):
            inner.rmdir()
    remove_outputs(out)
    (out / MANIFEST).unlink(missing_ok=True)
