"""Summing measured impressions and clicks by position."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from doublewide._files import Column, cells
from doublewide._files.reading import Reading
from doublewide.replay._comparing.tally import Floats
from doublewide.replay._reading.columns import (
    FAULT,
    as_table,
    conform,
    count,
    ignored_notes,
    match_columns,
)
from doublewide.replay._reading.sources import ROW, Source, open_source, place

MAX_SQUARE = 100_000
_MAX_ROWS_NOTED = 20
_COLUMNS = (
    Column("square", cells.whole_number, required=True),
    Column("width", cells.width),
    Column("impressions", count, required=True),
    Column("clicks", count, required=True),
    Column("ad_factor", cells.number),
)
_MAX_COUNT = 1e18
_MAX_AD_FACTOR = 1e6


def _by_position() -> Floats:
    return np.zeros((2, MAX_SQUARE + 1))


@dataclass
class Measurements:
    """Sums that are indexed by `[width - 1, square]`."""

    rows: Floats = field(default_factory=_by_position)
    impressions: Floats = field(default_factory=_by_position)
    clicks: Floats = field(default_factory=_by_position)
    # Over the rows that have an ad factor: impressions, and impressions times the factor.
    factored_impressions: Floats = field(default_factory=_by_position)
    factor_sums: Floats = field(default_factory=_by_position)
    left_out: int = 0
    notes: list[str] = field(default_factory=list)

    def add(self, table: pa.Table, source: Source | None) -> None:
        square, width, impressions, clicks, factor = (
            _floats(table, column.name) for column in _COLUMNS
        )
        width = np.where(np.isnan(width) | (width == 0), 1, width)
        is_position = (square >= 1) & (square <= MAX_SQUARE) & np.isin(width, (1, 2))
        has_factor = ~np.isnan(factor)
        faults = table[FAULT] if FAULT in table.column_names else pa.nulls(len(table))
        rules = {
            "{fault}": pc.is_null(faults).to_numpy(zero_copy_only=False),
            "width: {width:g} is not 1 or 2": np.isin(width, (1, 2)),
            f"square: {{square:.0f}} is not from 1 to {MAX_SQUARE:,}": is_position,
            "impressions: {impressions:g} is no count": _within(impressions, _MAX_COUNT),
            "clicks: {clicks:g} is no count": _within(clicks, _MAX_COUNT),
            "clicks: {clicks:g} is more than the {impressions:g} impressions": clicks
            <= impressions,
            "ad_factor: {factor:g} is not above 0 and at most 1,000,000": ~has_factor
            | ((factor > 0) & (factor <= _MAX_AD_FACTOR)),
        }
        is_sound = np.logical_and.reduce(list(rules.values()))

        unsound = np.flatnonzero(~is_sound)
        for at in unsound[: max(_MAX_ROWS_NOTED - self.left_out, 0)].tolist():
            cause = next(text for text, holds in rules.items() if not holds[at]).format(
                fault=str(faults[at]).removeprefix(": "),
                square=square[at],
                width=width[at],
                impressions=impressions[at],
                clicks=clicks[at],
                factor=factor[at],
            )
            self.notes.append(f"{_place(table, at, source)}: left out: {cause}")
        self.left_out += len(unsound)

        for sums, values, chosen in (
            (self.rows, np.ones(len(table)), is_position),
            (self.impressions, impressions, is_sound),
            (self.clicks, clicks, is_sound),
            (self.factored_impressions, impressions, is_sound & has_factor),
            (self.factor_sums, impressions * np.where(is_sound, factor, 0), is_sound & has_factor),
        ):
            position = width[chosen].astype(int) - 1, square[chosen].astype(int)
            np.add.at(sums, position, values[chosen])


def measure(clicks: object, encoding: str | None) -> Measurements:
    """Sum a table, or the file or folder at a path."""
    found = Measurements()
    tables: Iterator[pa.Table]
    if isinstance(clicks, str | os.PathLike):
        source = open_source(clicks, _COLUMNS, encoding)
        tables = source.tables()
    else:
        table = as_table(clicks)
        matches = match_columns(table.schema, _COLUMNS)
        found.notes += ignored_notes(table.schema, matches)
        source, tables = None, iter([conform(table, matches)])
    with np.errstate(invalid="ignore"):
        for table in tables:
            found.add(table, source)
    if found.left_out > _MAX_ROWS_NOTED:
        found.notes.append(f"{found.left_out - _MAX_ROWS_NOTED:,} more rows were left out")
    found.notes[:0] = source.notes if source else []
    return found


def _floats(table: pa.Table, name: str) -> Floats:
    """NaN stands for no value."""
    values = table[name] if name in table.column_names else pa.nulls(len(table))
    floats: Floats = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return floats


def _within(values: Floats, limit: float) -> np.typing.NDArray[np.bool_]:
    return (values >= 0) & (values <= limit)


def _place(table: pa.Table, at: int, source: Source | None) -> str:
    if source is None:
        return f"row {at}"
    files, rows = source.locate(table[ROW].slice(at, 1))
    return place(files[0].as_py(), rows[0].as_py())


@dataclass
class Clicks:
    table: pa.Table
    notes: list[str]


def read_clicks(clicks: object, reading: Reading, first_square: int = 1) -> Clicks:
    found = measure(
        clicks[0] if isinstance(clicks, list | tuple) else clicks, reading.get("encoding")
    )
    squares, widths = np.nonzero(found.rows.T)
    names = ["impressions", "clicks", "factored_impressions", "factor_sums"]
    sums = {name: getattr(found, name)[widths, squares] for name in names}
    keys = {"square": squares, "width": widths + 1, "format": [""] * len(squares)}
    return Clicks(pa.table(keys | sums), found.notes)
