"""A result as rows of tiles, which both drawings share.

The work grows with the available squares only, however high their numbers run.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from doublewide._outcome import Outcome, Placement
from doublewide._page import Page

# A wider page fits no screen, and is drawn like one that gives no columns.
_MAX_COLUMNS = 12
_RUN_COLUMNS = 6


@dataclass(frozen=True)
class Tile:
    """An ad, an empty square, or a stretch of squares that are taken by other content."""

    first: int
    last: int
    span: int = 1
    ad: Placement | None = None
    is_taken: bool = False

    @property
    def squares(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


def tile_rows(result: Outcome) -> list[list[Tile]]:
    """Arrange a result's page, down to its last available square."""
    tiles = [Tile(square, square) for square in result.empty_squares]
    has_rows = 0 < result.page.columns <= _MAX_COLUMNS
    widest = _MAX_COLUMNS if has_rows else _RUN_COLUMNS
    tiles += [
        Tile(ad.square, ad.square + ad.width - 1, min(ad.width, widest), ad)
        for ad in result.placements
    ]
    tiles.sort(key=lambda tile: tile.first)
    if has_rows:
        return list(_page_rows(tiles, result.page.columns))
    return list(_runs(tiles, result.page))


def span_of(row: list[Tile]) -> int:
    """Count the columns that a row covers."""
    return sum(tile.span for tile in row)


def _page_rows(tiles: list[Tile], columns: int) -> Iterator[list[Tile]]:
    """Give the page's own rows. Several taken rows together fold into one tile."""
    square = 1
    for index, group in itertools.groupby(tiles, lambda tile: (tile.first - 1) // columns):
        start = index * columns + 1
        if start - square > columns:
            yield [Tile(square, start - 1, columns, is_taken=True)]
        elif start > square:
            yield _taken(square, start)
        row, square = [], start
        for tile in group:
            row += [*_taken(square, tile.first), tile]
            square = tile.last + 1
        yield row + _taken(square, start + columns)
        square = start + columns


def _taken(start: int, stop: int) -> list[Tile]:
    return [Tile(square, square, is_taken=True) for square in range(start, stop)]


def _runs(tiles: list[Tile], page: Page) -> Iterator[list[Tile]]:
    """Give each run of adjacent available squares a row, or several if it is long."""
    starts = {first for first, _ in page.intervals}
    row: list[Tile] = []
    for tile in tiles:
        starts_run = tile.first in starts or (page.columns and tile.first % page.columns == 1)
        is_full = span_of(row) + tile.span > _RUN_COLUMNS
        if row and (starts_run or is_full or tile.first != row[-1].last + 1):
            yield row
            row = []
        row.append(tile)
    if row:
        yield row
