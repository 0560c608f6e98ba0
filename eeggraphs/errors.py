"""The error that every mistake in a user's input raises, and helpers for its wording."""

import difflib
import logging
import re
from collections.abc import Iterable, Sequence

__all__ = ["InputError"]

logger = logging.getLogger("eeggraphs")
"""Warns of whatever was assumed, changed or left out."""

_ARGUMENTS = (
    "calibrate|ckpt_path|cohorts|config|confounds|folds|graphs|grid|jobs|lr_scheduler|missing|"
    "optimizer|out|overwrite|presets?|repeats|scheduler|seed|threads|tune|tune_folds|"
    "within_subject"
)
_VALUES = (
    "true|false|null|skip|interpolate|refuse|holdout|loso|own|common|as_recorded|electrodes|cpu|"
    r"oversample|similarity|subject|(?<=--preset )(?!or\b|and\b)\w+|(?<=dataset )(?!or\b|and\b)\w+"
)
_FLAG = re.compile(
    rf"`eeggraphs [^`]*`|(?<![\w/.-])--(?P<name>[a-z_]+(?:\.\w+)+|{_ARGUMENTS})\b"
    rf"(?: (?P<value>{_VALUES})\b)?"
)


class InputError(ValueError):
    """A mistake in the input. The message names the file, the cause and the remedy.

    In Python it names a setting as `folds` or `data.cohort.label`. The command line names its
    flag, prints no traceback, and exits with status 2.
    """

    @property
    def message(self) -> str:
        """The text as it was written, with the command line's flags."""
        return super().__str__()

    def __str__(self) -> str:
        return _FLAG.sub(_as_argument, self.message)


class TooFewLabels(InputError):
    """Some class has too few subjects or trials, for which rejection may be to blame."""


def _as_argument(found: re.Match[str]) -> str:
    name, value = found["name"], found["value"]
    if name is None:  # A whole command, which stays as it is.
        return found[0]
    if value is None:
        return name if "." in name else f"`{name}`"
    spelled = {"true": "True", "false": "False", "null": "None"}.get(value, f"'{value}'")
    return f"{name}={spelled}"


def raise_all(problems: Sequence[str], advice: str = "") -> None:
    """Raise one error for all the problems, so that the user can fix them in one pass."""
    if not problems:
        return
    lines = list(problems)
    if len(problems) > 1:
        lines = [f"{len(problems)} problems:", *(f"- {problem}" for problem in problems)]
    raise InputError("\n".join([*lines, advice]).rstrip())


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas, and count those after the first `most`."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `name`, or nothing if none is near."""
    folded = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(name.lower(), folded, n=1)
    return f" Did you mean '{folded[near[0]]}'?" if near else ""


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a mistyped name: it gives the nearest one and all the others."""
    choices = list(choices)
    return InputError(
        f"Unknown {kind} '{name}'.{suggestion(str(name), choices)} "
        f"Choose from: {listing(choices, 40)}."
    )


def require(condition: object, message: str) -> None:
    """Refuse a setting that is out of range."""
    if not condition:
        raise InputError(message)
