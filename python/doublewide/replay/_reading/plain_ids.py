"""Picking out the odd cells of an Arrow column of ids, so that the rest can be used in place.

Ids are the bulk of a log, and a regular expression on each would cost more than the auctions do.
But an odd id shows in its first two bytes or its last, so only those are looked at first.
"""

import functools
import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from doublewide._files import words
from doublewide._files.containers import arrow
from doublewide._files.field import MAX_EXACT_FLOAT
from doublewide.replay._reading.columns import id_storage
from doublewide.replay._reading.plain_numbers import Mask

_SPACE, _LAST_ASCII = 0x20, 0x7F
_BLANK = rf"[\p{{Z}}\x00-\x20\x85{words.INVISIBLE}]"
_NULL_WORDS = sorted(words.NULL_WORDS | words.FORMULA_ERRORS | words.PLACEHOLDERS)
_NULL_WORD = "|".join(re.escape(word).replace("\\ ", " ") for word in _NULL_WORDS)
_ODD = rf'^(?:{_BLANK}|="|(?:(?i:{_NULL_WORD})|{words.TOTAL_LABEL}|{words.ROUNDED_ID})$)|{_BLANK}$'


def convert(column: pa.Array, *, required: bool) -> tuple[pa.Array, Mask | None]:
    """Give the ids in a type that the engine reads, and mark the odd cells."""
    if pa.types.is_dictionary(column.type):
        ids, is_odd = convert(column.dictionary, required=required)
        if not ids.null_count and (is_odd is None or not is_odd.any()):
            return pa.DictionaryArray.from_arrays(column.indices.cast(pa.int32()), ids), None
    column = arrow.plain(column)
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        is_whole = pc.and_(
            pc.equal(pc.floor(column), column), pc.less(pc.abs(column), MAX_EXACT_FLOAT)
        )
        return pc.if_else(is_whole, column, None).cast(pa.int64()), to_mask(pc.invert(is_whole))
    if not arrow.is_text(column.type):
        return column.cast(id_storage(column.type)), None
    return column, _odd_text(column, required)


def to_mask(flags: pa.Array) -> Mask:
    mask: Mask = pc.fill_null(flags, False).to_numpy(zero_copy_only=False)
    return mask


def _odd_text(text: pa.Array, required: bool) -> Mask:
    data = arrow.text_bytes(text)
    if len(data) < 2:  # Too short to have a first and a second byte.
        return np.ones(len(text), bool)
    is_ascii = data.max() <= _LAST_ASCII
    if not is_ascii and not _is_utf8(text):
        return np.ones(len(text), bool)

    bounds = arrow.offsets(text)
    bounds = bounds - bounds[0] if bounds[0] else bounds
    is_odd = _starts_oddly(data, bounds[:-1].astype(np.intp))
    if not is_ascii or data.min() <= _SPACE:
        last = data.take(bounds[1:] - 1)
        is_odd |= (last <= _SPACE) | (last > _LAST_ASCII)
    if len(suspects := np.flatnonzero(is_odd)):
        is_odd[suspects] = to_mask(pc.match_substring_regex(text.take(suspects), _ODD))
    if required:
        is_odd |= bounds[1:] == bounds[:-1]
    return is_odd


def _starts_oddly(data: NDArray[np.uint8], starts: NDArray[np.intp]) -> Mask:
    """A value of under two bytes is judged with its neighbour's, which can only add suspects."""
    first, second = data.take(starts, mode="clip"), data[1:].take(starts, mode="clip")
    table = _odd_starts()
    # Ids mostly start alike, and then one look at the table clears them all.
    if not table[first.min() : int(first.max()) + 1, second.min() : int(second.max()) + 1].any():
        return np.zeros(len(starts), bool)
    return table.ravel().take(first.astype(np.uint16) << 8 | second)


def _is_utf8(text: pa.Array) -> bool:
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


@functools.cache
def _odd_starts() -> Mask:
    """Tell, by its first two bytes as row and column, whether a value may be odd."""
    is_odd = np.zeros((256, 256), bool)
    is_odd[: _SPACE + 1] = is_odd[_LAST_ASCII + 1 :] = True
    rounded = map("".join, itertools.product("0123456789", ".,e"))
    starts = (word[:2] for word in [*_NULL_WORDS, *words.TOTAL_WORDS, '="', *rounded])
    for start in filter(str.isascii, starts):
        first, *second = ([ord(char), ord(char.upper())] for char in start)
        is_odd[np.ix_(first, second[0] if second else range(256))] = True
    return is_odd
