"""The installed `doublewide run`, and an auction whose answer is worked out by hand."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from doublewide._cli import main

ROOT = Path(__file__).parents[2]
RUN = [str(Path(sys.executable).with_name("doublewide")), "run"]

PAGE = {
    "columns": 3,
    "available_squares": [1, 2, 6],
    "single_multipliers": [1, 0.8, 0.7, 0.6, 0.5, 0.4],
    "double_multipliers": [1.5],
}
AUCTION = {
    "id": "coffee",
    "page": PAGE,
    "ads": [
        {"id": "007", "bid_micros": 2_400_000, "ad_factor": 0.05, "width": 2},
        {"id": "café", "bid_micros": 1_500_000, "ad_factor": 0.06},
        {"id": "kettle", "bid_micros": 1_200_000, "ad_factor": 0.05},
    ],
}
# The two singles are worth 0.09 + 0.048 = 0.138 without the double, which has to add 0.102 to the
# 0.036 of café on square 6: 0.102 / 0.075 = 1.36. Café has to match kettle: 0.06 / 0.06 = 1.00.
PRICES = {"007": 1_360_000, "café": 1_000_000}


def run(*arguments, stdin="", env=None, cwd=None):
    """Run the command to its end. No input may cause a traceback."""
    arguments = list(map(str, arguments))
    # A process is slow to start, so only a pipe, an environment or a connection gets one.
    if not (env or {"-", "--server"} & set(arguments) or stdin):
        with contextlib.chdir(cwd or "."):
            done = CliRunner().invoke(main, ["run", *arguments], catch_exceptions=False)
        return subprocess.CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)
    done = subprocess.run(
        [*RUN, *arguments],
        input=stdin if isinstance(stdin, bytes) else stdin.encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | (env or {}),
        cwd=cwd,
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


def results(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def prices(result):
    return {ad["ad_id"]: int(ad.get("price_micros", 0)) for ad in result["placements"]}


def line(**changes):
    """`AUCTION` as a line of JSON."""
    return json.dumps(AUCTION | changes, ensure_ascii=False) + "\n"


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
