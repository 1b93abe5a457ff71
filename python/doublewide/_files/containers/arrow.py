"""Arrow columns as raw cells: what Parquet files and frames have in common."""

import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from doublewide._files import cells
from doublewide._files.containers.block import Request
from doublewide._files.errors import FileError
from doublewide._text import quoted

_UUID_BYTES = 16


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def value_type(kind: pa.DataType) -> pa.DataType:
    return kind.value_type if pa.types.is_dictionary(kind) else kind


def plain(column: Any) -> Any:
    """Undo categorical and view encodings, which most of Arrow's functions do not take."""
    if pa.types.is_dictionary(column.type):
        values = column.type.value_type
        values = pa.large_string() if is_text(values) else values
        return column.cast(pa.dictionary(pa.int32(), values)).cast(values)
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column


def widened(column: Any) -> Any:
    """A narrow float stands for its shortest decimal form: 0.04, not 0.03999999910593033."""
    if column.type == pa.float16():
        shortest = column.to_numpy(zero_copy_only=False).astype(str).astype(float)
        return pa.array(shortest, from_pandas=True)
    return column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column


def to_list(column: Any) -> list[object]:
    """Text that is not UTF-8 comes as bytes, so that it spoils only its own row."""
    column = widened(plain(column))
    try:
        values: list[object] = column.to_pylist()
    except UnicodeDecodeError:
        values = column.cast(pa.large_binary()).to_pylist()
    return values


def offsets(text: pa.Array) -> NDArray[Any]:
    """Where each value of a string array starts in its data, and where the last one ends."""
    kind = np.int64 if text.type == pa.large_string() else np.int32
    return np.frombuffer(text.buffers()[1], kind, text.offset + len(text) + 1)[text.offset :]


def text_bytes(text: pa.Array) -> NDArray[np.uint8]:
    """The bytes of a string array's values, end to end, without a copy."""
    if not len(text) or not text.buffers()[2]:
        return np.empty(0, np.uint8)
    starts = offsets(text)
    return np.frombuffer(text.buffers()[2], np.uint8)[starts[0] : starts[-1]]


def raw_columns(
    headings: Sequence[str], columns: dict[int, Any], request: Request
) -> dict[int, Any]:
    """Bring columns to text, numbers and flags.

    Raises:
        FileError: If one has a type that its field cannot use.
    """
    raw = {at: _as_raw(column) for at, column in columns.items()}
    for match in request.match(headings):
        if match.position is None or isinstance(column := raw[match.position], Sequence):
            continue
        kind = value_type(column.type)
        is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
        is_flag = pa.types.is_boolean(kind) and match.parse in (cells.flag, cells.count)
        if not (
            is_text(kind) or is_number or pa.types.is_decimal(kind) or is_flag or kind == pa.null()
        ):
            cause = f"the column {quoted(match.heading)} holds {kind}, not text or numbers"
            raise FileError(request.file, None, cause)
    return raw


def _as_raw(column: Any) -> Any:
    if isinstance(column, Sequence):
        return column
    kind = value_type(column.type)
    if kind in (pa.uuid(), pa.binary(_UUID_BYTES)):
        values = plain(column).cast(pa.binary(_UUID_BYTES)).to_pylist()
        texts = [value and str(uuid.UUID(bytes=value)) for value in values]
        return pa.chunked_array([texts], pa.string())
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()):
        # Older writers do not mark their text as text.
        chunks = plain(column).cast(pa.large_binary()).chunks
        return pa.chunked_array([it.view(pa.large_string()) for it in chunks], pa.large_string())
    if pa.types.is_temporal(kind) and not pa.types.is_duration(kind):
        return plain(column).cast(pa.string())
    return column
