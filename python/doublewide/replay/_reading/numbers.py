"""Whole columns of numbers, converted exactly.

Each conversion leaves a null where it cannot read a value, so one bad cell spoils one row.
"""

from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

Values: TypeAlias = pa.ChunkedArray

# A float64 holds every decimal of 15 digits, and the engine's limit on money has 14.
_MAX_EXACT = 1e15
_REAL = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def plain(column: Values) -> Values:
    """Undo categorical and view encodings, which most of Arrow's functions do not take."""
    if pa.types.is_dictionary(column.type):
        values = column.type.value_type
        values = pa.large_string() if is_text(values) else values
        return column.cast(pa.dictionary(pa.int32(), values)).cast(values)
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def blank_as_null(column: Values) -> Values:
    if not is_text(column.type):
        return column
    trimmed = pc.utf8_trim_whitespace(column)
    return pc.if_else(pc.equal(trimmed, ""), None, trimmed)


def to_reals(column: Values) -> Values:
    if is_text(column.type):
        column = pc.if_else(pc.match_substring_regex(column, _REAL), column, None)
    elif pa.types.is_decimal(column.type):
        # Arrow rounds text to the nearest float, but not decimals.
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False)


def to_whole(column: Values, decimals: int = 0) -> Values:
    """Multiply by `10 ** decimals`, keeping only the products that are whole numbers.

    A float stands for its shortest decimal form, so 2.13 is exact although no float is 2.13.
    """
    kind = column.type
    if not decimals and pa.types.is_integer(kind) and kind != pa.uint64():
        return column.cast(pa.int64())
    scale = 10.0**decimals
    if is_text(kind):
        fits = pc.match_substring_regex(column, rf"^[+-]?[0-9]*(\.[0-9]{{0,{decimals}}}0*)?$")
        scaled = pc.round(pc.multiply(to_reals(column), scale))
    elif pa.types.is_decimal(kind):
        column = column.cast(pa.decimal256(76, kind.scale)) if kind.bit_width < 128 else column
        fits = pc.equal(pc.round(column, decimals, round_mode="towards_zero"), column)
        scaled = pc.round(pc.multiply(column.cast(pa.float64()), scale))
    else:
        if pa.types.is_floating(kind) and kind != pa.float64():
            column = column.cast(pa.string())
        reals = column.cast(pa.float64(), safe=False)
        scaled = pc.round(pc.multiply(reals, scale))
        fits = pc.equal(pc.divide(scaled, scale), reals)
    fits = pc.and_(fits, pc.less(pc.abs(scaled), _MAX_EXACT))
    return pc.if_else(fits, scaled, None).cast(pa.int64())
