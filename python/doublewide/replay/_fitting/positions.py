"""Summed clicks, sorted into the kinds of ad that each get a curve."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from doublewide import _native
from doublewide._page import Page
from doublewide._text import quoted

_SUMS = ("impressions", "clicks", "factored_impressions", "factor_sums")


class Kind(NamedTuple):
    """Singles, doubles, or one of a page's formats."""

    format: str
    width: int

    def __str__(self) -> str:
        if self.format:
            return quoted(self.format)
        return "single" if self.width == 1 else "double-wide"


SINGLE, DOUBLE = Kind("", 1), Kind("", 2)


def by_kind(sums: pa.Table, layout: Page) -> dict[Kind, pa.Table]:
    """Give singles, then doubles, then formats by name. Each has a row for a square, in order."""
    named = sums.group_by("format").aggregate([("width", "distinct")]).to_pydict()
    if (count := sum(map(bool, named["format"]))) > _native.MAX_FORMATS:
        raise ValueError(
            f"format: the clicks name {count:,} formats, past the limit of {_native.MAX_FORMATS}"
        )
    parts: dict[Kind, list[pa.Table]] = {}
    for name, widths in zip(named["format"], named["width_distinct"], strict=True):
        for width in widths:
            kind = _named_kind(name, widths, layout) if name else Kind("", width)
            rows = sums.filter((pc.field("format") == name) & (pc.field("width") == width))
            parts.setdefault(kind, []).append(rows)
    return {kind: _by_square(pa.concat_tables(parts[kind])) for kind in sorted(parts)}


def with_exposure(tables: dict[Kind, pa.Table]) -> dict[Kind, pa.Table]:
    """Add `exposure`, impressions times their ad factors, and keep the squares that have some.

    An impression without a factor gets the mean of its position, or else of all, or else 1.
    """
    factored = total(tables, "factored_impressions")
    overall = total(tables, "factor_sums") / factored if factored else 1.0
    exposed = {}
    for kind, table in tables.items():
        impressions, _, known, sums = (table[name].to_numpy() for name in _SUMS)
        means = np.divide(sums, known, out=np.full_like(sums, overall), where=known > 0)
        exposure = sums + (impressions - known) * means
        if exposure.any():
            exposed[kind] = table.append_column("exposure", [exposure]).filter(exposure > 0)
    return exposed


def total(tables: dict[Kind, pa.Table], column: str) -> float:
    return float(sum(table[column].to_numpy().sum() for table in tables.values()))


def _named_kind(name: str, widths: list[int], layout: Page) -> Kind:
    """The page gives a format's width, as in an auction. Failing that, the clicks do."""
    known = {"single": SINGLE, "double": DOUBLE}
    known |= {listed.name: Kind(listed.name, listed.width) for listed in layout.formats}
    if name in known:
        return known[name]
    given = sorted(filter(None, widths))
    if len(given) != 1 or given[0] > _native.MAX_SQUARES:
        found = f"give it the widths {given}" if given else "give it no width"
        raise ValueError(
            f"format: the page does not list {quoted(name)}, and the clicks {found}: "
            "add it to the page's formats, or give its one width in a width column"
        )
    return Kind(name, given[0])


def _by_square(rows: pa.Table) -> pa.Table:
    summed = rows.group_by("square", use_threads=False).aggregate([(it, "sum") for it in _SUMS])
    columns = {"square": summed["square"]} | {name: summed[f"{name}_sum"] for name in _SUMS}
    return pa.table(columns).sort_by("square")
