"""The named pipelines: one YAML file each."""

from pathlib import Path

from eeggraphs.errors import unknown

__all__ = ["preset_names", "preset_path"]

_FOLDER = Path(__file__).parent


def preset_names() -> list[str]:
    """The name of every preset."""
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def preset_path(name: str) -> Path:
    """A preset's file."""
    if name not in preset_names():
        raise unknown("preset", name, preset_names())
    return _FOLDER / f"{name}.yaml"
