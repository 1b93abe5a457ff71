"""JSON text to Python values, keeping what `json.loads` drops: digits, repeated keys, places."""

import json
import re
from collections.abc import Sequence

from doublewide._files.names import snake_case

FieldPath = Sequence[str | int]


class Number(str):
    """A JSON number as it was written, so that no digit is lost to a float."""


class Object(tuple[tuple[str, object], ...]):
    """A JSON object as its pairs, so that a repeated key is seen."""


_DECODER = json.JSONDecoder(
    object_pairs_hook=Object, parse_int=Number, parse_float=Number, parse_constant=Number
)
_PUNCTUATION = re.compile(r"[\s,:]*")


def parse(text: str) -> object:
    """Parse one JSON value.

    Raises:
        json.JSONDecodeError: If `text` is not one.
    """
    try:
        return _DECODER.decode(text)
    except RecursionError:
        raise json.JSONDecodeError("Nested too deeply", text, 0) from None


def offset_of(text: str, path: FieldPath) -> int:
    """Find where the value at `path` starts in valid JSON, or else its nearest parent."""

    def skip(offset: int) -> int:
        gap = _PUNCTUATION.match(text, offset)
        return gap.end() if gap else offset

    start = skip(0)
    for step in path:
        if text[start] != ("[" if isinstance(step, int) else "{"):
            break
        offset, index = skip(start + 1), 0
        while text[offset] not in "]}":
            if isinstance(step, str):
                key, offset = _DECODER.raw_decode(text, offset)
                offset = skip(offset)
                if snake_case(key) == snake_case(step):
                    break
            elif index == step:
                break
            offset, index = skip(_DECODER.raw_decode(text, offset)[1]), index + 1
        else:
            break
        start = offset
    return start
