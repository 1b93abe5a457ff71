"""A server's records, as a log. Each auction stays a message, with its own page and rules."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from doublewide._files.reading import StrPath
from doublewide._recording.files import Records, holds_records
from doublewide.replay._reading.columns import ROW
from doublewide.v1.auction_pb2 import Auction

__all__ = ["RecordSource", "holds_records"]

_PART_AUCTIONS = 2_000
_PART_BYTES = 16 << 20
_SCHEMA = pa.schema({"auction": pa.large_binary(), "max_effort": pa.uint64(), ROW: pa.int64()})


class RecordSource:
    """Its `notes`, which name any damage, are complete once the parts have been read."""

    def __init__(self, first: StrPath, *others: StrPath) -> None:
        self.name = Path(first).resolve().name + (f" and {len(others):,} more" if others else "")
        self.notes: list[str] = []
        self.id_types: dict[str, pa.DataType] = {}
        self._records = Records(first, *others)
        self.inputs = self._records.files
        # Each file that has been reached, and the `ROW` of its first auction.
        self._starts: dict[str, int] = {}

    def parts(self) -> Iterator[pa.Table]:
        """Give at least one table. A row is a serialized `Auction` and the limit it ran under."""
        rows: list[tuple[bytes, int, int]] = []
        size = 0
        for row in self._rows():
            if len(rows) >= _PART_AUCTIONS or size >= _PART_BYTES:
                yield _table(rows)
                rows, size = [], 0
            rows.append(row)
            size += len(row[0])
        self.notes += (f"left out: {fault}" for fault in self._records.damage)
        self.notes += self._records.notes()
        yield _table(rows)

    def locate(self, rows: pa.ChunkedArray) -> tuple[pa.Array, pa.Array]:
        """Give each auction's file, and its number there, from 1."""
        numbers, starts = rows.to_numpy(), np.fromiter(self._starts.values(), np.int64)
        files = np.searchsorted(starts, numbers, side="right") - 1
        names = [name.encode(errors="replace").decode() for name in self._starts]
        return pa.array(names, pa.string()).take(files), pa.array(numbers - starts[files] + 1)

    def _rows(self) -> Iterator[tuple[bytes, int, int]]:
        row = 0
        for file, call in self._records.calls():
            self._starts.setdefault(str(file), row)
            # Joined messages merge, so this gives an auction the page without copying either.
            has_default = call.HasField("default_page")
            default = Auction(page=call.default_page).SerializeToString() if has_default else b""
            for auction in call.auctions:
                page = b"" if auction.HasField("page") else default
                yield auction.SerializeToString() + page, call.max_effort, row
                row += 1


def _table(rows: list[tuple[bytes, int, int]]) -> pa.Table:
    columns = [list(column) for column in zip(*rows, strict=True)]
    return pa.table(columns, schema=_SCHEMA) if rows else _SCHEMA.empty_table()
