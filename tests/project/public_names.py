"""List the public names of the importable eeggraphs, as `tests/stored/*/names.json` has them.

To record a release: `PYTHONPATH=<its checkout> python tests/project/public_names.py > names.json`.
"""

import importlib
import inspect
import json
import pkgutil

import eeggraphs

_MARKS = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}


def arguments(function):
    """Each argument as `name` or `name=default`, with `*` before those that need their name."""
    found = []
    for own in inspect.signature(function).parameters.values():
        if own.kind == own.KEYWORD_ONLY and not any(word.startswith("*") for word in found):
            found.append("*")
        word = _MARKS.get(own.kind, "") + own.name
        if own.default is not own.empty:
            plain = isinstance(own.default, str | int | float | tuple | None)
            word += f"={own.default!r}" if plain else "=..."
        found.append(word)
    return found


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("eeggraphs")


def _entries(path, value):
    if not _is_ours(value) or not (inspect.isclass(value) or inspect.isfunction(value)):
        return {path: None}
    entries = {f"{value.__module__}:{value.__name__}": None}
    entries[path] = None if _is_error(value) else arguments(value)
    for name, member in vars(value).items() if inspect.isclass(value) else ():
        if not name.startswith("_"):
            bound = getattr(value, name, None)
            is_method = inspect.isroutine(bound) and _is_ours(bound)
            if is_method or isinstance(member, property) or hasattr(member, "func"):
                entries[f"{path}.{name}"] = arguments(bound) if is_method else None
    return entries


def _is_error(value):
    return inspect.isclass(value) and issubclass(value, Exception)


def public_names():
    """By `module:name`, the arguments of each name in an `__all__`, and of its methods."""
    inner = [own.name for own in pkgutil.iter_modules(eeggraphs.__path__, "eeggraphs.")]
    entries = {}
    for module in map(importlib.import_module, ["eeggraphs", *inner]):
        for name in getattr(module, "__all__", ()):
            entries = _entries(f"{module.__name__}:{name}", getattr(module, name)) | entries
    return dict(sorted(entries.items()))


if __name__ == "__main__":
    lines = [f"{json.dumps(path)}: {json.dumps(own)}" for path, own in public_names().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
