"""The cost of columnar auctions, and the speed and memory of replay from Parquet.

Run `python -m benchmarks.replay`, or with `--quick` to see only that it works.
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.alternatives import numpy_gsp
from benchmarks.workloads import standard_auctions, standard_page
from doublewide import run_batch_bytes
from doublewide._messages import page_from_message
from doublewide.replay import run_log, run_table
from doublewide.v1 import auction_pb2

BATCH_AUCTIONS = 128
BLOCK_AUCTIONS = 5_000


def as_rows(auctions: Sequence[auction_pb2.Auction]) -> pa.Table:
    ads = [(number, ad) for number, auction in enumerate(auctions) for ad in auction.ads]
    return pa.table(
        {
            "auction_id": [number for number, _ in ads],
            "ad_id": [ad.id for _, ad in ads],
            "bid_micros": [ad.bid_micros for _, ad in ads],
            "ad_factor": [ad.ad_factor for _, ad in ads],
            "width": [ad.width for _, ad in ads],
        }
    )


def measure_in_memory(quick: bool = False) -> dict[str, float]:
    """Microseconds per standard auction on one core, for three ways of running the same ones."""
    count, rounds = (128, 2) if quick else (4096, 21)
    auctions = standard_auctions(count, with_page=False)
    page, rows = page_from_message(standard_page()), as_rows(auctions)
    requests = [
        auction_pb2.RunAuctionsRequest(
            auctions=auctions[first : first + BATCH_AUCTIONS], default_page=standard_page()
        ).SerializeToString()
        for first in range(0, count, BATCH_AUCTIONS)
    ]
    bids, factors = (
        rows[name].to_numpy().reshape(count, -1) for name in ("bid_micros", "ad_factor")
    )

    replies = [auction_pb2.RunAuctionsResponse.FromString(run_batch_bytes(r)) for r in requests]
    results = [result for reply in replies for result in reply.results]
    prices = [ad.price_micros for result in results for ad in result.placements]
    answer = run_table(rows, page)
    assert answer.placements["price_micros"].to_pylist() == prices
    slots = answer.totals.available_squares // count

    ways: dict[str, Callable[[], object]] = {
        "columnar_us": lambda: run_table(rows, page, threads=1),
        "run_batch_bytes_us": lambda: [run_batch_bytes(data, threads=1) for data in requests],
        "numpy_gsp_us": lambda: numpy_gsp(bids, factors, slots),
    }
    samples: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(rounds):
        for name, run in ways.items():
            start = time.perf_counter()
            run()
            samples[name].append((time.perf_counter() - start) / count * 1e6)
    costs = {name: statistics.median(times) for name, times in samples.items()}
    return costs | {
        "columnar_over_run_batch_bytes": costs["columnar_us"] / costs["run_batch_bytes_us"],
        "columnar_over_numpy_gsp": costs["columnar_us"] / costs["numpy_gsp_us"],
    }


def measure_from_parquet(quick: bool = False, *, scattered: bool = False) -> dict[str, float]:
    """Rows a second and peak MiB, from a log on disk to placements on disk, on every core.

    A `scattered` log has each auction's rows spread from end to end, so it has to be sorted.
    """
    sizes = (20_000, 200_000) if quick else (10_000_000, 100_000_000)
    block = as_rows(standard_auctions(100 if quick else BLOCK_AUCTIONS, with_page=False))
    figures = {}
    for rows in sizes:
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log.parquet")
            auctions = write_log(log, block, rows, scattered)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
                seconds, peak_mib = child.submit(replay, log, auctions).result()
        name = f"{'scattered' if scattered else 'grouped'}_{rows / 1e6:g}m"
        figures |= {f"{name}_rows_per_second": rows / seconds, f"{name}_peak_mib": peak_mib}
    return figures


def write_log(path: Path, block: pa.Table, rows: int, scattered: bool) -> int:
    """Repeat the block under new auction ids, and count the auctions."""
    ads = len(block) // len(block["auction_id"].unique())
    auctions = rows // ads
    with pq.ParquetWriter(path, block.schema) as writer:
        for first in range(0, rows, len(block)):
            row = np.arange(first, first + len(block))
            auction, ad = (row % auctions, row // auctions) if scattered else np.divmod(row, ads)
            part = block.take((auction * ads + ad) % len(block))
            writer.write_table(part.set_column(0, "auction_id", [auction]))
    return auctions


def replay(log: Path, auctions: int) -> tuple[float, float]:
    start = time.perf_counter()
    result = run_log(log, page_from_message(standard_page()), output=log.with_name("out.parquet"))
    seconds = time.perf_counter() - start
    assert result.totals.auctions == auctions
    return seconds, peak_mib()


def peak_mib() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # There, ru_maxrss starts at what the parent held.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 2**10


def measure(quick: bool = False) -> dict[str, float]:
    return (
        measure_in_memory(quick)
        | measure_from_parquet(quick)
        | measure_from_parquet(quick, scattered=True)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny sizes")
    for label, figure in measure(parser.parse_args().quick).items():
        print(f"{label:<36}{figure:>16,.2f}")
