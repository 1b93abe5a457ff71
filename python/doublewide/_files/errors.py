"""Places in files, and the exception for a file that cannot be read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from doublewide._text import printable


class FileError(ValueError):
    """A file, or a part of one, that cannot be read. Its text is safe for a terminal.

    Attributes:
        file: The file's name. Empty for a table in memory.
        line: From 1, or `None` when the whole file is at fault.
        cause: What is wrong, with the offending value.
        field: The column or field path at fault. Empty if none is.
        unit: What `line` counts: lines, or the rows of a file that is not text.
    """

    def __init__(
        self, file: str, line: int | None, cause: str, field: str = "", unit: str = "line"
    ) -> None:
        super().__init__(file, line, cause, field, unit)
        self.file = file
        self.line = line
        self.cause = cause
        self.field = field
        self.unit = unit

    @property
    def detail(self) -> str:
        """The field, if any, and the cause."""
        return printable(f"{self.field}: {self.cause}" if self.field else self.cause)

    def __str__(self) -> str:
        return located(self.detail, self.file, self.line, self.unit)


class Place(NamedTuple):
    """A file, or a line or row of one."""

    file: str
    line: int | None = None
    unit: str = "line"

    def error(self, cause: str, field: str = "") -> FileError:
        return FileError(self.file, self.line, cause, field, self.unit)


def located(text: str, file: str, line: int | None = None, unit: str = "line") -> str:
    """Put a place before a message, as in `ads.csv, line 3: ...`."""
    where = ", ".join(filter(None, [printable(file), "" if line is None else f"{unit} {line}"]))
    return f"{where}: {text}" if where else text


@contextmanager
def naming_errors(file: str | os.PathLike[str], *also: type[Exception]) -> Iterator[None]:
    """Blame a file for what the system or a library raises while it is in use."""
    causes: tuple[type[Exception], ...] = (
        OSError,
        EOFError,
        ValueError,
        NotImplementedError,
        *also,
    )
    try:
        yield
    except FileError:
        raise
    except causes as error:
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else str(error).strip()
        raise FileError(os.fspath(file), None, cause) from None


@contextmanager
def needing_extra(file: str) -> Iterator[None]:
    """Explain a failed import of a library that the base install lacks."""
    try:
        yield
    except ImportError as error:
        cause = (
            f"this needs the replay extra ({error.name} not found): "
            "pip install 'doublewide[replay]', or '.[replay]' in a clone"
        )
        raise FileError(file, None, cause) from None
