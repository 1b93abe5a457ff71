"""Parsers of one cell. Each takes trimmed, non-empty text, and raises `ValueError` with the cause.

They refuse only what they cannot read or the wire cannot carry. Judging values, such as a
negative bid or a width of 3, is left to the engine.
"""

import re
from collections.abc import Callable
from decimal import Decimal

from doublewide._ad import BidUnit
from doublewide._files.names import snake_case, suggestion
from doublewide._files.notation import Notation
from doublewide._files.source import is_decoded
from doublewide._money import micros
from doublewide._text import quoted

CellParser = Callable[[str, Notation], object]

_INT64 = range(-(2**63), 2**63)
_UINT32 = range(2**32)
_ALWAYS_FITS_INT64 = 18
_PLAIN_MONEY = re.compile(r"([0-9]{1,12})(?:\.([0-9]{1,6}))?")
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE | re.ASCII)
_WIDTHS = {"1": 1, "2": 2, "single": 1, "double": 2, "double_wide": 2}
_BID_UNITS = {unit.value: unit for unit in BidUnit} | {"unspecified": BidUnit.CLICK}


def decoded(value: str) -> str:
    """Refuse a value that holds undecodable bytes."""
    if not is_decoded(value):
        raise ValueError(
            "holds bytes that are not text in the file's encoding: "
            "save the file as UTF-8, or give --encoding"
        )
    return value


def text(cell: str, notation: Notation) -> str:
    """Keep text as it is: 007 stays 007. So does `="007"`, which shields it in a spreadsheet."""
    if cell[-1] == '"' and cell.startswith('="') and cell.count('"') == 2:
        cell = cell[2:-1]
    return cell if cell.isascii() else decoded(cell)


def whole_number(cell: str, notation: Notation) -> int:
    """Read an int64 with every digit."""
    if cell.isdigit() and cell.isascii() and len(cell) <= _ALWAYS_FITS_INT64:
        return int(cell)
    value, unit = notation.read(cell, expect_whole=True)
    if unit or value != value.to_integral_value():
        raise ValueError(f"{quoted(cell)} is not a whole number")
    return _within(_INT64, value, cell)


def unsigned(cell: str, notation: Notation) -> int:
    """Read a uint32, such as a square's number."""
    return _within(_UINT32, whole_number(cell, notation), cell)


def number(cell: str, notation: Notation) -> float:
    """Read a number or a percentage. `5%` gives the very float that `0.05` gives."""
    if notation.decimal_mark == "." and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    if _NOT_FINITE.fullmatch(cell):
        return float(cell)
    value, unit = notation.read(cell)
    if unit not in ("", "%"):
        raise ValueError(f"{quoted(cell)} is money, not a number or a percentage")
    return float(f"{value:f}e-2" if unit else value)


def money(cell: str, notation: Notation) -> int:
    """Read an amount in currency units as exact micros."""
    if notation.decimal_mark == "." and (plain := _PLAIN_MONEY.fullmatch(cell)):
        return int(plain[1] + (plain[2] or "").ljust(6, "0"))
    value, unit = notation.read(cell)
    if unit == "%":
        raise ValueError(f"{quoted(cell)} is a percentage, not an amount of money")
    notation.currency = notation.currency or unit
    if unit and unit != notation.currency:
        raise ValueError(
            f"{quoted(cell)} is in {unit}, but earlier amounts are in {notation.currency}"
        )
    _within(_INT64, value, cell)
    try:
        amount = micros(value)
    except ValueError:
        raise ValueError(
            f"{quoted(cell)} is finer than a micro: use at most six decimals"
        ) from None
    return _within(_INT64, amount, cell)


def width(cell: str, notation: Notation) -> int:
    """Read `single`, `double` or a number of squares."""
    if known := _WIDTHS.get(cell) or _WIDTHS.get(snake_case(cell)):
        return known
    try:
        return unsigned(cell, notation)
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not a width: use 1, 2, single or double") from None


def bid_unit(cell: str, notation: Notation) -> BidUnit:
    """Read a unit by its name here or in the proto: `conversion` or `BID_UNIT_CONVERSION`."""
    name = cell if cell in _BID_UNITS else snake_case(cell).removeprefix("bid_unit_")
    if unit := _BID_UNITS.get(name.removeprefix("per_")):
        return unit
    raise ValueError(f"{quoted(cell)} is not a bid unit: {suggestion(name, BidUnit)}")


def _within(bounds: range, value: Decimal | int, cell: str) -> int:
    if not bounds.start <= value < bounds.stop:
        raise ValueError(f"{quoted(cell)} is out of range")
    return int(value)
