"""The files that make up a recording, and whether they are really there."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from eeggraphs.cache import Cache
from eeggraphs.cache.keys import digest, file_digest
from eeggraphs.errors import InputError, suggestion

_POINTERS = {
    b"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with `git lfs pull`",
    b"/annex/objects/": "a git-annex pointer, not the data. Fetch it with `datalad get`",
}
_POINTER_BYTES = 1024


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name in front of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}:"):
            raise
        raise InputError(f"{path}: {error}") from error.__cause__


def check_file(path: Path) -> None:
    """Refuse a path that is missing, unreadable, empty or only a pointer to the data."""
    if path.is_symlink() and not path.exists():
        annex = "annex/objects" in path.readlink().as_posix()
        cause = _POINTERS[b"/annex/objects/"] if annex else "a broken link. Restore its target"
        raise InputError(f"{path}: this is {cause}.")
    if not path.exists():
        neighbours = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(
            f"{path}: no such file.{suggestion(path.name, neighbours)} "
            "Correct the path, or restore the file."
        )
    if path.is_dir():
        return
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Copy or download it again.")
    if path.stat().st_size < _POINTER_BYTES:
        content = read_bytes(path)
        for mark, cause in _POINTERS.items():
            if mark in content[:60]:
                raise InputError(f"{path}: this is {cause}.")


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The first `count` bytes of a file, or all of them."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read it ({error.strerror}). Check that it is a file you may read."
        ) from error


def declared_files(path: Path) -> list[str]:
    """The names of the companion files that a header calls for."""
    if path.suffix.lower() == ".vhdr":
        found = re.findall(rb"(?mi)^(?:DataFile|MarkerFile)\s*=(.*)$", read_bytes(path, 1 << 20))
        names = [_header_text(name).replace("$b", path.stem) for name in found]
    elif path.suffix.lower() == ".set":
        names = [_eeglab_data_file(path)]
    else:
        names = []
    return [PureWindowsPath(name).name for name in names if name]


def companions(path: Path, declared: list[str]) -> dict[str, Path]:
    """The file on disk for each declared name.

    People rename a header together with its companions but not the names inside it, and copy
    them from systems that ignore case. So the header's own name is tried too, in any case.
    """
    found = {}
    on_disk = {p.name.lower(): p for p in path.parent.iterdir()} if declared else {}
    for name in declared:
        renamed = path.with_suffix(Path(name).suffix)
        # The header's own name comes first: a renamed copy must not read the original's data.
        tries = [renamed, on_disk.get(renamed.name.lower())]
        tries += [path.parent / name, on_disk.get(name.lower())]
        file = next((p for p in tries if p and (p.exists() or p.is_symlink())), None)
        if file is None:
            also = "" if renamed.name == name else f" (or {renamed.name})"
            raise InputError(
                f"{path}: its companion file {name}{also} is missing. Put it in the same folder."
            )
        check_file(file)
        found[name] = file
    return found


def bids_root(path: Path) -> Path | None:
    """The BIDS dataset that a recording belongs to, if any."""
    if not re.fullmatch(r"sub-.*_eeg", path.stem) or path.absolute().parent.name != "eeg":
        return None
    return next((p.parent for p in path.absolute().parents[1:3] if p.name.startswith("sub-")), None)


def recording_digest(path: Path, store: Cache) -> str:
    """A digest of all that reading the recording reads: the file, its companions and sidecars."""
    check_file(path)
    if path.is_dir():
        files = sorted(p for p in path.rglob("*") if p.is_file())
        return digest([(p.relative_to(path).as_posix(), file_digest(p, store)) for p in files])
    try:
        own = file_digest(path, store)
    except PermissionError as error:
        raise InputError(f"{path}: cannot read it. Give yourself read permission.") from error
    key = digest("declared", own, path.name)
    declared = store.fetch(key, lambda: ({"names": declared_files(path)}, ())).meta["names"]
    others = [*companions(path, declared).values(), *_split_parts(path), *_sidecars(path)]
    return digest(own, [file_digest(p, store) for p in others]) if others else own


def _split_parts(path: Path) -> list[Path]:
    if ".fif" not in path.name.lower():
        return []
    stem = re.sub(r"_split-\d+.*", "", path.stem)
    pattern = re.compile(re.escape(stem) + r"(-\d+|_split-\d+.*)\.fif", re.IGNORECASE)
    return sorted(p for p in path.parent.iterdir() if p != path and pattern.fullmatch(p.name))


def _sidecars(path: Path) -> list[Path]:
    root = bids_root(path)
    folders = [p for p in path.absolute().parents if root and p.is_relative_to(root)]
    endings = ("channels.tsv", "events.tsv", "events.json", "eeg.json")
    files = (file for folder in folders for file in folder.iterdir())
    return sorted(file for file in files if file.name.endswith(endings) and file.is_file())


def _header_text(value: bytes) -> str:
    try:
        return value.decode().strip()
    except UnicodeDecodeError:
        return value.decode("latin-1").strip()


def _eeglab_data_file(path: Path) -> str:
    from pymatreader import read_mat

    try:
        with warnings.catch_warnings(action="ignore"):
            content = read_mat(path, variable_names=["EEG", "data"])
    except Exception:  # The reader meets the same damage, and reports it.
        return ""
    data = content.get("EEG", content).get("data")
    return data if isinstance(data, str) else ""
