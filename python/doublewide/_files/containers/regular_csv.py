"""Splitting regular CSV with pyarrow, many times faster than row by row.

pyarrow lets a stray quote pass, and cannot say on which line a row was. So it gets only text in
which each line is one well-formed row of data.
"""

import csv

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from doublewide._files.containers import arrow
from doublewide._files.containers.block import Block
from doublewide._files.containers.grid import WORDY, Grid
from doublewide._native import is_regular_csv


def split(text: str, grid: Grid, first_line: int) -> Block | None:
    """Split whole lines into a block, or give `None` if they are not regular."""
    headings, delimiter = grid.header.headings, grid.header.delimiter
    try:
        data = text.encode()
    except UnicodeEncodeError:
        return None
    if not is_regular_csv(data, ord(delimiter), csv.field_size_limit()):
        return None
    named = max(at for at, name in enumerate(headings, start=1) if name)
    unnamed = range(named, len(headings))
    try:
        table = _read(data, grid, {*grid.positions, grid.probe, *unnamed})
    except pa.ArrowInvalid:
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


def _has_header(data: bytes, probe: pa.Array, grid: Grid) -> bool:
    if not probe.null_count and arrow.text_bytes(probe).max(initial=0) < ord("A"):
        return False
    is_wordy = pc.fill_null(pc.match_substring_regex(probe, WORDY), True)
    if not pc.any(is_wordy).as_py():
        return False
    rows = _read(data, grid, set(range(len(grid.header.headings)))).filter(is_wordy)
    cells = zip(*(pc.fill_null(column, "").to_pylist() for column in rows.columns), strict=True)
    return any(map(grid.as_header, cells))
