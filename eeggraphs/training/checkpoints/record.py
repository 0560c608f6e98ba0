"""What a model remembers of its training."""

from dataclasses import dataclass, field
from typing import Any

from eeggraphs.training.checkpoints.digests import Digests


@dataclass
class TrainingRecord:
    """Whom a model was trained and validated on, and the figures of each epoch."""

    training: Digests = field(default_factory=Digests)
    validation: Digests = field(default_factory=Digests)
    history: list[dict[str, float]] = field(default_factory=list)

    def add_digests(self, other: "TrainingRecord") -> None:
        """Also remember whom the other has seen."""
        self.training |= other.training
        self.validation |= other.validation

    def spec(self) -> dict[str, Any]:
        """The record as plain values."""
        digests = _entries("trained_on", self.training) | _entries("validated_on", self.validation)
        return digests | {"history": self.history}

    @classmethod
    def from_spec(cls, spec: dict[str, Any]) -> "TrainingRecord":
        """The inverse of `spec`, for values that also say their `format_version`."""
        record = cls(_read("trained_on", spec), _read("validated_on", spec), spec["history"])
        # A model may go without validation, but none was trained on nobody.
        record.training.unknown |= record.training.is_empty
        return record


def _entries(key: str, seen: Digests) -> dict[str, Any]:
    digests = {key: seen.files, f"{key}_signals": seen.signals, f"{key}_subjects": seen.subjects}
    flags = {f"{key}_partial": seen.partial, f"{key}_unknown": seen.unknown}
    return {name: sorted(own) for name, own in digests.items()} | flags


def _read(key: str, spec: dict[str, Any]) -> Digests:
    files, unknown = set(spec[key]), spec.get(f"{key}_unknown", False)
    if spec["format_version"] == 1:
        return Digests(files, partial=bool(files), unknown=unknown)
    signals, subjects = set(spec[f"{key}_signals"]), set(spec[f"{key}_subjects"])
    return Digests(files, signals, subjects, spec[f"{key}_partial"], unknown)
