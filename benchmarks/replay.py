"""The speed and memory of replay from disk to disk, on one machine and on a Dask cluster."""

import importlib
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv as csv
import pyarrow.parquet as pq

from benchmarks.columnar import as_rows
from benchmarks.markdown import ratio, table
from benchmarks.timing import Figures
from benchmarks.workloads import standard_auctions, standard_page
from doublewide._messages import page_from_message
from doublewide.replay import Totals, run_log

BLOCK_AUCTIONS = 5_000
SIZES = ("small", "large")
ORDERS = ("grouped", "scattered")


class Run(NamedTuple):
    """A replay in a process of its own. `start_cpu` is what Python and its imports took before."""

    totals: Totals
    seconds: float
    cpu: float
    start_cpu: float
    peak_mib: float


def measure(quick: bool = False) -> Figures:
    # Here, so that the processes that replay on one machine do not load Dask.
    from tests.replay.clusters import local_dask

    sizes = dict(zip(SIZES, (20_000, 40_000) if quick else (10_000_000, 100_000_000), strict=True))
    block = as_rows(standard_auctions(100 if quick else BLOCK_AUCTIONS, with_page=False))
    figures: Figures = {}

    def record(name: str, run: Run, rows: int) -> None:
        assert run.totals.auctions * len(block) == rows * len(block["auction_id"].unique())
        figures.update({f"{name}_rows": rows, f"{name}_rate": rows / run.seconds})
        figures[f"{name}_peak_mib"] = run.peak_mib

    with tempfile.TemporaryDirectory() as scratch, local_dask(folder := Path(scratch)) as dask:
        others = [psutil.Process(process.pid) for process in (dask.scheduler, *dask.workers)]
        log = folder / "log.parquet"
        # The workers load their libraries in the first replay.
        write_log(log, block, len(block), scattered=True)
        apart(log, dask.address)
        for order in ORDERS:
            for size, rows in sizes.items():
                write_log(log, block, rows, scattered=order == "scattered")
                record(f"{order}_{size}", alone := apart(log), rows)
                before = cpu_seconds(others)
                record(name := f"cluster_{order}_{size}", shared := apart(log, dask.address), rows)
                assert shared.totals == alone.totals
                figures[f"{name}_share"] = shared.cpu / (shared.cpu + cpu_seconds(others) - before)
                figures["start_cpu"] = shared.start_cpu
        # The two whose ratio matters most are brief, so they take turns, and the medians count.
        rows, text = sizes["small"], folder / "log.csv"
        for file in (log, text):
            write_log(file, block, rows, scattered=False)
        turns = [(apart(log), apart(text)) for _ in range(1 if quick else 3)]
        for name, runs in zip(("grouped", "csv"), zip(*turns, strict=True), strict=True):
            record(f"{name}_small", sorted(runs, key=lambda run: run.seconds)[len(runs) // 2], rows)
        write_log(text, block, 3 * rows, scattered=False)
        record("csv_large", apart(text), 3 * rows)
    return figures


def tables(figures: Figures) -> dict[str, str]:
    def cells(name: str) -> list[str]:
        rows, rate = (figures[f"{name}_{figure}"] / 1e6 for figure in ("rows", "rate"))
        return [
            f"{rows:g} million",
            f"{rate:.1f} million",
            f"{figures[f'{name}_peak_mib']:,.0f} MiB",
        ]

    logs = {"grouped": "Parquet, grouped", "scattered": "Parquet, scattered", "csv": "CSV, grouped"}
    alone = [
        [
            title,
            *cells(f"{log}_{size}"),
            ratio(figures[f"{log}_{size}_rate"], figures["grouped_small_rate"]),
        ]
        for log, title in logs.items()
        for size in SIZES
    ]
    shared = [
        [logs[order], *cells(name := f"cluster_{order}_{size}"), f"{figures[f'{name}_share']:.1%}"]
        for order in ORDERS
        for size in SIZES
    ]
    cluster = table(
        "Log | Rows | Rows a second | Driver's peak memory | Driver's share of CPU", shared
    )
    start = (
        f"Before that, the driver takes {figures['start_cpu']:.1f} s of CPU to load its libraries."
    )
    return {
        "replay": table(
            "Log | Rows | Rows a second | Peak memory | Speed against the first", alone
        ),
        "cluster": f"{cluster}\n\n{start}",
    }


def write_log(path: Path, block: pa.Table, rows: int, scattered: bool) -> None:
    kind = csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter
    with kind(str(path), block.schema) as writer:
        for part in repeated(block, rows, scattered):
            writer.write_table(part)


def repeated(block: pa.Table, rows: int, scattered: bool) -> Iterator[pa.Table]:
    """Repeat the block under new ids. A `scattered` auction has rows from end to end of the log."""
    ads = len(block) // len(block["auction_id"].unique())
    auctions = rows // ads
    for first in range(0, rows, len(block)):
        row = np.arange(first, first + len(block))
        auction, ad = (row % auctions, row // auctions) if scattered else np.divmod(row, ads)
        yield block.take((auction * ads + ad) % len(block)).set_column(0, "auction_id", [auction])


def apart(log: Path, scheduler: str | None = None) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(replay, log, scheduler).result()


def replay(log: Path, scheduler: str | None) -> Run:
    if scheduler:
        for module in ("distributed", "doublewide.replay._running.cluster.sharing"):
            importlib.import_module(module)
    page = page_from_message(standard_page())
    start, start_cpu = time.perf_counter(), time.process_time()
    result = run_log(log, page, output=log.with_name("out.parquet"), scheduler=scheduler)
    seconds, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    return Run(result.totals, seconds, cpu, start_cpu, peak_mib())


def cpu_seconds(processes: Sequence[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def peak_mib() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # There, ru_maxrss starts at what the parent held.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 2**10
