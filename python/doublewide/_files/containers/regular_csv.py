"""Splitting regular CSV with pyarrow, many times faster than row by row.

pyarrow lets a stray quote pass, and cannot say on which line a row was. So it gets only text in
which each line is one well-formed row of data.
"""

import csv

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from doublewide._files.containers import arrow
from doublewide._files.containers.block import Block
from doublewide._files.containers.grid import WORDY, Grid


def split(text: str, grid: Grid, first_line: int) -> Block | None:
    """Split whole lines into a block, or give `None` if they are not regular."""
    headings, delimiter = grid.header.headings, grid.header.delimiter
    try:
        data = text.encode()
    except UnicodeEncodeError:
        return None
    has_quotes = b'"' in data
    if _has_long_line(data) or (has_quotes and not _is_well_quoted(data, delimiter)):
        return None
    named = max(at for at, name in enumerate(headings, start=1) if name)
    unnamed = range(named, len(headings))
    try:
        table = _read(data, grid, {*grid.positions, grid.probe, *unnamed})
    except pa.ArrowInvalid:
        return None
    # A quoted cell may span lines.
    if has_quotes and len(table) != _count_lines(data):
        return None
    if any(table[str(at)].null_count < len(table) for at in unnamed):
        return None
    if _has_header(data, table[str(grid.probe)].combine_chunks(), grid):
        return None
    columns = {at: table[str(at)] for at in grid.positions}
    return grid.block(columns, range(first_line, first_line + len(table)), {})


def _read(data: bytes, grid: Grid, positions: set[int]) -> pa.Table:
    names = [str(at) for at in range(len(grid.header.headings))]
    return pyarrow.csv.read_csv(
        pa.py_buffer(data),
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter=grid.header.delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            include_columns=[names[at] for at in sorted(positions)],
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )


def _count_lines(data: bytes) -> int:
    text = np.frombuffer(data, np.uint8)
    is_end = text == ord("\n")
    if b"\r" in data:
        is_end[:-1] |= (text[:-1] == ord("\r")) & ~is_end[1:]
    return int(np.count_nonzero(is_end[:-1])) + 1


def _has_long_line(data: bytes) -> bool:
    """Tell whether a cell could be past the standard library's limit."""
    step = csv.field_size_limit() // 2
    return any(data.find(b"\n", at, at + step) < 0 for at in range(0, len(data) - step, step))


def _is_well_quoted(data: bytes, delimiter: str) -> bool:
    """Tell whether each cell is quoted whole, or else starts with no quote."""
    # Mostly, quotes come in pairs that each have the edge of a cell, or a quote, on their outsides.
    text = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    is_edge = np.zeros(256, bool)
    is_edge[list(f'{delimiter}"\r\n'.encode())] = True
    outsides = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
    if len(quotes) % 2 == 0 and is_edge.take(text.take(outsides)).all():
        return True
    # A quote within a cell, as in 55", is lawful too, but slower to tell.
    mark = rf"\x{ord(delimiter):02x}"
    cell = rf'(?:"(?:[^"\r\n]|"")*"| *(?:[^" {mark}\r\n][^{mark}\r\n]*)?)'
    pattern = rf"\A{cell}(?:[{mark}\r\n]{cell})*\z"
    return bool(pc.match_substring_regex(pa.scalar(data, pa.large_binary()), pattern).as_py())


def _has_header(data: bytes, probe: pa.Array, grid: Grid) -> bool:
    if not probe.null_count and arrow.text_bytes(probe).max(initial=0) < ord("A"):
        return False
    is_wordy = pc.fill_null(pc.match_substring_regex(probe, WORDY), True)
    if not pc.any(is_wordy).as_py():
        return False
    rows = _read(data, grid, set(range(len(grid.header.headings)))).filter(is_wordy)
    cells = zip(*(pc.fill_null(column, "").to_pylist() for column in rows.columns), strict=True)
    return any(map(grid.as_header, cells))
