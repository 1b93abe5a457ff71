"""Counting a log's problems, which can be as many as its rows."""

from collections import Counter

import pyarrow as pa
import pyarrow.compute as pc

from doublewide.replay._reading.columns import ROW, restore_ids
from doublewide.replay._reading.sources import Source

_KEPT_PER_KIND = 100


class Problems:
    """Counts them all, and keeps the first few of each kind."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._kept: list[pa.Table] = []

    def add(self, found: pa.Table) -> None:
        self._kept = self._kept or [found.schema.empty_table()]
        for kind in pc.unique(found["kind"]).to_pylist():
            rows = pc.indices_nonzero(pc.equal(found["kind"], kind))
            if (room := _KEPT_PER_KIND - self.counts[kind]) > 0:
                self._kept.append(found.take(rows[:room]))
            self.counts[kind] += len(rows)

    def merge(self, later: "Problems") -> None:
        counts = self.counts + later.counts
        for found in later._kept:
            self.add(found)
        self.counts = counts

    def first_few(self, source: Source) -> pa.Table:
        return locate(pa.concat_tables(self._kept).sort_by("kind"), source)


def locate(found: pa.Table, source: Source) -> pa.Table:
    """Put the engine's problems in the log's terms: its ids' types, its files and rows."""
    files, rows = source.locate(found[ROW])
    position = found.column_names.index(ROW)
    located = found.set_column(position, ROW, rows).add_column(position, "file", files)
    return restore_ids(located, source.id_types)
