"""The figures as the Markdown tables of `docs/benchmarks.md`."""

import itertools
import math
import os
import platform
import re
import subprocess
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from benchmarks.engine import SIZES
from benchmarks.search import ENUMERATED, SHAPES
from benchmarks.service import RATES
from benchmarks.timing import Figures


def duration(microseconds: float) -> str:
    if microseconds == math.inf:
        return "no answer"
    value, unit = (microseconds, "µs") if microseconds < 1000 else (microseconds / 1000, "ms")
    return f"{value:.{2 if value < 10 else 1 if value < 100 else 0}f} {unit}"


def _table(header: str, rows: Iterable[Sequence[object]]) -> str:
    names = header.split(" | ")
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _hardware() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    rust = subprocess.check_output(["rustc", "--version"], text=True).split()[1]
    libraries = (f"{name} {metadata.version(name)}" for name in ("grpcio", "protobuf", "numpy"))
    return (
        f"{cpu[1] if cpu else platform.machine()}, {os.cpu_count()} cores, {platform.system()}. "
        f"Rust {rust}, Python {platform.python_version()}, {', '.join(libraries)}."
    )


def _ratios(f: Figures) -> str:
    def row(measure: str, ours: str, baseline: str, theirs: str, target: str) -> list[str]:
        times = f"{duration(f[ours])} | {baseline} | {duration(f[theirs])}"
        return [measure, times, f"**{f[ours] / f[theirs]:.2f}x**", target]

    def unary(client: str) -> list[str]:
        key = f"unary_{client.lower()}"
        measure = f"Unary round trip from {client}, median"
        return row(measure, f"{key}_us", "constant handler", f"{key}_constant_us", "1.3x, 1.1x")

    stream = 1e6 / f["stream_auctions_per_s"], 1e6 / f["in_process_auctions_per_s"]
    return _table(
        "Per auction | Time | Baseline | Time | Ratio | Bound, aim",
        [
            row("Core, GSP", "core_solve_us", "one sort", "core_sort_us", "1.5x, 0.8x"),
            row("The same, with checks", "core_check_and_solve_us", "one sort", "core_sort_us", ""),
            row("`run_batch_bytes`, GSP", "batch_gsp_us", "parsing", "batch_parse_us", "2x, 1x"),
            row("The same, VCG", "batch_vcg_us", "GSP", "batch_gsp_us", "1.5x, 1.2x"),
            row("The same, `explain`", "batch_explain_us", "GSP", "batch_gsp_us", ""),
            row("The same, all cores", "threads_all_us", "one core", "threads_one_us", ""),
            row("Decoding", "core_decode_us", "prost", "core_decode_with_prost_us", ""),
            unary("Python"),
            unary("Go"),
            [
                f"One stream, one worker | {duration(stream[0])} | in process",
                f"{duration(stream[1])} | **{stream[1] / stream[0]:.0%}** of the rate | 60%, 85%",
            ],
            row("Columnar", "columnar_us", "`run_batch_bytes`", "run_batch_bytes_us", "1x"),
            row("Columnar", "columnar_us", "numpy GSP", "numpy_gsp_us", "3x"),
        ],
    )


def _sizes(f: Figures) -> str:
    def row(before: int | None, ads: int) -> list[str]:
        time, heap = (
            f"{f[f'ads_{ads}_{unit}'] / f[f'ads_{before}_{unit}']:.1f}x" if before else ""
            for unit in ("us", "kib")
        )
        return [
            f"{ads:,}",
            duration(f[f"ads_{ads}_us"]),
            time,
            f"{f[f'ads_{ads}_kib']:,.0f} KiB",
            heap,
        ]

    rows = itertools.starmap(row, itertools.pairwise((None, *SIZES)))
    return _table("Ads | Time | Growth | Peak heap | Growth", rows)


def _alternatives(f: Figures) -> str:
    ways = {
        "bytes": "doublewide, `run_batch_bytes`",
        "typed": "doublewide, `Auction.run` on typed classes",
        "numpy": "Vectorised numpy GSP: singles only, no checks",
        "python": "The paper's algorithm in plain Python",
        "highs": "HiGHS on the integer programme: layout only",
    }
    times = {label: f[f"versus_{key}_us"] for key, label in ways.items()}
    rows = ([way, duration(t), f"{t / f['versus_bytes_us']:,.1f}x"] for way, t in times.items())
    return _table("Way | Per auction | Ratio", rows)


def _products(f: Figures) -> str:
    def row(shape: tuple[int, int, int], bound: str) -> list[object]:
        parse = f[f"products_{shape[0]}_parse_us"]
        times = (f[f"products_{shape[0]}_{name}_us"] for name in ("mean", "median", "p99"))
        cells = (f"{duration(time)} ({time / parse:.1f}x)" for time in times)
        return [*shape, duration(parse), *cells, bound]

    header = "Products | Advertisers | Squares | Parsing | Mean | Median | p99 | Bound"
    return _table(header, map(row, SHAPES, ("40x", "150x")))


def _enumeration(f: Figures) -> str:
    times = ((k, f[f"k_{k}_search_us"], f[f"k_{k}_enumeration_us"]) for k in ENUMERATED)
    rows = (
        [k, duration(ours), duration(plain), f"{plain / ours:,.0f}x"] for k, ours, plain in times
    )
    return _table("K | Search, with prices | Enumeration, layout only | Ratio", rows)


def _hard_cases(f: Figures) -> str:
    times = (duration(f[f"hard_{name}_us"]) for name in ("median", "p99", "p999", "worst"))
    row = [f"{f['hard_count']:,}", *times, f["hard_refused"]]
    return _table("Auctions | Median | p99 | p99.9 | Slowest | Refused", [row])


def _latency(f: Figures) -> str:
    def row(rate: int, load: str) -> list[object]:
        key = f"rate_{rate}_{load}"
        times = (duration(f[f"{key}_{name}_us"]) for name in ("p50", "p99", "p999"))
        if load == "alone":
            rest = "none", duration(f[f"{key}_cpu_per_auction_us"])
        else:
            rest = f"{f[f'{key}_stream_auctions_per_s']:,.0f} auctions/s", ""
        return [f"{rate:,}", rest[0], *times, f[f"{key}_failures"], rest[1]]

    header = "Calls a second | Stream beside them | p50 | p99 | p99.9 | Failed | CPU per call"
    rows = itertools.starmap(row, itertools.product(RATES, ("alone", "beside_stream")))
    return (
        f"{_table(header, rows)}\n\n"
        f"On a stream the server spends {duration(f['stream_cpu_per_auction_us'])} of CPU per "
        f"auction. Peak memory is {f['worker_peak_mib']:.0f} MiB for the worker and "
        f"{f['supervisor_peak_mib']:.0f} MiB for its supervisor."
    )


def _replay(f: Figures) -> str:
    def row(order: str, millions: int) -> list[str]:
        key = f"{order}_{millions}m"
        speed = f"{f[f'{key}_rows_per_second'] / 1e6:.1f} million"
        return [order.title(), f"{millions} million", speed, f"{f[f'{key}_peak_mib']:,.0f} MiB"]

    rows = itertools.starmap(row, itertools.product(("grouped", "scattered"), (10, 100)))
    return _table("Log | Rows | Rows a second | Peak memory", rows)


def render(figures: Figures) -> dict[str, str]:
    """Each table, by the name of the marker that it follows in the page."""
    makers = _ratios, _sizes, _alternatives, _products, _enumeration, _hard_cases, _latency, _replay
    return {"hardware": _hardware()} | {make.__name__[1:]: make(figures) for make in makers}
