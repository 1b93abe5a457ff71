"""What it costs to refuse a file that is far past a limit, from the command's start to its end."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.markdown import table
from benchmarks.timing import Figures
from doublewide._native import MAX_ADS

PAGE = Path(__file__).parents[1] / "examples/page.json"
CASES = {
    "json": "`run`: a JSON auction of a million ads, on one line",
    "pretty": "`run`: the same, a field to a line",
    "run_csv": "`run`: a CSV file with one endless line",
    "replay_csv": "`replay`: the same",
}
# A child's peak memory starts at its parent's, so a small parent goes between.
WATCHER = """
import resource, subprocess, sys
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
assert done.returncode == 1 and "past the limit" in done.stderr, done.stderr
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(quick: bool = False) -> Figures:
    count = MAX_ADS + 1 if quick else 1_000_000
    ad = {"id": "ad-1", "bid_micros": 1_500_000, "ad_factor": 0.05}
    endless = "auction_id,ad_id,id,bid,ad_factor\n" + "1.25," * 20 * count
    files = {
        "json": ("run", "a.json", '{"ads": [' + ", ".join([json.dumps(ad)] * count) + "]}"),
        "pretty": (
            "run",
            "a.json",
            '{"ads": [\n' + ",\n".join([json.dumps(ad, indent=0)] * count) + "]}",
        ),
        "run_csv": ("run", "a.csv", endless),
        "replay_csv": ("replay", "a.csv", endless),
    }
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for case, (command, name, text) in files.items():
            (file := Path(folder, name)).write_text(text)
            arguments = [sys.executable, "-m", "doublewide", command, file, "--page", PAGE]
            start = time.perf_counter()
            peak_kib = subprocess.check_output([sys.executable, "-c", WATCHER, *arguments])
            figures[f"{case}_seconds"] = time.perf_counter() - start
            figures[f"{case}_mib"] = int(peak_kib) / 2**10
            figures[f"{case}_mb"] = len(text) / 1e6
    return figures


def tables(figures: Figures) -> dict[str, str]:
    rows = (
        [
            title,
            f"{figures[f'{case}_mb']:.0f} MB",
            f"{figures[f'{case}_seconds']:.1f} s",
            f"{figures[f'{case}_mib']:.0f} MiB",
        ]
        for case, title in CASES.items()
    )
    return {"refusals": table("File | Size | Refused in | Peak memory", rows)}
