"""What can be chosen by name. It is read from the source, since importing that takes seconds."""

import ast
import re
from pathlib import Path

from eeggraphs.presets import preset_names, preset_path

_PACKAGE = Path(__file__).parent
_NOT_OFFERED_ALONE = {"instantaneous"}


def choices() -> dict[str, dict[str, str]]:
    """The `presets`, `graphs` and `features`, each by its name with a line about it."""
    presets = {name: _first_comment(preset_path(name)) for name in preset_names()}
    return {"presets": presets, "graphs": _steps("graphs"), "features": _steps("features")}


def _first_comment(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def _steps(package: str) -> dict[str, str]:
    found = {}
    for path in (_PACKAGE / package).glob("*.py"):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and (name := _name(node)):
                line = (ast.get_docstring(node) or "").partition("\n")[0]
                found[name] = re.sub(r"; see `\w+`", "", line)
    return {name: found[name] for name in sorted(found.keys() - _NOT_OFFERED_ALONE)}


def _name(cls: ast.ClassDef) -> str | None:
    """The value of the class's attribute `name`."""
    for line in cls.body:
        match line:
            case ast.Assign([ast.Name("name")], ast.Constant(str(name))):
                return name
    return None
