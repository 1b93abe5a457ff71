"""What the public value classes share: short reprs, durable pickles and named choices."""

import dataclasses
import enum
from typing import Any, ClassVar, Self


class Record:
    """Base of the frozen dataclasses.

    They keep a `__dict__` rather than slots, so a pickle holds fields by name and still opens
    after a release adds a field with a default.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __repr__(self) -> str:
        shown = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if field.repr and getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"


class Choice(enum.StrEnum):
    """Base of the enums. Members equal their lower-case names, and follow the proto's order."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self.name}"

    @classmethod
    def _missing_(cls, value: object) -> Self:
        raise ValueError(f"{value!r} is not a {cls.__name__}: use one of {', '.join(cls)}")
