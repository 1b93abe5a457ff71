"""Where a scenario's money is: on which squares, and with which advertisers."""

import itertools
import math
from collections.abc import Iterator, Mapping
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from doublewide._money import MICROS_PER_UNIT
from doublewide.replay._reporting.study import PER_PAGE_VIEWS

_PAGES_DRAWN = 4
_LINES_DRAWN = 40
_WIDEST_GRID = 6
_ADVERTISERS_LISTED = 5
_ADVERTISER_SUMS = ("clicks", "revenue_micros", "efficiency_micros")
# The ledgers round each amount to nine decimals.
_ROUNDING_MICROS = 1e-3


class Square(NamedTuple):
    """An open square: the share of its views with an ad, and its revenue per thousand views."""

    number: int
    taken: float
    revenue: float


class Grid(NamedTuple):
    """A page. A closed square is `None`, and a run of closed rows is their number."""

    name: str
    page_views: int
    columns: int
    has_shape: bool
    lines: list[list[Square | None] | int]
    is_cut: bool
    top_revenue: float


class Mover(NamedTuple):
    """An advertiser's change in surplus, and in spend and clicks as shares of the baseline's."""

    name: str
    surplus_micros: float
    spend: float
    clicks: float


class Movers(NamedTuple):
    gaining: int
    losing: int
    unchanged: int
    # The largest gains, and then the largest losses.
    listed: list[Mover]


def grids(squares: pa.Table, scenario: str) -> tuple[list[Grid], int]:
    """Draw a scenario's most viewed pages, and count the others."""
    rows = squares.filter(pc.equal(squares["scenario"], scenario)).to_pylist()
    pages = [list(own) for _, own in itertools.groupby(rows, itemgetter("page_id", "columns"))]
    pages.sort(key=_page_views, reverse=True)
    return [_grid(page) for page in pages[:_PAGES_DRAWN]], len(pages[_PAGES_DRAWN:])


def _page_views(rows: list[Mapping[str, Any]]) -> int:
    return int(max(row["available"] for row in rows))


def _grid(rows: list[Mapping[str, Any]]) -> Grid:
    squares = [_square(row) for row in rows]
    columns = rows[0]["columns"]
    # A page whose rows are very long, or unknown, shows its open squares in order.
    has_shape = 0 < columns <= 2 * _WIDEST_GRID
    lines: list[list[Square | None] | int]
    if has_shape:
        lines = list(_lines(squares, columns))
    else:
        columns = min(len(squares), _WIDEST_GRID)
        lines = [list(squares[at : at + columns]) for at in range(0, len(squares), columns)]
    is_cut = len(lines) > _LINES_DRAWN
    name = rows[0]["page_id"]
    top = max(square.revenue for square in squares)
    return Grid(name, _page_views(rows), columns, has_shape, lines[:_LINES_DRAWN], is_cut, top)


def _square(row: Mapping[str, Any]) -> Square:
    scale = PER_PAGE_VIEWS / row["available"] / MICROS_PER_UNIT
    taken = row["filled"] / row["available"]
    return Square(row["square"], taken, scale * row["revenue_micros"])


def _lines(squares: list[Square], columns: int) -> Iterator[list[Square | None] | int]:
    next_row = 0
    for row, own in itertools.groupby(squares, lambda square: (square.number - 1) // columns):
        if closed := row - next_row:
            yield closed if closed > 1 else [None] * columns
        by_column = {(square.number - 1) % columns: square for square in own}
        yield [by_column.get(column) for column in range(columns)]
        next_row = row + 1


def movers(advertisers: pa.Table, baseline: str, scenario: str) -> Movers:
    """Compare each advertiser's surplus: its clicks' worth at its bids, less their price."""
    is_wanted = pc.is_in(advertisers["scenario"], pa.array([baseline, scenario]))
    rows = advertisers.filter(pc.and_(is_wanted, pc.not_equal(advertisers["advertiser_id"], "")))
    names = pc.unique(rows["advertiser_id"])
    who = pc.index_in(rows["advertiser_id"], names).to_numpy()
    when = pc.equal(rows["scenario"], scenario).to_numpy().astype(int)
    # Each is by advertiser, before and after.
    clicks, spend, worth = sums = np.zeros((len(_ADVERTISER_SUMS), len(names), 2))
    sums[:, who, when] = [rows[name].to_numpy() for name in _ADVERTISER_SUMS]

    gains = np.diff(worth - spend)[:, 0]
    order = np.argsort(-gains, kind="stable")
    gaining, losing = (
        order[gains[order] > _ROUNDING_MICROS],
        order[gains[order] < -_ROUNDING_MICROS],
    )
    listed = [
        Mover(names[at].as_py(), gains[at], _growth(*spend[at]), _growth(*clicks[at]))
        for at in (*gaining[:_ADVERTISERS_LISTED], *losing[-_ADVERTISERS_LISTED:])
    ]
    return Movers(len(gaining), len(losing), len(names) - len(gaining) - len(losing), listed)


def _growth(before: float, after: float) -> float:
    return after / before - 1 if before else math.nan
