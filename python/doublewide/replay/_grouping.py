"""Cutting a log into parts that hold whole auctions, in bounded memory.

Auctions come in the order of their first rows, and each one's rows in the log's order, because a
tie goes to the ad listed first. A log that is in this order already is streamed as it is. Any
other is sorted by DuckDB, which spills to disk.
"""

import itertools
import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from doublewide._files import FileError
from doublewide.replay._progress import Progress
from doublewide.replay._sources import (
    BATCH_ROWS,
    ROW,
    ParquetSource,
    Source,
    naming_errors,
    read_batches,
)

PART_ROWS = BATCH_ROWS
# Past the engine's limit on ads, so an auction that is cut to this length is still refused.
_LONGEST_AUCTION = 2**17
_MAX_SORT_THREADS = 4
_SORT_MIB_PER_THREAD = 256

_HAS_REPEATS = "SELECT count(auction_id) > count(DISTINCT auction_id) FROM log"
_SORTED = f"""
    WITH starts AS (SELECT auction_id, min("{ROW}") AS start FROM log GROUP BY auction_id)
    SELECT log.* FROM log LEFT JOIN starts USING (auction_id)
    ORDER BY coalesce(start, "{ROW}"), "{ROW}"
"""


def parts_of(source: Source, scratch: Path, progress: Progress) -> Generator[pa.Table]:
    """Yield at least one part. `scratch` is a folder for working files."""
    copy = scratch / "log.parquet"
    if isinstance(source, ParquetSource):
        rows = source.rows
        ids, tables = source.tables(only="auction_id"), source.tables()
    else:
        rows = _spool(progress.track("Reading", source.tables()), copy)
        ids, tables = read_batches(copy, ["auction_id"]), read_batches(copy)

    if not rows:
        yield from [pq.read_table(copy)] if copy.exists() else tables
    elif _is_grouped(progress.track("Checking order", ids, rows), scratch):
        yield from progress.track("Replaying", _whole_auctions(tables), rows)
    else:
        if not copy.exists():
            _spool(progress.track("Reading", tables, rows), copy)
        tables = _sorted(copy)
        yield from progress.track("Sorting and replaying", _whole_auctions(tables), rows)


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


def _is_grouped(ids: Iterable[pa.Table], scratch: Path) -> bool:
    """Tell whether each auction is one run of rows."""
    is_grouped = True

    def run_ids() -> Iterator[pa.Table]:
        nonlocal is_grouped
        for part in _whole_auctions(ids):
            runs = part.select(["auction_id"]).take(_run_starts(part)).drop_null()
            yield runs
            # A shuffled log gives itself away in its first part.
            if len(pc.unique(runs["auction_id"])) < len(runs):
                is_grouped = False
                return

    runs = scratch / "runs.parquet"
    _spool(run_ids(), runs)
    if not is_grouped:
        return False
    with _database(runs) as database:
        return database.sql(_HAS_REPEATS).fetchall() == [(False,)]


def _sorted(file: Path) -> Iterator[pa.Table]:
    schema = pq.read_schema(file)
    with _database(file) as database:
        for batch in database.sql(_SORTED).to_arrow_reader(BATCH_ROWS):
            yield pa.Table.from_batches([batch]).cast(schema)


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


@contextmanager
def _database(file: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Open a working file as the view `log`, and spill beside it."""
    scratch = file.parent
    threads = min(os.cpu_count() or 1, _MAX_SORT_THREADS)
    settings: dict[str, str | bool | int | float | list[str]] = {
        "threads": threads,
        "memory_limit": f"{max(threads, 2) * _SORT_MIB_PER_THREAD}MiB",
        "temp_directory": str(scratch / "spill"),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    try:
        with duckdb.connect(config=settings) as database:
            database.execute("SET enable_progress_bar = false")
            database.read_parquet(str(file)).create_view("log")
            yield database
    except (duckdb.Error, OSError) as error:
        cause = f"cannot group the log here; TMPDIR chooses another place: {error}"
        raise FileError(str(scratch), None, cause) from error
