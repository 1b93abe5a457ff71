"""Bringing a user's table to the few names and types that the rest of the package knows.

A conformed table names its columns as the wanted `Column`s do. Where rows cannot be read it also
has `FAULT`, which holds "field: cause" for each of them and null for the others.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from doublewide._files import AD_COLUMNS, Column, cells
from doublewide._files.cells import CellParser
from doublewide._files.names import snake_case
from doublewide._files.notation import Notation
from doublewide._text import quoted
from doublewide.replay._reading.numbers import (
    Values,
    blank_as_null,
    is_number,
    is_text,
    plain,
    to_reals,
    to_whole,
)

FAULT = "fault"
LOG_COLUMNS = (
    Column("auction_id", cells.text, required=True),
    Column("ad_id", cells.text, required=True),
    *AD_COLUMNS,
    Column("page_id", cells.text),
)
_MICRO_DECIMALS = 6


class Match(NamedTuple):
    """A wanted column, the heading that it has in a table, and how to read it there."""

    column: Column
    heading: str
    parse: CellParser


def count(cell: str, notation: Notation) -> float:
    """Read a count from CSV. It may be weighted, and so not whole."""
    try:
        return float(cells.whole_number(cell, notation))
    except ValueError:
        return cells.number(cell, notation)


def as_table(data: object) -> pa.Table:
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(f"expected a pyarrow, pandas or polars table, not {type(data).__name__}")
    try:
        return data if isinstance(data, pa.Table) else pa.table(data)
    except pa.ArrowException as error:
        causes = "; ".join(map(str, error.args))
        raise ValueError(f"the table cannot be converted to Arrow: {causes}") from None


def match_columns(schema: pa.Schema, wanted: Sequence[Column]) -> list[Match]:
    """Find the wanted columns, whatever their case and spacing.

    Raises:
        ValueError: If one is required and absent, is there twice, or has an unusable type.
    """
    matches = []
    for column in wanted:
        found = [field for field in schema if snake_case(field.name) in column.parsers]
        if len(found) > 1:
            given = " and ".join(quoted(field.name) for field in found[:2])
            raise ValueError(f"the columns {given} give the same thing: keep one")
        if found:
            heading, kind = found[0].name, value_type(found[0].type)
            if not (is_text(kind) or is_number(kind) or pa.types.is_null(kind)):
                raise ValueError(f"the column {quoted(heading)} holds {kind}, not text or numbers")
            matches.append(Match(column, heading, column.parsers[snake_case(heading)]))
        elif column.required:
            raise ValueError(f"no column is named {' or '.join(column.parsers)}")
    return matches


def ignored_notes(schema: pa.Schema, matches: Sequence[Match]) -> list[str]:
    used = {match.heading for match in matches}
    ignored = [name for name in schema.names if name not in used and not name.startswith("__")]
    return [f"ignored columns: {', '.join(map(quoted, ignored))}"] if ignored else []


def id_types(schema: pa.Schema, matches: Sequence[Match]) -> dict[str, pa.DataType]:
    ids = (match for match in matches if match.parse is cells.text)
    return {match.column.name: schema.field(match.heading).type for match in ids}


def value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def conformed_type(column: Column) -> pa.DataType:
    """The type of a conformed column. Ids may have others: see `id_storage`."""
    if column.parse in (cells.text, cells.bid_unit):
        return pa.large_string()
    return pa.float64() if column.parse in (cells.number, count) else pa.int64()


def id_storage(kind: pa.DataType) -> pa.DataType:
    """The plain type that holds every id of type `kind`."""
    kind = value_type(kind)
    if kind == pa.uint64():
        return kind
    is_whole = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    return pa.int64() if is_whole else pa.large_string()


def conform(table: pa.Table, matches: Sequence[Match]) -> pa.Table:
    columns: dict[str, Values] = {}
    faults = []
    for column, heading, parse in matches:
        given = table[heading]
        if parse is cells.text and not pa.types.is_floating(value_type(given.type)):
            columns[column.name] = _ids(given)
            continue
        given = blank_as_null(plain(given))
        columns[column.name], expected = _convert(given, parse)
        unread = pc.is_null(columns[column.name])
        if not column.required:
            unread = pc.and_(unread, pc.invert(pc.is_null(given, nan_is_null=True)))
        if pc.any(unread).as_py():
            faults.append(_describe(heading, given, unread, expected))
    if faults:
        columns[FAULT] = pc.coalesce(*faults)
    return pa.table(columns)


def restore_ids(table: pa.Table, types: Mapping[str, pa.DataType]) -> pa.Table:
    """Give the engine's id columns the types that the user's had."""
    for position, name in enumerate(table.column_names):
        if name in types and not pa.types.is_null(kind := value_type(types[name])):
            if pa.types.is_dictionary(types[name]):
                # Arrow cannot decode a categorical of string views.
                values = table[name].cast(pa.large_string() if kind == pa.string_view() else kind)
                table = table.set_column(position, name, pc.dictionary_encode(values))
            else:
                table = table.set_column(position, name, table[name].cast(kind))
    return table


def _ids(given: Values) -> Values:
    """Text is the bulk of a log, so the engine reads each of its encodings in place."""
    kind = value_type(given.type)
    kind = kind if is_text(kind) else id_storage(kind)
    is_categorical = pa.types.is_dictionary(given.type)
    return given.cast(pa.dictionary(pa.int32(), kind) if is_categorical else kind)


def _convert(given: Values, parse: CellParser) -> tuple[Values, str]:
    """Return the values, and what one that could not be read should have been."""
    if parse in (cells.number, count):
        return to_reals(given), "a number"
    if parse is cells.money:
        return to_whole(given, _MICRO_DECIMALS), "an amount under 10^9 with at most six decimals"
    if parse is cells.bid_unit:
        return _by_name(given, parse, pa.large_string()), "click, conversion or thousand_views"
    if parse is cells.width and is_text(given.type):
        return _by_name(given, parse, pa.int64()), "1, 2, single or double"
    return to_whole(given), "a whole number of at most 15 digits"


def _by_name(given: Values, parse: CellParser, kind: pa.DataType) -> Values:
    """Read a column of few distinct names with the parser that CSV uses."""

    def read(name: str) -> Any:
        try:
            return parse(name, Notation())
        except ValueError:
            return None

    text = given.cast(pa.large_string())
    names = pc.unique(text).drop_null()
    return pa.array(map(read, names.to_pylist()), kind).take(pc.index_in(text, names))


def _describe(heading: str, given: Values, unread: Values, expected: str) -> Values:
    value = pc.utf8_slice_codeunits(pc.if_else(unread, given, None).cast(pa.string()), 0, 60)
    wrong = pc.binary_join_element_wise(f'{heading}: "', value, f'" is not {expected}', "")
    causes = pc.fill_null(wrong, f"{heading}: the value is missing")
    return pc.if_else(unread, causes.cast(pa.large_string()), None)
