"""Figures as Markdown tables, and the tables' places in the docs."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

_PLACE = re.compile(r"(<!-- (?!end )(\w+) -->\n).*?(<!-- end -->)", re.S)


def duration(microseconds: float) -> str:
    if microseconds == math.inf:
        return "no answer"
    value, unit = (microseconds, "µs") if microseconds < 1000 else (microseconds / 1000, "ms")
    return f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f} {unit}"


def ratio(ours: float, theirs: float) -> str:
    value = ours / theirs
    return f"{value:,.{2 if value < 2 else 1 if value < 100 else 0}f}x"


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """`header` is the column names, joined by " | "."""
    names = header.split(" | ")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def places(page: str) -> set[str]:
    """The names of the tables that a page has a place for."""
    return {place[2] for place in _PLACE.finditer(page)}


def filled(page: str, tables: Mapping[str, str]) -> str:
    """The page with each of these tables between its `<!-- name -->` and `<!-- end -->`."""
    return _PLACE.sub(lambda m: f"{m[1]}{tables[m[2]]}\n{m[3]}" if m[2] in tables else m[0], page)
