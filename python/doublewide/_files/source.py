"""Lines of text from a file, in whichever encoding it was saved."""

import codecs
import functools
import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from doublewide._files.errors import FileError

StrPath = str | os.PathLike[str]

STANDARD_INPUT, STANDARD_INPUT_FD = "-", 0
# Room for the JSON form of the largest request that the engine takes.
MAX_LINE_CHARS = 64 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_SIGNATURES = [
    (re.compile(pattern), encoding)
    for pattern, encoding in [
        (rb"\xff\xfe\0\0|[^\0]\0\0\0", "utf-32-le"),
        (rb"\0\0\xfe\xff|\0\0\0[^\0]", "utf-32-be"),
        (rb"\xff\xfe|[^\0]\0", "utf-16-le"),
        (rb"\xfe\xff|\0[^\0]", "utf-16-be"),
        (rb"\xef\xbb\xbf", "utf-8"),
    ]
]
_NOT_TEXT = {
    b"PK\x03\x04": "is a workbook or a zip archive: save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    b"\x1f\x8b": "is compressed: unpack it first",
    b"PAR1": "is a Parquet file, not text",
}
_BYTE_ORDER_MARK = "\ufeff"
_END_OF_FILE_MARK = "\x1a"
_UNDECODED = re.compile("[\ud800-\udfff]")
# Western words have an accent here and there. A run of them is another script's code page.
_NOT_WESTERN = re.compile(rb"[\xc0-\xff]{3}|[\x80-\xff]{4}")

_MARK_UNDECODED = "doublewide.mark"
codecs.register_error(
    _MARK_UNDECODED, lambda error: ("\udcff", error.end if hasattr(error, "end") else 0)
)


def is_decoded(text: str) -> bool:
    """Tell whether `text` is free of the lone surrogates that stand for undecodable bytes."""
    return text.isascii() or not _UNDECODED.search(text)


class Source:
    """An open text file. Iterating gives its lines, with their ends, once.

    Undecodable bytes become lone surrogates, so that they spoil one value and not the whole file:
    see `is_decoded`. Of a line longer than `MAX_LINE_CHARS`, one more than that is given.

    Attributes:
        name: What messages call the file.
        notes: What was assumed while reading, for the user to see. Grows as lines are read.
    """

    def __init__(self, name: str, stream: io.TextIOWrapper, *, guess_code_page: bool) -> None:
        self.name = name
        self.notes: list[str] = []
        self._stream = stream
        self._guess_code_page = guess_code_page
        self._is_windows_1252 = False

    def __iter__(self) -> Iterator[str]:
        read = functools.partial(self._stream.readline, MAX_LINE_CHARS + 1)
        with _naming_os_errors(self.name):
            for number, line in enumerate(iter(read, ""), start=1):
                if len(line) > MAX_LINE_CHARS:
                    yield line
                    while line and line[-1] not in "\r\n":
                        line = read()
                elif not line.isascii():
                    # Files joined end to end have a mark at each seam.
                    yield self._settle_encoding(line, number).lstrip(_BYTE_ORDER_MARK)
                elif line != _END_OF_FILE_MARK:
                    yield line

    def _settle_encoding(self, line: str, number: int) -> str:
        """Take the file for Windows-1252 if its first line beyond ASCII is not UTF-8."""
        if not self._guess_code_page:
            return line
        if is_decoded(line):
            self._guess_code_page = self._is_windows_1252
            return line
        raw = line.encode("utf-8", "surrogateescape")
        is_partly_utf8 = not _UNDECODED.sub("", line).isascii()
        if is_partly_utf8 or _NOT_WESTERN.search(raw):
            return line
        if not self._is_windows_1252:
            self._is_windows_1252 = True
            self.notes.append(
                f"{self.name}, line {number}: not UTF-8, so read as Windows-1252; "
                "if names look wrong, give --encoding"
            )
        return raw.decode("cp1252", _MARK_UNDECODED)


@contextmanager
def open_source(path: StrPath, encoding: str | None = None) -> Iterator[Source]:
    """Open a text file, or standard input for `-`.

    A byte-order mark, or the zero bytes of UTF-16 and UTF-32, overrule `encoding`.

    Raises:
        FileError: If the file cannot be opened, or is plainly not text.
    """
    is_piped = path == STANDARD_INPUT
    name = "standard input" if is_piped else os.fspath(path)
    with ExitStack() as stack:
        with _naming_os_errors(name):
            if is_piped:
                binary = stack.enter_context(open(STANDARD_INPUT_FD, "rb", closefd=False))
            else:
                binary = stack.enter_context(Path(path).open("rb"))
            start = binary.peek(4)
        for signature, cause in _NOT_TEXT.items():
            if start.startswith(signature):
                raise FileError(name, None, cause)
        known = next((found for mark, found in _SIGNATURES if mark.match(start)), encoding)
        errors = _MARK_UNDECODED if known else "surrogateescape"
        try:
            stream = io.TextIOWrapper(binary, known or "utf-8", errors, newline="")
        except LookupError:
            raise FileError(name, None, f"{known} is not a text encoding") from None
        yield Source(name, stack.enter_context(stream), guess_code_page=not known)


@contextmanager
def _naming_os_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        raise FileError(name, None, getattr(error, "strerror", None) or str(error)) from None
