"""What `serve --record` costs the unary rate, on each transport. Needs Go, Linux and two cores."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.load import Load, pinned_server
from benchmarks.markdown import table
from benchmarks.timing import Figures
from benchmarks.workloads import standard_auctions
from doublewide._recording.files import Records

TRANSPORTS = ("grpcio", "native")
CALLERS = 32
# Small enough to fill during the warm-up, so that old files are deleted as on a lasting server.
MAX_BYTES = 128 << 20


def measure(quick: bool = False) -> Figures:
    load = Load()
    auctions = load.workload(standard_auctions(64 if quick else 2048))
    rounds, seconds = (1, 0.1) if quick else (15, 0.5)
    return {
        f"{transport}_{name}": value
        for transport in TRANSPORTS
        for name, value in compare(load, auctions, transport, rounds, seconds).items()
    }


def compare(load: Load, auctions: Path, transport: str, rounds: int, seconds: float) -> Figures:
    """A server that records and one that does not take turns, so that drift falls on both."""

    def rate(address: str, seconds: float) -> float:
        return float(load.run(address, "grpc", auctions, seconds, callers=CALLERS)["calls_per_s"])

    with tempfile.TemporaryDirectory() as folder:
        flags = ("--record", folder, "--record-max-bytes", MAX_BYTES)
        with (
            pinned_server(transport=transport) as plain,
            pinned_server(*flags, transport=transport) as recording,
        ):
            rate(plain.address, seconds)
            rate(recording.address, 4 * seconds)
            rates = [
                (rate(plain.address, seconds), rate(recording.address, seconds))
                for _ in range(rounds)
            ]
            recording.process.terminate()
            recording.process.wait()
            dropped = sum(line["auctions"] for line in recording.events("records dropped"))
        records = Records(folder)
        kept = sum(len(call.auctions) for _, call in records.calls())
        size = sum(file.stat().st_size for file in records.files)
    return {
        "plain_calls_per_s": statistics.median(without for without, _ in rates),
        "recording_calls_per_s": statistics.median(with_it for _, with_it in rates),
        "cost": 1 - statistics.median(with_it / without for without, with_it in rates),
        "dropped": dropped,
        "bytes_per_auction": size / kept,
    }


def tables(figures: Figures) -> dict[str, str]:
    header = "Transport | Calls a second | With `--record` | Cost | Dropped | On disk, per auction"
    rows = [
        (
            transport,
            f"{figures[f'{transport}_plain_calls_per_s']:,.0f}",
            f"{figures[f'{transport}_recording_calls_per_s']:,.0f}",
            f"{figures[f'{transport}_cost']:.0%}",
            f"{figures[f'{transport}_dropped']:,.0f}",
            f"{figures[f'{transport}_bytes_per_auction'] / 1000:.1f} kB",
        )
        for transport in TRANSPORTS
    ]
    return {"recording": table(header, rows)}
