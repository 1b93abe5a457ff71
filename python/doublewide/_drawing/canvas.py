"""An SVG document as wide as a phone's screen, in light and dark themes, filled from the top."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from doublewide._drawing.cells import clip, wrap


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
    "format": _Colour("#ecdcff", "#422a66"),
    "house": _Colour("#d5f2df", "#17452b"),
    "empty": _Colour("#ffffff", "#14181f"),
    "taken": _Colour("#e9ebef", "#272d37"),
}
_STROKES = {
    "single": _Colour("#2b6cc4", "#6aa9f4"),
    "double": _Colour("#a86400", "#e8a640"),
    "format": _Colour("#7440b8", "#b78cf2"),
    "house": _Colour("#247a46", "#5cc688"),
    "empty": _Colour("#7b8594", "#7b8594"),
}
# Monospace, because only then is the width of a text known without the viewer's fonts.
_FONT = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace"
_CHAR_WIDTH = 0.61
_LINE_SPACING = 4
# A phone lays out a bare SVG file on a desktop's width, and would show it as a thumbnail.
_FILL_A_PHONE = "@media (max-device-width:600px){.doublewide:root{width:100%;height:auto}}"

# The width is fixed, so that a phone shrinks no text by more than a tenth. Long text wraps.
_WIDTH, _MARGIN = 400, 10
INNER_WIDTH = _WIDTH - 2 * _MARGIN


class Style(NamedTuple):
    size: int
    role: str
    weight: str = "normal"

    def cells(self, width: int) -> int:
        """Count the characters that fit a width."""
        return int(width / (_CHAR_WIDTH * self.size))


LARGE = Style(16, "ink", "bold")
STRONG = Style(13, "ink", "bold")
PLAIN = Style(13, "ink")
FAINT = Style(13, "faint")


class Line(NamedTuple):
    text: str
    style: Style


class Box(NamedTuple):
    left: int
    width: int
    padding: int
    role: str
    tooltip: str
    lines: Sequence[Line]


def paragraph(text: str, style: Style, width: int = INNER_WIDTH, max_lines: int = 8) -> list[Line]:
    """Wrap text to a width. What passes `max_lines` gives way to an ellipsis."""
    cells = style.cells(width)
    lines = list(itertools.islice(wrap(text, cells), max_lines + 1))
    if lines[max_lines:]:
        lines[max_lines - 1 :] = [clip(f"{lines[max_lines - 1]}…", cells)]
    return [Line(line, style) for line in lines]


class Canvas:
    def __init__(self, title: str) -> None:
        self._root = Element("svg", xmlns="http://www.w3.org/2000/svg", role="img")
        self._root.attrib |= {"class": "doublewide", "font-family": _FONT}
        self._root.set("style", "max-width:100%;height:auto")
        _add(self._root, "title").text = title
        _add(self._root, "style").text = _dark_theme() + _FILL_A_PHONE
        _add(self._root, "rect", "paper", width="100%", height="100%", rx=8)
        self._y = _MARGIN

    def skip(self, height: int) -> None:
        self._y += height

    def write(self, lines: Sequence[Line]) -> None:
        if lines:
            _write(_add(self._root, "g"), lines, _MARGIN, self._y)
            self._y += _height(lines)

    def row(self, boxes: Sequence[Box]) -> None:
        """Draw boxes side by side, all as high as the fullest needs."""
        height = max(_height(box.lines) for box in boxes) + 2 * _LINE_SPACING
        for box in boxes:
            group = _add(self._root, "g", transform=f"translate({_MARGIN + box.left} {self._y})")
            _add(group, "title").text = box.tooltip
            outline = _add(group, "rect", box.role, width=box.width, height=height, rx=6)
            if box.role == "empty":
                outline.set("stroke-dasharray", "4 4")
            _write(group, box.lines, box.padding, _LINE_SPACING)
        self._y += height

    def finish(self) -> str:
        height = self._y + _MARGIN
        self._root.attrib |= {"width": str(_WIDTH), "height": str(height)}
        self._root.set("viewBox", f"0 0 {_WIDTH} {height}")
        ElementTree.indent(self._root)
        return ElementTree.tostring(self._root, encoding="unicode") + "\n"


def _dark_theme() -> str:
    """Scoped by class, as a notebook applies an inline picture's styles to the whole page."""
    rules = [
        f".doublewide .dw-{role}{{{part}:{colour.dark}}}"
        for part, colours in [("fill", _FILLS), ("stroke", _STROKES)]
        for role, colour in colours.items()
    ]
    return f"@media (prefers-color-scheme:dark){{{''.join(rules)}}}"


def _height(lines: Iterable[Line]) -> int:
    return sum(line.style.size + _LINE_SPACING for line in lines)


def _write(parent: Element, lines: Iterable[Line], x: int, top: int) -> None:
    for text, style in lines:
        element = _add(parent, "text", style.role, x=x, y=top + style.size)
        element.attrib |= {"font-size": str(style.size), "font-weight": style.weight}
        element.text = text
        top += style.size + _LINE_SPACING


def _add(parent: Element, tag: str, role: str = "", /, **attributes: object) -> Element:
    """Add an element in the colours of its role."""
    if role:
        attributes |= {"class": f"dw-{role}", "fill": _FILLS[role].light}
    if role in _STROKES:
        attributes["stroke"] = _STROKES[role].light
    return ElementTree.SubElement(parent, tag, {key: str(it) for key, it in attributes.items()})
