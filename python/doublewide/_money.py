"""Exact conversion between currency units and micros."""

import operator
import re
from decimal import Decimal
from typing import SupportsIndex

MICROS_PER_UNIT = 1_000_000
_PLAIN_AMOUNT = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")
# No int64 has more digits. Checked first, so that Decimal("1e999999999") is never expanded.
_MAX_DIGITS = 19


def micros(amount: str | Decimal | int) -> int:
    """Convert an amount in currency units to micros, exactly.

    >>> micros("2.13")
    2130000

    Raises:
        TypeError: For a float, which cannot hold most amounts exactly.
        ValueError: For text that is no plain decimal number, or a fraction of a micro.
    """
    if isinstance(amount, bool) or not isinstance(amount, str | Decimal | int):
        raise TypeError(f'write an amount as text, such as "2.13", not as {amount!r}')
    if isinstance(amount, str) and not _PLAIN_AMOUNT.fullmatch(amount.strip()):
        raise ValueError(f'{amount!r} is not an amount such as "2.13"')
    exact = Decimal(amount)
    if not exact.is_finite() or (exact and abs(exact.adjusted()) > _MAX_DIGITS):
        raise ValueError(f"{amount!r} is out of range for an amount of money")
    numerator, denominator = exact.as_integer_ratio()
    whole, fraction = divmod(numerator * MICROS_PER_UNIT, denominator)
    if fraction:
        raise ValueError(f"{amount!r} is not a whole number of micros: use at most six decimals")
    return whole


def format_micros(amount: int, extra_decimals: int = 0) -> str:
    """Write micros in currency units, with two decimals or as many more as are needed.

    With `extra_decimals`, `amount` counts tenths of a micro, hundredths, and so on.
    """
    units, fraction = divmod(abs(amount), MICROS_PER_UNIT * 10**extra_decimals)
    decimals = f"{fraction:0{6 + extra_decimals}d}".rstrip("0").ljust(2, "0")
    return f"{'-' if amount < 0 else ''}{units}.{decimals}"


def whole_micros(field: str, value: object) -> int:
    """Accept any integer type, numpy's included. A float is probably in currency units."""
    if isinstance(value, bool) or not isinstance(value, SupportsIndex):
        raise TypeError(
            f"{field} must be a whole number of micros, not {value!r}: "
            'convert currency units with doublewide.micros("2.13")'
        )
    return operator.index(value)
