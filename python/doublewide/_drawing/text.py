"""A result drawn for a terminal: the grid, then tables of the shown and the unshown ads."""

import itertools
from collections.abc import Iterator, Sequence

from doublewide._drawing import labels
from doublewide._drawing.cells import clip, width_of
from doublewide._drawing.grid import Tile, span_of, tile_rows
from doublewide._money import format_micros
from doublewide._outcome import Outcome
from doublewide._text import printable

# Long ids are cut in the grid to keep it within this width. Prices are never cut.
_GRID_WIDTH = 80
_MIN_CELL, _MAX_CELL = 6, 20
# The margin and the line between two cells: " │ ".
_GUTTER = 3
# A longer value is written out, but does not widen its column for the other rows.
_MAX_TABLE_COLUMN = 48
# By whether a line meets the border from above, and from below: at the left, inside, at the right.
_JUNCTIONS = {
    (True, True): "├┼┤",
    (True, False): "└┴┘",
    (False, True): "┌┬┐",
    (False, False): "───",
}
TO_ASCII = str.maketrans("├┼┤└┴┘┌┬┐─│░…", "+++++++++-|#~")


def draw_text(result: Outcome, *, with_terms: bool = False) -> str:
    """Draw a result with box-drawing characters. The text has no final line end.

    `with_terms` adds the rules and the bids, for a reader who does not have the auction at hand.
    """
    if result.error:
        return f"{labels.title(result)}\n{labels.refusal(result)}"
    lines = [
        labels.title(result),
        *(labels.rules(result) if with_terms else ()),
        *_grid(tile_rows(result)),
        *_placements(result, with_terms),
        *labels.totals(result),
        *_losses(result, with_terms),
    ]
    return "\n".join(lines)


def _grid(rows: list[list[Tile]]) -> Iterator[str]:
    if not rows:
        yield labels.NO_ROOM
        return
    pitch = _pitch(rows)
    for above, row in itertools.pairwise([[], *rows]):
        yield _border(above, row, pitch)
        faces = (_face(tile, tile.span * pitch - _GUTTER) for tile in row)
        for cells in zip(*faces, strict=True):
            yield f"│ {' │ '.join(cells)} │"
    yield _border(rows[-1], [], pitch)


def _pitch(rows: list[list[Tile]]) -> int:
    """Choose the distance from one column's line to the next."""
    room = min((_GRID_WIDTH - 1) // max(map(span_of, rows)), _MAX_CELL + _GUTTER)
    pitch = _MIN_CELL + _GUTTER
    for tile in itertools.chain.from_iterable(rows):
        name, price = _words(tile)
        whole = _pitch_for(tile, max(len(price), len(tile.squares) + 1))
        pitch = max(pitch, whole, min(_pitch_for(tile, width_of(name)), room))
    return pitch


def _pitch_for(tile: Tile, width: int) -> int:
    return -(-(width + _GUTTER) // tile.span)


def _words(tile: Tile) -> tuple[str, str]:
    if tile.ad:
        price = labels.HOUSE_AD if tile.ad.house else format_micros(tile.ad.price_micros)
        return printable(tile.ad.ad_id), price
    return "" if tile.is_taken else "empty", ""


def _face(tile: Tile, width: int) -> list[str]:
    if tile.is_taken:
        return ["░" * width] * 2
    return [_pad(clip(words, width), width) for words in _words(tile)]


def _border(above: list[Tile], below: list[Tile], pitch: int) -> str:
    """Draw the line between two rows, with the numbers of the squares below it."""
    ups, downs = _edges(above), _edges(below)
    end = max(ups + downs)
    line = ["─"] * (end * pitch + 1)
    for edge in range(end + 1):
        side = 0 if edge == 0 else 2 if edge == end else 1
        line[edge * pitch] = _JUNCTIONS[edge in ups, edge in downs][side]
    for edge, tile in zip(downs, below, strict=False):
        label, start = f" {tile.squares} ", edge * pitch + 1
        line[start : start + len(label)] = label
    return "".join(line)


def _edges(row: list[Tile]) -> list[int]:
    return list(itertools.accumulate((tile.span for tile in row), initial=0)) if row else []


def _placements(result: Outcome, with_bids: bool) -> Iterator[str]:
    rows = [
        (
            str(ad.square),
            printable(ad.ad_id),
            labels.width(ad),
            printable(ad.format),
            labels.bid(result, ad) if with_bids else "",
            labels.price(ad),
            labels.click_rate(ad),
            labels.price_cause(ad),
        )
        for ad in result.placements
    ]
    headings = "Square", "Ad", "Width", "Format", "Bid", "Price", "Click rate", "Price set by"
    return _table(headings, rows)


def _losses(result: Outcome, with_bids: bool) -> Iterator[str]:
    rows = [
        (
            labels.loser(loss),
            labels.bid(result, loss) if with_bids else "",
            labels.bid_to_win(result, loss),
            labels.loss_reason(result, loss),
        )
        for loss in result.losses
    ]
    return _table(("Not shown", "Bid", "Bid to win", "Why"), rows)


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Align rows under their headings, without the columns that are blank throughout."""
    columns = [column for column in zip(headings, *rows, strict=True) if any(column[1:])]
    widths = [min(max(map(width_of, column)), _MAX_TABLE_COLUMN) for column in columns]
    for cells in zip(*columns, strict=True):
        yield "  ".join(map(_pad, cells, widths)).rstrip()


def _pad(text: str, width: int) -> str:
    return text + " " * (width - width_of(text))
