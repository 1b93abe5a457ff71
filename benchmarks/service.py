"""One worker on loopback: `python -m benchmarks.service [--quick]`. Needs Go and Linux.

Each ratio is the median over rounds that alternate between its two sides, so that a drift in the
machine's speed falls on both.
"""

import contextlib
import functools
import itertools
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import grpc

import doublewide as dw
from benchmarks.timing import Figures, percentile
from benchmarks.workloads import standard_auctions, standard_page
from doublewide._protocol import SERVICE
from doublewide.v1 import auction_pb2
from tests.support.server import Server, cpu_seconds, peak_memory, running_server

ROOT = Path(__file__).parents[1]
BATCH = 128
RATES = (500, 1500)


def measure(quick: bool = False) -> Figures:
    """Take every measurement. A name ends in its unit; `quick` only shows that they run."""
    with tempfile.TemporaryDirectory() as folder, running_server() as server:
        bench = _Bench(server, Path(folder), quick)
        figures = bench.round_trips() | bench.stream()
        for rate in RATES:
            figures |= bench.at_rate(rate, beside_stream=False)
            figures |= bench.at_rate(rate, beside_stream=True)
        return figures | {
            "worker_peak_mib": peak_memory(bench.worker) / 2**20,
            "supervisor_peak_mib": peak_memory(server.process.pid) / 2**20,
        }


class _Bench:
    def __init__(self, server: Server, folder: Path, quick: bool) -> None:
        self.address = server.address
        [self.worker] = server.workers()
        self.folder = folder
        self.rounds, self.round_seconds = (1, 0.2) if quick else (21, 0.5)
        # Long enough for ten calls to lie past p99.9.
        self.calls_at_a_rate = 200 if quick else 10_000

        self.loadgen = folder / "loadgen"
        build = ["go", "build", "-o", str(self.loadgen), "./internal/loadgen"]
        subprocess.run(build, cwd=ROOT / "clients/go", check=True)

        count = BATCH * (1 if quick else 16)
        alone, pageless = standard_auctions(count), standard_auctions(count, with_page=False)
        self.calls = [auction_pb2.RunAuctionRequest(auction=a).SerializeToString() for a in alone]
        self.batches = [
            auction_pb2.RunAuctionsRequest(
                auctions=pageless[start : start + BATCH], default_page=standard_page()
            ).SerializeToString()
            for start in range(0, count, BATCH)
        ]
        # Joined, the unary requests read as one batch: the auction is field 1 of both.
        (folder / "unary").write_bytes(b"".join(self.calls))
        whole = auction_pb2.RunAuctionsRequest(auctions=pageless, default_page=standard_page())
        (folder / "stream").write_bytes(whole.SerializeToString())

    def round_trips(self) -> Figures:
        """The median unary call, one at a time, against a handler that returns constant bytes."""
        figures: Figures = {}
        with self._constant_server() as constant:
            for client, call in (("python", self._python_median), ("go", self._go_median)):
                ours, floor, ratio = self._compare(
                    functools.partial(call, self.address), functools.partial(call, constant)
                )
                figures |= {
                    f"unary_{client}_us": ours,
                    f"unary_{client}_constant_us": floor,
                    f"unary_{client}_ratio": ratio,
                }
        return figures

    def stream(self) -> Figures:
        """One stream from Go, against the same batches on one core of this process."""
        streamed = 0

        def over_the_stream() -> float:
            nonlocal streamed
            report = self._load(self.address, self.round_seconds, "stream")
            streamed += report["batches"] * BATCH
            return float(report["batches"] * BATCH / report["seconds"])

        def in_process() -> float:
            seconds = self._time(functools.partial(dw.run_batch_bytes, threads=1), self.batches)
            return BATCH / statistics.fmean(seconds)

        before = cpu_seconds(self.worker)
        ours, floor, ratio = self._compare(over_the_stream, in_process)
        return {
            "stream_auctions_per_s": ours,
            "in_process_auctions_per_s": floor,
            "stream_ratio": ratio,
            "stream_cpu_per_auction_us": (cpu_seconds(self.worker) - before) / streamed * 1e6,
        }

    def at_rate(self, rate: int, beside_stream: bool) -> Figures:
        """Unary calls from Go on a fixed schedule, each timed from when it was due."""
        loads = ["unary", "stream"] if beside_stream else ["unary"]
        before = cpu_seconds(self.worker)
        report = self._load(self.address, self.calls_at_a_rate / rate, *loads, rate=rate)
        cpu = cpu_seconds(self.worker) - before

        # A call that failed counts as never answered.
        latencies = (report["latencies"] or []) + [math.inf] * report["failures"]
        figures = {
            f"{name}_us": percentile(latencies, share)
            for name, share in (("p50", 0.5), ("p99", 0.99), ("p999", 0.999))
        }
        figures["failures"] = report["failures"]
        if beside_stream:
            figures["stream_auctions_per_s"] = report["batches"] * BATCH / report["seconds"]
        else:
            figures["cpu_per_auction_us"] = cpu / len(latencies) * 1e6
        prefix = f"rate_{rate}_{'beside_stream' if beside_stream else 'alone'}"
        return {f"{prefix}_{name}": value for name, value in figures.items()}

    def _compare(self, ours: Callable[[], float], floor: Callable[[], float]) -> list[float]:
        """Return the median of each side and of their ratio, after a round to warm up."""
        _, *rounds = [(ours(), floor()) for _ in range(self.rounds + 1)]
        columns = zip(*((a, b, a / b) for a, b in rounds), strict=True)
        return [statistics.median(column) for column in columns]

    def _time(self, answer: Callable[[bytes], object], requests: list[bytes]) -> list[float]:
        seconds, end = [], time.perf_counter() + self.round_seconds
        endless = itertools.cycle(requests)
        while (start := time.perf_counter()) < end:
            answer(next(endless))
            seconds.append(time.perf_counter() - start)
        return seconds

    def _python_median(self, address: str) -> float:
        with grpc.insecure_channel(address) as channel:
            call: grpc.UnaryUnaryMultiCallable[bytes, bytes]
            call = channel.unary_unary(f"/{SERVICE}/RunAuction")
            return statistics.median(self._time(call, self.calls)) * 1e6

    def _go_median(self, address: str) -> float:
        report = self._load(address, self.round_seconds, "unary")
        return float(statistics.median(report["latencies"]))

    def _load(self, address: str, seconds: float, *loads: str, rate: int = 0) -> Any:
        flags = [f"-server={address}", f"-duration={seconds}s", f"-rate={rate}", f"-batch={BATCH}"]
        flags += [f"-{load}={self.folder / load}" for load in loads]
        return json.loads(subprocess.check_output([self.loadgen, *flags]))

    @contextlib.contextmanager
    def _constant_server(self) -> Iterator[str]:
        reply = self.folder / "reply"
        reply.write_bytes(dw.run_batch_bytes(self.calls[0]))
        command = [sys.executable, "-m", "benchmarks.constant_server", str(reply)]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as process:
            assert process.stdout
            yield process.stdout.readline().strip()


if __name__ == "__main__":
    for name, value in measure(quick="--quick" in sys.argv[1:]).items():
        print(f"{name:50} {value:12,.2f}")
