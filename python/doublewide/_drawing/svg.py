"""Results drawn as one SVG document: the rules, the grid, the totals, and notes on the ads.

Nothing needs hovering. A tile holds its ad's name, price and bid. An ad gets a note below the
grid if its tile is too narrow for those, or if its price is explained.
"""

import itertools
from collections.abc import Iterable, Iterator

from doublewide._drawing import labels
from doublewide._drawing.canvas import (
    FAINT,
    INNER_WIDTH,
    LARGE,
    PLAIN,
    STRONG,
    Box,
    Canvas,
    Line,
    paragraph,
)
from doublewide._drawing.cells import clip, width_of
from doublewide._drawing.grid import Tile, span_of, tile_rows
from doublewide._money import format_micros
from doublewide._outcome import Loss, Outcome, Placement
from doublewide._text import printable

_GAP, _SECTION_GAP = 4, 10
_MIN_COLUMNS = 3
# A narrower tile holds only the number of its square.
_MIN_WORDED_WIDTH = 52
_PADDING, _TIGHT_PADDING = 5, 1


def draw_svg(results: Iterable[Outcome]) -> str:
    """Draw results one below another."""
    canvas = Canvas("Ads and their prices in a product grid")
    for index, result in enumerate(results):
        canvas.skip(2 * _SECTION_GAP if index else 0)
        canvas.write(paragraph(labels.title(result), LARGE, max_lines=2))
        if result.error:
            canvas.write(paragraph(labels.refusal(result), PLAIN))
        else:
            _draw_result(canvas, result)
    return canvas.finish()


def _draw_result(canvas: Canvas, result: Outcome) -> None:
    for rule in labels.rules(result):
        canvas.write(paragraph(rule, PLAIN))
    canvas.skip(_GAP)
    rows = tile_rows(result)
    pitch = (INNER_WIDTH + _GAP) // max([_MIN_COLUMNS, *map(span_of, rows)])
    notes = []
    for row in rows:
        columns = itertools.accumulate((tile.span for tile in row), initial=0)
        boxes = [_box(result, tile, at, pitch) for tile, at in zip(row, columns, strict=False)]
        canvas.skip(_GAP)
        canvas.row(boxes)
        notes += [
            _shown_note(result, tile.ad, box)
            for tile, box in zip(row, boxes, strict=True)
            if tile.ad and (tile.ad.explanation or not _tells_all(tile.ad, box))
        ]
    canvas.skip(_SECTION_GAP)
    for total in labels.totals(result) if rows else [labels.NO_ROOM]:
        canvas.write(paragraph(total, PLAIN))
    _draw_notes(canvas, "Shown", notes)
    _draw_notes(canvas, "Not shown", [_loss_note(result, loss) for loss in result.losses])


def _box(result: Outcome, tile: Tile, column: int, pitch: int) -> Box:
    width = tile.span * pitch - _GAP
    is_worded = width >= _MIN_WORDED_WIDTH
    padding = _PADDING if is_worded else _TIGHT_PADDING
    room = width - 2 * padding
    heading = f"{tile.squares} {_kind(tile)}"
    if width_of(heading) > FAINT.cells(room):
        heading = clip(tile.squares, FAINT.cells(room))
    lines = [Line(heading, FAINT)]
    if tile.ad and is_worded:
        lines += paragraph(printable(tile.ad.ad_id), PLAIN, room, max_lines=2)
        lines += _money_lines(result, tile.ad, room)
    return Box(column * pitch, width, padding, _role(tile), _tooltip(tile), lines)


def _money_lines(result: Outcome, ad: Placement, room: int) -> list[Line]:
    """Give the price and the bid, or nothing if they do not fit: an amount is never broken."""
    if ad.house:
        return paragraph(labels.HOUSE_AD, STRONG, room)
    price, bid = format_micros(ad.price_micros), labels.bid(result, ad)
    words = [price, bid, *labels.unit(ad).split()]
    if max(map(len, words)) > STRONG.cells(room):
        return []
    details = [labels.unit(ad), f"bid {bid}"] if bid else [labels.unit(ad)]
    if len(together := ", ".join(details)) <= FAINT.cells(room):
        details = [together]
    return [
        Line(price, LARGE if len(price) <= LARGE.cells(room) else STRONG),
        *(line for detail in details for line in paragraph(detail, FAINT, room)),
    ]


def _tells_all(ad: Placement, box: Box) -> bool:
    written = "".join(line.text for line in box.lines).replace(" ", "")
    facts = printable(ad.format), printable(ad.ad_id) + labels.price(ad)
    return all(fact.replace(" ", "") in written for fact in facts)


def _kind(tile: Tile) -> str:
    if tile.ad:
        return printable(tile.ad.format) or labels.width(tile.ad)
    return "taken" if tile.is_taken else "empty"


def _role(tile: Tile) -> str:
    if tile.ad and tile.ad.house:
        return "house"
    if tile.ad:
        return "format" if tile.ad.format else "single" if tile.ad.width == 1 else "double"
    return _kind(tile)


def _tooltip(tile: Tile) -> str:
    if ad := tile.ad:
        return f"{printable(ad.ad_id)}: {labels.price(ad)}; click rate {labels.click_rate(ad)}"
    return "Not open to ads" if tile.is_taken else "Open to ads, and left empty"


def _draw_notes(canvas: Canvas, heading: str, notes: list[Iterator[Line]]) -> None:
    if notes:
        canvas.skip(_SECTION_GAP)
        canvas.write([Line(heading, LARGE)])
    for note in notes:
        canvas.skip(2 * _GAP)
        canvas.write(list(note))


def _shown_note(result: Outcome, ad: Placement, box: Box) -> Iterator[Line]:
    kind = f" ({printable(ad.format)})" if ad.format else ""
    yield from paragraph(f"Square {ad.square}: {printable(ad.ad_id)}{kind}", STRONG)
    if ad.house:
        yield from paragraph("A house ad, which pays nothing", PLAIN)
        return
    if not _tells_all(ad, box):
        bid = labels.bid(result, ad)
        yield from paragraph(f"Pays {labels.price(ad)}{bid and f', bid {bid}'}", PLAIN)
    if ad.explanation:
        yield from paragraph(f"Price set by {labels.price_cause(ad)}", FAINT)


def _loss_note(result: Outcome, loss: Loss) -> Iterator[Line]:
    yield from paragraph(labels.loser(loss), STRONG)
    ad, bid = labels.candidate(result, loss), labels.bid(result, loss)
    amounts = [f"bid {bid} {labels.unit(ad)}"] if ad and bid else []
    if to_win := labels.bid_to_win(result, loss):
        amounts.append(f"would win at {to_win}")
    yield from paragraph(_sentence(", ".join(amounts)), PLAIN)
    yield from paragraph(_sentence(labels.loss_reason(result, loss)), FAINT)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
