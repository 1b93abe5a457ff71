"""Sorting rows that do not fit in memory. DuckDB spills beside the file that it reads."""

import itertools
import math
import os
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from doublewide._files import FileError
from doublewide.replay._reading.sources import BATCH_ROWS, ROW
from doublewide.replay._reporting.progress import Progress

_POLL_SECONDS = 0.1
_MAX_SORT_THREADS = 4
_SORT_MIB_PER_THREAD = 256

# Merging needs more memory the more there is to sort, so a larger file is sorted in shares.
_SHARE_BYTES = 8 * 2**30
_SORT_KEY_BYTES = 32
# A sort and nothing else: joins and aggregates beside it run out of memory on large logs.
_QUERY = "SELECT * FROM log WHERE hash(auction_id) % {shares} = {share} ORDER BY auction_id, {row}"


def by_auction(file: Path, stage: str, progress: Progress) -> Generator[pa.Table]:
    """Give a working file's rows with each auction's together, and in the order of `ROW`."""
    schema, layout = pq.read_schema(file), pq.read_metadata(file)
    size = sum(layout.row_group(at).total_byte_size for at in range(layout.num_row_groups))
    shares = math.ceil((size + _SORT_KEY_BYTES * layout.num_rows) / _SHARE_BYTES)
    for share in range(shares):
        with _database(file) as database:
            query = _QUERY.format(shares=shares, share=share, row=f'"{ROW}"')
            for batch in _run(database, query, stage, progress):
                yield pa.Table.from_batches([batch]).cast(schema)


def _run(
    database: duckdb.DuckDBPyConnection, query: str, stage: str, progress: Progress
) -> Iterator[pa.RecordBatch]:
    def start() -> Iterator[pa.RecordBatch]:
        batches = iter(database.sql(query).to_arrow_reader(BATCH_ROWS))
        return itertools.chain(list(itertools.islice(batches, 1)), batches)

    # The work comes before the first batch, and is deaf to signals. So it gets its own thread.
    with ThreadPoolExecutor(1) as thread, progress.bar(stage, total=100, unit="%") as bar:
        started = thread.submit(start)
        try:
            while not wait([started], _POLL_SECONDS).done:
                bar.update(max(int(database.query_progress()) - bar.n, 0))
            bar.update(100 - bar.n)
        finally:
            while not started.done():
                database.interrupt()
                wait([started], _POLL_SECONDS)
    return started.result()


@contextmanager
def _database(file: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Open a working file as the view `log`."""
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
            database.execute("SET enable_progress_bar_print = false")
            database.execute("SET enable_progress_bar = true")
            database.read_parquet(str(file)).create_view("log")
            yield database
    except (duckdb.Error, OSError) as error:
        cause = f"cannot sort the log here (TMPDIR chooses the place): {str(error).splitlines()[0]}"
        raise FileError(str(scratch), None, cause) from error
