"""Splitting a file into JSON documents: one to a line, or each over many lines.

A broken document spoils only itself. Each is handed on as soon as its last line is read, so a
pipe is answered as it goes.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from doublewide._files import json_values
from doublewide._files.errors import FileError
from doublewide._files.source import MAX_LINE_CHARS
from doublewide._text import quoted

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+(?P<closed>")?')
_LINE_END = re.compile(r"\r\n?|\n")
_LIST_OF_OBJECTS = re.compile(r"\s*\[\s*(\{|$)")
# No message inside an auction has these fields.
_AUCTION_FIELD = re.compile(r'"(?:ads|page)"\s*:')


@dataclass(frozen=True)
class Document:
    """A JSON value, with its text and the line that it starts on."""

    line: int
    text: str
    value: object

    def line_of(self, path: json_values.FieldPath) -> int:
        """Find the line of the value at `path`."""
        return self.line + self._line_ends(0, json_values.offset_of(self.text, path))

    def items(self) -> Iterator["Document"]:
        """Give each item of a list as a document of its own."""
        line, offset = self.line, 0
        for _, place in json_values.members(self.text):
            line, offset = line + self._line_ends(offset, place.start), place.start
            yield Document(line, self.text[place], json_values.parse(self.text[place]))

    def _line_ends(self, start: int, stop: int) -> int:
        return len(_LINE_END.findall(self.text, start, stop))


class _Draft:
    """The lines of a document so far. No JSON string spans lines, so brackets can be counted."""

    def __init__(self, file: str, number: int, line: str) -> None:
        self._file = file
        self._number = number
        self._indent = _indent(line)
        self._is_list = bool(_LIST_OF_OBJECTS.match(line))
        self._lines: list[str] = []
        self._size = 0
        self._depth = 0
        self._expects_value = False

    def add(self, line: str) -> bool:
        """Take a line, and tell whether the document ends with it."""
        self._lines.append(line)
        self._size += len(line)
        if self._size > MAX_LINE_CHARS:
            return True
        bare = _STRING.sub(_mask, line)
        self._depth += sum(map(bare.count, "{[")) - sum(map(bare.count, "}]"))
        if bare.strip():
            self._expects_value = bare.rstrip()[-1] in "[,:"
        return self._depth <= 0 or '"' in bare

    def is_cut_off_by(self, line: str) -> bool:
        """Tell whether `line` starts another document."""
        if not line.lstrip().startswith("{"):
            return False
        if not self._is_list and _AUCTION_FIELD.search(line):
            return True
        return not self._expects_value and _indent(line) <= self._indent

    def has_remnant(self, line: str) -> bool:
        """Tell whether `line` is more of this document, after a fault ended it early."""
        is_inner = _indent(line) > self._indent or line.lstrip()[:1] in '"]}'
        return is_inner and not self.is_cut_off_by(line)

    def finish(self) -> Document | FileError:
        if self._size > MAX_LINE_CHARS:
            cause = f"one JSON value is past the limit of {MAX_LINE_CHARS:,} characters"
            return FileError(self._file, self._number, cause)
        text = "".join(self._lines).rstrip()
        try:
            return Document(self._number, text, json_values.parse(text))
        except json.JSONDecodeError as error:
            above = _LINE_END.split(text[: error.pos])
            cause = f"not valid JSON at column {len(above[-1]) + 1}: {_explain(error)}"
            return FileError(self._file, self._number + len(above) - 1, cause)


def read_documents(file: str, lines: Iterable[str]) -> Iterator[Document | FileError]:
    """Give each document of a file, or what is wrong with it."""
    draft = broken = None
    for number, line in enumerate(lines, start=1):
        if draft and draft.is_cut_off_by(line):
            yield draft.finish()
            draft = None
        if not draft:
            if not line.strip() or (broken and broken.has_remnant(line)):
                continue
            draft = _Draft(file, number, line)
        if draft.add(line):
            document = draft.finish()
            yield document
            draft, broken = None, draft if isinstance(document, FileError) else None
    if draft:
        yield draft.finish()


def _explain(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after:
        return "it ends before its brackets close"
    if before.endswith(",") and after[0] in "]}":
        return f"remove the comma before {after[0]}"
    expectation = error.msg.removesuffix(" at").removesuffix(" starting")
    return f"{expectation[0].lower()}{expectation[1:]}, at {quoted(after[:20].splitlines()[0])}"


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _mask(string: re.Match[str]) -> str:
    """Hide a string's brackets. One that is never closed leaves its quote behind."""
    return "0" if string["closed"] else '"'
