"""Users' text, made safe to show."""

import unicodedata

# Controls, format characters (bidi overrides among them), surrogates, unassigned code points and
# line separators. They include every character that XML forbids.
_HIDDEN_CATEGORIES = frozenset({"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"})
_MAX_QUOTED = 60


def printable(text: str) -> str:
    r"""Spell out the characters that a terminal would obey or hide, as in `\x1b` and `\u202e`."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _HIDDEN_CATEGORIES else char
        for char in text
    )


def quoted(text: str) -> str:
    """Quote a value for a message: printable, and cut short if long."""
    return f'"{printable(text[:_MAX_QUOTED])}{"..." if len(text) > _MAX_QUOTED else ""}"'
