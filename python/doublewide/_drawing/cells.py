"""Printable text measured in the cells of a monospace font. A Chinese character takes two."""

import re
from collections.abc import Iterator

from wcwidth import wcswidth

# A line may end after a space, a hyphen or an underscore.
_WORDS = re.compile(r"[^ _-]*[ _-]*")


def width_of(text: str) -> int:
    return len(text) if text.isascii() else max(int(wcswidth(text)), 0)


def clip(text: str, width: int) -> str:
    """Cut text to `width` cells, with an ellipsis if any is lost."""
    return text if width_of(text) <= width else f"{_start(text, width - 1)}…"


def wrap(text: str, width: int) -> Iterator[str]:
    """Break text into lines of `width` cells, within a word only if it is longer than a line."""
    line = ""
    for word in _WORDS.findall(text):
        if line and width_of(line + word.rstrip()) > width:
            yield line.rstrip()
            line = ""
        line += word
        while width_of(line.rstrip()) > width:
            start = _start(line, width) or line[0]
            yield start
            line = line[len(start) :]
    if line:
        yield line.rstrip()


def _start(text: str, width: int) -> str:
    kept = text[:width]
    while width_of(kept) > width:
        kept = kept[:-1]
    return kept
