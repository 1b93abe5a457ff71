"""What a user should know about a fitted page."""

from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa

from doublewide._ad import Ad
from doublewide._auction import Auction
from doublewide._page import Page
from doublewide.replay._fitting.positions import DOUBLE, SINGLE, Kind

_MAX_SQUARES_NAMED = 12


def check(page: Page, measured: Mapping[Kind, pa.Table]) -> Iterator[str]:
    """Have the engine accept the page, and note where it rests on no data or takes no ad."""
    curves = {SINGLE: page.single_multipliers, DOUBLE: page.double_multipliers}
    curves |= {Kind(listed.name, listed.width): listed.multipliers for listed in page.formats}
    available = Auction(page, ()).run().empty_squares
    Auction(page, [Ad("single", 1, 1.0), Ad("double", 1, 1.0, width=2)]).run()
    if page.double_model:
        yield f"no double-wide ad was measured, so double_model is {page.double_model}"
    for kind, curve in curves.items():
        if kind not in measured:
            if kind.format:
                yield f"no {kind} ad was measured, so its multipliers are left as they were"
            continue
        starts = _starts(page, available, kind.width)
        if unknown := sorted({*starts} - {*measured[kind]["square"].to_pylist()}):
            yield f"no data for {kind} ads on {_squares(unknown)}: filled in from neighbours"
        if dead := [square for square in starts if not curve[square - 1]]:
            yield f"no {kind} ad will be shown on {_squares(dead)}: the multiplier is 0"


def _starts(page: Page, available: Sequence[int], width: int) -> list[int]:
    """List the squares on which an ad of this width can start."""
    if page.intervals:
        runs = sorted(page.intervals)
        return [square for first, last in runs for square in range(first, last - width + 2)]
    return [
        first
        for first, last in zip(available, available[width - 1 :], strict=False)
        if last - first == width - 1 and (first - 1) % page.columns + width <= page.columns
    ]


def _squares(squares: list[int]) -> str:
    named = ", ".join(map(str, squares[:_MAX_SQUARES_NAMED]))
    more = ", ..." if len(squares) > _MAX_SQUARES_NAMED else ""
    return f"square{'s' if squares[1:] else ''} {named}{more}"
