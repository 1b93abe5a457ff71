"""Finding a table's header, its delimiter and its columns."""

import csv
import difflib
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from doublewide._files.cells import CellParser
from doublewide._files.errors import FileError
from doublewide._files.names import FROM_FULL_WIDTH
from doublewide._files.notation import CURRENCY
from doublewide._text import quoted

_DELIMITERS = ",;\t|"
_MAX_LINES_ABOVE = 100
_DECORATION = re.compile(rf"[(\[](?:{CURRENCY})[)\]]|[\s_.#$€£¥()\[\]-]")


@dataclass(frozen=True)
class Column:
    """A column that the caller wants.

    Attributes:
        name: Its heading. Case, spaces and a currency in brackets do not matter.
        parse: One of the functions in `cells`.
        required: The column must be there, and none of its cells blank.
        default: The value of a blank cell or an absent column.
        alternatives: Other headings that give the same value, each with its parser.
    """

    name: str
    parse: CellParser
    _: KW_ONLY
    required: bool = False
    default: object = None
    alternatives: Mapping[str, CellParser] = field(default_factory=dict)

    @property
    def parsers(self) -> dict[str, CellParser]:
        """The parser for each heading that the column may have."""
        return {self.name: self.parse, **self.alternatives}


class Found(NamedTuple):
    """Where a wanted column is, and under which of its names."""

    position: int
    name: str


@dataclass(frozen=True)
class Header:
    """A line read as a header. `found` has every match of each wanted column, by its name."""

    line: int
    delimiter: str
    headings: list[str]
    found: dict[str, list[Found]]

    @property
    def unused(self) -> list[str]:
        """The headings that name no wanted column."""
        used = {match.position for matches in self.found.values() for match in matches}
        return [name for at, name in enumerate(self.headings) if name and at not in used]


def find_header(file: str, lines: Iterator[str], columns: Sequence[Column]) -> Header:
    """Consume `lines` up to the first that names every required column.

    Raises:
        FileError: If there is none, or it has a column twice or misspelt.
    """
    required = {column.name for column in columns if column.required}
    closest = Header(0, "", [], {})
    for number, line in enumerate(itertools.islice(lines, _MAX_LINES_ABOVE + 1), start=1):
        header = max((_match(number, line, mark, columns) for mark in _DELIMITERS), key=_matches)
        if header.found and required <= header.found.keys():
            closest = header
            break
        closest = max(closest, header, key=_matches)
    if not closest.found:
        wanted = ", ".join(" or ".join(column.parsers) for column in columns if column.required)
        raise FileError(file, None, f"found no header line with the columns {wanted}")
    for column in columns:
        if cause := _fault(closest, column):
            raise FileError(file, closest.line, cause)
    return closest


def _key(heading: str) -> str:
    return _DECORATION.sub("", heading.translate(FROM_FULL_WIDTH)).casefold()


def _matches(header: Header) -> int:
    return len(header.found)


def _match(number: int, line: str, delimiter: str, columns: Sequence[Column]) -> Header:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = []
    wanted = {_key(name): (column, name) for column in columns for name in column.parsers}
    found: dict[str, list[Found]] = {}
    for position, cell in enumerate(cells):
        if match := wanted.get(_key(cell)):
            column, name = match
            found.setdefault(column.name, []).append(Found(position, name))
    return Header(number, delimiter, [cell.strip() for cell in cells], found)


def _fault(header: Header, column: Column) -> str | None:
    if matches := header.found.get(column.name):
        given = " and ".join(quoted(header.headings[match.position]) for match in matches[:2])
        return f"the columns {given} give the same thing: keep one" if matches[1:] else None
    for heading, name in itertools.product(header.unused, column.parsers):
        if _resembles(_key(heading), _key(name)):
            return (
                f"unknown column {quoted(heading)}: did you mean {name}? "
                "If not, rename it to something unlike that"
            )
    return f"no column is named {' or '.join(column.parsers)}" if column.required else None


def _resembles(typed: str, known: str) -> bool:
    """Tell a slip (`widht`) or a qualified name (`reserve price`) from another column."""
    if len(known) > len("bid") and typed.startswith(known):
        return True
    similar_length = abs(len(typed) - len(known)) <= 2
    return similar_length and difflib.SequenceMatcher(None, typed, known).ratio() >= 0.8
