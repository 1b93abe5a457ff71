"""Sums that do not depend on the order of their terms, so that parts of a log can run anywhere."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Fractions = NDArray[Any]

_as_fractions = np.frompyfunc(Fraction, 1, 1)


def exact_sums(values: Floats) -> Fractions:
    """Add along the last axis, without rounding.

    Adding a large power of two and taking it away again leaves only a value's leading bits. Those
    are multiples of one unit, few enough to add exactly, and the next round takes what is left.
    The method is from Rump, Ogita and Oishi, *Accurate Floating-Point Summation*.
    """
    sums: Fractions = np.zeros(values.shape[:-1], object)
    headroom = values.shape[-1].bit_length() + 1
    rest, leading = values.copy(), np.empty(values.shape)
    while (largest := np.abs(rest, out=leading).max(axis=-1, initial=0, keepdims=True)).any():
        power = np.ldexp(1.0, np.frexp(largest)[1] + headroom)
        np.add(rest, power, out=leading)
        leading -= power
        rest -= leading
        sums += _as_fractions(leading.sum(axis=-1))
    return sums


def amounts_in(rows: pa.Table) -> list[str]:
    return [column.name for column in rows.schema if pa.types.is_decimal(column.type)]


@dataclass(frozen=True)
class Ledger:
    """Tables of one schema, whose decimal columns are summed by the other columns."""

    tables: tuple[pa.Table, ...] = ()

    def __add__(self, other: Self) -> "Ledger":
        tables = tuple(filter(len, self.tables + other.tables)) or (self.tables + other.tables)[:1]
        # Summing only once the rows have doubled keeps the work in proportion to the log.
        has_doubled = len(tables) > 1 and sum(map(len, tables[1:])) >= len(tables[0])
        return Ledger((Ledger(tables).summed(),) if has_doubled else tables)

    def summed(self) -> pa.Table:
        rows = pa.concat_tables(self.tables)
        sums = amounts_in(rows)
        keys = [name for name in rows.column_names if name not in sums]
        groups = rows.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in sums])
        columns = {name: groups[name if name in keys else f"{name}_sum"] for name in keys + sums}
        return pa.table(columns, rows.schema)
