"""What a model remembers of its training."""

from dataclasses import dataclass, field
from typing import Any

from eeggraphs.training.checkpoints.digests import Digests
from eeggraphs.training.familiarity import Summary


@dataclass
class TrainingRecord:
    """A model's training subjects, each epoch's metrics, and a summary of its training data."""

    training: Digests = field(default_factory=Digests)
    validation: Digests = field(default_factory=Digests)
    history: list[dict[str, float]] = field(default_factory=list)
    summary: Summary | None = None
    class_shares: dict[str, float] = field(default_factory=dict)

    def add_digests(self, other: "TrainingRecord") -> None:
        """Add the other record's recordings and subjects."""
        self.training |= other.training
        self.validation |= other.validation

    def describe_data_like(self, other: "TrainingRecord") -> None:
        """Take over what the other knows of the training data. An older release's knows nothing."""
        self.summary = other.summary or self.summary
        self.class_shares = other.class_shares or self.class_shares

    def spec(self) -> dict[str, Any]:
        """The record as plain values."""
        digests = _entries("trained_on", self.training) | _entries("validated_on", self.validation)
        summary = self.summary.spec() if self.summary else {"summary": None}
        return digests | {"history": self.history, "class_shares": self.class_shares} | summary

    @classmethod
    def from_spec(cls, spec: dict[str, Any]) -> "TrainingRecord":
        """The inverse of `spec`, for values that also say their `format_version`."""
        record = cls(_read("trained_on", spec), _read("validated_on", spec), spec["history"])
        record.summary = Summary.from_spec(spec)
        record.class_shares = spec.get("class_shares", {})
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
