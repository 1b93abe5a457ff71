"""Sorting rows that do not fit in memory. DuckDB spills beside the file that it reads."""

import itertools
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from doublewide._files import FileError
from doublewide.replay._progress import Progress
from doublewide.replay._sources import BATCH_ROWS, ROW

_POLL_SECONDS = 0.1
_MAX_SORT_THREADS = 4
_SORT_MIB_PER_THREAD = 256

# A sort and nothing else: joins and aggregates beside it run out of memory on large logs.
_QUERY = f'SELECT * FROM log ORDER BY auction_id, "{ROW}"'


@contextmanager
def sorted_by_auction(file: Path, stage: str, progress: Progress) -> Iterator[Iterator[pa.Table]]:
    """Sort a working file that has at least one row."""
    schema = pq.read_schema(file)

    def start() -> Iterator[pa.Table]:
        reader = database.sql(_QUERY).to_arrow_reader(BATCH_ROWS)
        batches = itertools.chain([reader.read_next_batch()], reader)
        return (pa.Table.from_batches([batch]).cast(schema) for batch in batches)

    # The work comes before the first batch, and is deaf to signals. So it gets its own thread.
    with _database(file) as database, ThreadPoolExecutor(1) as thread:
        started = thread.submit(start)
        try:
            with progress.bar(stage, total=100, unit="%") as bar:
                while not wait([started], _POLL_SECONDS).done:
                    bar.update(max(int(database.query_progress()) - bar.n, 0))
                bar.update(100 - bar.n)
        finally:
            while not started.done():
                database.interrupt()
                wait([started], _POLL_SECONDS)
        yield started.result()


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
