"""Matching the names of columns, fields and choices, however they were typed."""

import difflib
import re
from collections.abc import Iterable

_WORD_BREAK = re.compile(r"[\s_-]+|(?<=[a-z])(?=[A-Z])")
# East Asian keyboards type ASCII's characters at twice the width.
FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


def snake_case(name: str) -> str:
    """Turn `Ad Factor`, `adFactor` and `AD-FACTOR` into `ad_factor`."""
    return _WORD_BREAK.sub("_", name.strip().translate(FROM_FULL_WIDTH)).lower()


def suggestion(name: str, known: Iterable[str]) -> str:
    """Say which of the known names was meant, or else list them."""
    names = list(known)
    typed = snake_case(name[:100])
    close = [other for other in names if other.startswith(f"{typed}_")]
    close += difflib.get_close_matches(typed, names, n=1, cutoff=0.7)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(names)}"
