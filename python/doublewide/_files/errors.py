"""The exception for a file that cannot be read."""

from doublewide._text import printable


class FileError(ValueError):
    """A file, or a part of one, that cannot be read. Its text is safe for a terminal.

    Attributes:
        file: The file's name.
        line: From 1, or `None` when the whole file is at fault.
        cause: What is wrong, with the offending value.
        field: The column or field path at fault. Empty if none is.
    """

    def __init__(self, file: str, line: int | None, cause: str, field: str = "") -> None:
        super().__init__(file, line, cause, field)
        self.file = file
        self.line = line
        self.cause = cause
        self.field = field

    @property
    def detail(self) -> str:
        """The field, if any, and the cause."""
        return printable(f"{self.field}: {self.cause}" if self.field else self.cause)

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{printable(place)}: {self.detail}"
