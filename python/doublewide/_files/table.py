"""CSV as people save it, read row by row in bounded memory."""

import csv
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from doublewide._files import cells
from doublewide._files.errors import FileError
from doublewide._files.header import Column, find_header
from doublewide._files.notation import Notation
from doublewide._files.source import Source, StrPath, open_source
from doublewide._text import quoted

# The rows that are read ahead to learn the decimal mark and the number of cells in a row.
_SAMPLE_ROWS = 1000


class Row(NamedTuple):
    """One row of a table.

    Attributes:
        line: Where it starts, from 1.
        values: One for each wanted column, in the caller's order. `None` for a bad cell.
        error: The row's first fault, if it has one. The rows after it are still good.
    """

    line: int
    values: list[Any]
    error: FileError | None


class Table:
    """An open CSV file. Iterating gives its rows once, without the blank ones.

    Iterating raises `FileError` only where the rows can no longer be told apart.

    Attributes:
        present: The names of the wanted columns that the file has.
        notes: What was assumed or ignored, for the user to see. Grows as rows are read.
    """

    def __init__(self, source: Source, columns: Sequence[Column], lines: Iterable[str]) -> None:
        lines = iter(lines)
        self._file = source.name
        self._header = header = find_header(source.name, lines, columns)
        self.present = frozenset(header.found)
        self.notes = source.notes
        if header.unused:
            unused = ", ".join(map(quoted, header.unused))
            self.notes.append(f"{source.name}, line {header.line}: ignored columns: {unused}")

        self._defaults = [column.default for column in columns]
        self._plan = [
            (slot, position, column.parsers[name], column.required)
            for slot, column in enumerate(columns)
            for position, name in header.found.get(column.name, [])
        ]
        records = self._split(lines)
        sample = list(itertools.islice(records, _SAMPLE_ROWS))
        self._records = itertools.chain(sample, records)
        self._named_cells = max(at for at, name in enumerate(header.headings, start=1) if name)
        # Some programs end every row, but not the header, with a delimiter.
        shortest = min((len(record) for _, record in sample), default=0)
        self._max_cells = max(len(header.headings), shortest)
        numeric = [position for _, position, parse, _ in self._plan if parse is not cells.text]
        self._notation = Notation.from_samples(
            (record[at] for _, record in sample for at in numeric if at < len(record)),
            # Semicolons mostly, but not always, come with decimal commas.
            default_mark=None if header.delimiter == ";" else ".",
        )

    def __iter__(self) -> Iterator[Row]:
        plan, notation, headings = self._plan, self._notation, self._header.headings
        for line, record in self._records:
            error = None if len(record) == self._named_cells else self._fit(line, record)
            values: list[Any] = self._defaults.copy()
            for slot, position, parse, required in plan:
                try:
                    if cell := record[position].strip():
                        values[slot] = parse(cell, notation)
                    elif required:
                        raise ValueError("the cell is empty")
                except ValueError as cause:
                    values[slot] = None
                    error = error or FileError(self._file, line, str(cause), headings[position])
            # Files joined end to end repeat their header.
            if error is None or [cell.strip() for cell in record] != headings:
                yield Row(line, values, error)

    def _split(self, lines: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        """Give each record that is not blank, with the line that it starts on."""
        header = self._header
        # Strictly, or an unclosed quote would swallow the rows below it in silence.
        reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
        line = header.line + 1
        try:
            for record in reader:
                if record and (record[0].strip() or "".join(record).strip()):
                    yield line, record
                line = header.line + reader.line_num + 1
        except csv.Error as error:
            cause = f"a quoted cell is not closed properly, or a cell is too long ({error})"
            raise FileError(self._file, line, cause) from None

    def _fit(self, line: int, record: list[str]) -> FileError | None:
        """Pad a short record with blanks. A long one has probably slipped a column."""
        count = len(record)
        record.extend([""] * (self._named_cells - count))
        if count > self._max_cells or "".join(record[self._named_cells :]).strip():
            advice = f"put quotes around a value that holds {quoted(self._header.delimiter)}"
        elif count == 1:
            advice = "remove it if it is a note"
        else:
            return None
        size = "one cell" if count == 1 else f"{count} cells"
        cause = f"the row has {size}, but the header names {self._named_cells}: {advice}"
        return FileError(self._file, line, cause)


@contextmanager
def open_table(
    path: StrPath, columns: Sequence[Column], *, encoding: str | None = None
) -> Iterator[Table]:
    """Open a CSV file, or standard input for `-`, and find `columns` in it.

    Raises:
        FileError: If the file cannot be opened, or its header lacks, repeats or misspells a column.
    """
    with open_source(path, encoding) as source:
        yield Table(source, columns, source)
