"""What features and graphs share: a name, and settings that can be saved as plain values."""

import json
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from eeggraphs.errors import InputError, unknown


class Step:
    """A computation that is chosen by name and described in full by its attributes.

    A family (features, graphs) declares `kind` and its own `registry`. A member declares `name`
    and stores each constructor argument under that argument's name. Its `spec` then serves as
    its cache key and as its record in a checkpoint, from which `create` rebuilds it without
    importing anything.
    """

    kind: ClassVar[str]
    registry: ClassVar[dict[str, type[Any]]]
    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "registry" not in vars(cls) and not cls.__name__.startswith("_"):
            # A subclass that inherited its parent's name would be restored as the parent.
            cls.name = vars(cls).get("name", f"{cls.__module__}.{cls.__qualname__}")
            cls.registry[cls.name] = cls

    @classmethod
    def lookup(cls, name: str) -> type[Self]:
        """The member of this family that has the given name."""
        if name not in cls.registry:
            raise unknown(cls.kind, name, sorted(cls.registry))
        return cls.registry[name]

    @classmethod
    def create(cls, source: "Self | str | Mapping[str, Any]") -> Self:
        """Build a step from a name or a `spec`; an instance is returned as it is."""
        if isinstance(source, Step) and source.kind == cls.kind:
            return source
        if not isinstance(source, str | Mapping):
            raise InputError(
                f"{source!r:.80} is no {cls.kind}. Give a name, such as {min(cls.registry)}, or an "
                f"instance of eeggraphs.{cls.kind}s.{cls.kind.title()}."
            )
        settings = {"name": source} if isinstance(source, str) else dict(source)
        member = cls.lookup(settings.pop("name", ""))
        try:
            return member(**settings)
        except TypeError as error:
            raise InputError(f"Wrong settings for {cls.kind} '{member.name}': {error}.") from error

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A notebook's class reaches a worker as a copy, which is made before it has its name.
        vars(self).update(state)
        if "registry" not in vars(type(self)):
            self.registry[self.name] = type(self)

    def spec(self) -> dict[str, Any]:
        """The name and the settings, as plain values."""
        try:
            return json.loads(json.dumps({"name": self.name, **vars(self)}))
        except TypeError as error:
            raise InputError(
                f"The {self.kind} '{self.name}' cannot be saved: {error}. Keep only its "
                "constructor arguments as attributes, as numbers, text, lists or dicts."
            ) from error

    def __repr__(self) -> str:
        settings = ", ".join(f"{k}={v!r}" for k, v in vars(self).items() if v is not None)
        return f"{type(self).__name__}({settings})"
