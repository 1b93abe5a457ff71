"""Cutting a log into parts that hold whole auctions, in bounded memory.

Each auction's rows keep the log's order, because a tie goes to the ad listed first. A log whose
auctions are each one run of rows is streamed as it is. Any other is sorted first.
"""

import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from doublewide.replay._reading.sorting import by_auction
from doublewide.replay._reading.sources import (
    BATCH_ROWS,
    ROW,
    ParquetSource,
    Source,
    naming_errors,
    read_batches,
)
from doublewide.replay._reporting.progress import Progress

PART_ROWS = BATCH_ROWS
# Past the engine's limit on ads, so an auction that is cut to this length is still refused.
_LONGEST_AUCTION = 2**17


def parts_of(source: Source, scratch: Path, progress: Progress) -> Generator[pa.Table]:
    """Yield at least one part. `scratch` is a folder for working files."""
    copy = scratch / "log.parquet"
    if isinstance(source, ParquetSource):
        rows = source.rows
        ids, tables = source.tables(only="auction_id"), source.tables()
    else:
        rows = _spool(progress.track("Reading", source.tables()), copy)
        ids, tables = read_batches(copy, ["auction_id", ROW]), read_batches(copy)

    if not rows:
        yield from [pq.read_table(copy)] if copy.exists() else tables
    elif _is_grouped(progress.track("Checking order", ids, rows), scratch, progress):
        yield from progress.track("Replaying", _whole_auctions(tables), rows)
    else:
        if not copy.exists():
            _spool(progress.track("Reading", tables, rows), copy)
        with closing(by_auction(copy, "Sorting", progress)) as tables:
            yield from progress.track("Replaying", _whole_auctions(tables), rows)


def _run_starts(table: pa.Table) -> NDArray[np.intp]:
    """Find the rows whose auction differs from the one above. A row without one stands alone."""
    ids = table["auction_id"]
    differs = pc.fill_null(pc.not_equal(ids[1:], ids[:-1]), True)
    return np.flatnonzero(np.concatenate([[True], differs.to_numpy()]))


def _whole_auctions(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Cut a stream of rows again, only where the auction changes."""
    held: list[pa.Table] = []
    rows = 0
    for table in tables:
        held.append(table)
        rows += len(table)
        if rows >= PART_ROWS:
            joined = pa.concat_tables(held)
            last = int(_run_starts(joined)[-1])
            if last:
                yield joined[:last]
            held, rows = [joined.slice(last, _LONGEST_AUCTION)], 0
    if sum(map(len, held)):
        yield pa.concat_tables(held)


def _is_grouped(ids: Iterable[pa.Table], scratch: Path, progress: Progress) -> bool:
    """Tell whether each auction is one run of rows."""
    is_scattered = False

    def heads_of_runs() -> Iterator[pa.Table]:
        nonlocal is_scattered
        for part in _whole_auctions(ids):
            heads = part.select(["auction_id", ROW]).take(_run_starts(part))
            yield heads
            # A shuffled log gives itself away in its first part.
            named = heads["auction_id"].drop_null()
            if is_scattered := len(pc.unique(named)) < len(named):
                return

    file = scratch / "heads.parquet"
    _spool(heads_of_runs(), file)
    if is_scattered:
        return False
    with closing(by_auction(file, "Checking order", progress)) as heads:
        return all(len(_run_starts(part)) == len(part) for part in _whole_auctions(heads))


def _spool(tables: Iterator[pa.Table], file: Path) -> int:
    """Write the tables to a working file, and count their rows."""
    first = next(tables)
    rows = 0
    options = {"use_dictionary": False, "write_statistics": False}
    with naming_errors(file), pq.ParquetWriter(file, first.schema, **options) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)
            rows += len(table)
    return rows


def opening(source: Source) -> pa.Table:
    """The log's first rows, in the order of its files."""
    return next(source.tables())
