"""A server on one core, and load from Go on another. Needs Go, Linux and two cores."""

import contextlib
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from doublewide.v1 import auction_pb2 as pb
from tests.support.server import Server, on_core, running_server

ROOT = Path(__file__).parents[1]
BATCH = 128
*_, SERVER_CORE, CLIENT_CORE = sorted(os.sched_getaffinity(0)) * 2


@contextlib.contextmanager
def pinned_server(*flags: object, transport: str) -> Iterator[Server]:
    with contextlib.ExitStack() as stack:
        with on_core(SERVER_CORE):
            server = stack.enter_context(running_server(*flags, transport=transport))
        yield server


class Load:
    """`clients/go/internal/loadgen`, whose flags and report are described there."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._program = Path(self._folder.name, "loadgen")
        build = ["go", "build", "-o", str(self._program), "./internal/loadgen"]
        subprocess.run(build, cwd=ROOT / "clients/go", check=True)

    def workload(self, auctions: Sequence[pb.Auction], page: pb.Page | None = None) -> Path:
        """Write auctions for `run` to send."""
        request = pb.RunAuctionsRequest(auctions=auctions, default_page=page)
        with tempfile.NamedTemporaryFile(dir=self._folder.name, delete=False) as file:
            file.write(request.SerializeToString())
        return Path(file.name)

    def run(
        self, address: str, mode: str, auctions: Path, seconds: float, nice: int = 0, **flags: float
    ) -> Any:
        """Return loadgen's report, with `calls_per_s` and `auctions_per_s` for a stream added."""
        named = {"server": address, "mode": mode, "auctions": auctions, "batch": BATCH, **flags}
        command = ["nice", f"-n{nice}", str(self._program), f"-duration={seconds}s"]
        command += [f"-{name}={value}" for name, value in named.items()]
        # Collecting garbage less often keeps the generator's own pauses out of the tail.
        with on_core(CLIENT_CORE):
            output = subprocess.check_output(command, env={**os.environ, "GOGC": "800"})
        report = json.loads(output)
        return report | {
            "calls_per_s": report["calls"] / report["seconds"],
            "auctions_per_s": report["batches"] * BATCH / report["seconds"],
        }
