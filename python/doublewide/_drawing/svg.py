"""Results drawn as one SVG document."""

import itertools
import textwrap
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from doublewide._drawing import labels
from doublewide._drawing.grid import Tile, span_of, tile_rows
from doublewide._money import format_micros
from doublewide._outcome import Outcome
from doublewide._text import printable


class _Colour(NamedTuple):
    light: str
    dark: str


# The picture brings its own paper, so it is legible even where the page around it has another
# theme than the system's. The light colours are attributes, for viewers that drop style sheets.
_FILLS = {
    "paper": _Colour("#ffffff", "#14181f"),
    "ink": _Colour("#1b2230", "#eef1f6"),
    "faint": _Colour("#4f5968", "#b9c2cf"),
    "single": _Colour("#d6e8ff", "#173a63"),
    "double": _Colour("#ffe2b0", "#5a3a0c"),
    "empty": _Colour("#ffffff", "#14181f"),
    "taken": _Colour("#e9ebef", "#272d37"),
}
_STROKES = {
    "single": _Colour("#2b6cc4", "#6aa9f4"),
    "double": _Colour("#a86400", "#e8a640"),
    "empty": _Colour("#7b8594", "#7b8594"),
}
# Monospace, because only then is the width of a text known without the viewer's fonts.
_FONT = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_CHAR_WIDTH = 0.61

_MARGIN, _GAP, _PADDING = 16, 8, 10
_TILE_WIDTH, _TILE_HEIGHT, _TAKEN_ROW_HEIGHT = 136, 92, 32
_LINE_HEIGHT = 22
_MIN_COLUMNS = 3
_LARGE, _NORMAL, _SMALL = 16, 13, 11


def draw_svg(results: Iterable[Outcome]) -> str:
    """Draw results one below another."""
    pages = [(result, tile_rows(result)) for result in results]
    columns = max([_MIN_COLUMNS, *(span_of(row) for _, rows in pages for row in rows)])
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
    svg.attrib |= {"class": "doublewide", "font-family": _FONT}
    _add(svg, "title").text = "Ads and their prices in a product grid"
    _add(svg, "style").text = _dark_theme()
    _add(svg, "rect", "paper", width="100%", height="100%", rx=8)
    y = _MARGIN
    for result, rows in pages:
        y = _draw_result(svg, result, rows, y, _width(columns)) + _MARGIN
    width = _width(columns) + 2 * _MARGIN
    svg.attrib |= {"width": str(width), "height": str(y), "viewBox": f"0 0 {width} {y}"}
    ElementTree.indent(svg)
    return ElementTree.tostring(svg, encoding="unicode") + "\n"


def _dark_theme() -> str:
    """Scoped by class, as a notebook applies an inline picture's styles to the whole page."""
    rules = [
        f".doublewide .dw-{role}{{{part}:{colour.dark}}}"
        for part, colours in [("fill", _FILLS), ("stroke", _STROKES)]
        for role, colour in colours.items()
    ]
    return f"@media (prefers-color-scheme:dark){{{''.join(rules)}}}"


def _draw_result(
    svg: Element, result: Outcome, rows: list[list[Tile]], y: int, width: int
) -> int:
    """Draw one result from `y` down, and return where it ends."""
    group = _add(svg, "g")
    title = labels.clip(labels.title(result), _chars(width, _LARGE))
    _write(group, title, _MARGIN, y + _LARGE, _LARGE, "ink", bold=True)
    y += _LINE_HEIGHT + _GAP
    for row in rows:
        height = _TAKEN_ROW_HEIGHT if all(tile.is_taken for tile in row) else _TILE_HEIGHT
        columns = itertools.accumulate((tile.span for tile in row), initial=0)
        for tile, column in zip(row, columns, strict=False):
            _draw_tile(group, tile, _MARGIN + column * (_TILE_WIDTH + _GAP), y, height)
        y += height + _GAP
    if result.error:
        caption = labels.refusal(result)
    else:
        caption = labels.totals(result) if rows else labels.NO_ROOM
    # Wide characters take two cells, which `wrap` does not know.
    chars = _chars(width, _SMALL) // (1 if labels.width_of(caption) <= len(caption) else 2)
    for line in textwrap.wrap(caption, chars, max_lines=8):
        y += _SMALL + _GAP // 2
        _write(group, line, _MARGIN, y, _SMALL, "faint")
    return y


def _draw_tile(parent: Element, tile: Tile, x: int, y: int, height: int) -> None:
    kind = _kind(tile)
    group = _add(parent, "g", transform=f"translate({x} {y})")
    _add(group, "title").text = _tooltip(tile)
    box = _add(group, "rect", kind, width=_width(tile.span), height=height, rx=6)
    if kind == "empty":
        box.set("stroke-dasharray", "5 4")
    room = _width(tile.span) - 2 * _PADDING
    _write(group, f"{tile.squares} {kind}", _PADDING, 20, _SMALL, "faint")
    if ad := tile.ad:
        name = labels.clip(printable(ad.ad_id), _chars(room, _NORMAL))
        _write(group, name, _PADDING, 41, _NORMAL, "ink")
        # A long price is set smaller, never cut.
        price = format_micros(ad.price_micros)
        size = min(_LARGE, int(room / (_CHAR_WIDTH * len(price))))
        _write(group, price, _PADDING, 66, size, "ink", bold=True)
        _write(group, labels.unit(ad), _PADDING, 81, _SMALL, "faint")


def _kind(tile: Tile) -> str:
    if tile.ad:
        return "single" if tile.span == 1 else "double"
    return "taken" if tile.is_taken else "empty"


def _tooltip(tile: Tile) -> str:
    if not (ad := tile.ad):
        return "Not open to ads" if tile.is_taken else "Open to ads, and left empty"
    cause = f", set by {labels.price_cause(ad)}" if ad.explanation else ""
    return f"{printable(ad.ad_id)}: {labels.price(ad)}{cause}; click rate {labels.click_rate(ad)}"


def _write(
    parent: Element, text: str, x: int, y: int, size: int, role: str, *, bold: bool = False
) -> None:
    element = _add(parent, "text", role, x=x, y=y)
    element.set("font-size", str(size))
    if bold:
        element.set("font-weight", "bold")
    element.text = text


def _add(parent: Element, tag: str, role: str = "", /, **attributes: object) -> Element:
    """Add an element in the colours of its role."""
    if role:
        attributes |= {"class": f"dw-{role}", "fill": _FILLS[role].light}
    if role in _STROKES:
        attributes["stroke"] = _STROKES[role].light
    return ElementTree.SubElement(parent, tag, {key: str(it) for key, it in attributes.items()})


def _width(columns: int) -> int:
    return columns * (_TILE_WIDTH + _GAP) - _GAP


def _chars(width: int, font_size: int) -> int:
    return int(width / (_CHAR_WIDTH * font_size))
