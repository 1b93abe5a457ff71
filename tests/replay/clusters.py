"""A real Dask cluster on loopback: a scheduler and workers, each a process that can be killed."""

import contextlib
import json
import subprocess
import sys
from dataclasses import dataclass

from distributed import Client

from tests.support.server import wait_for


@dataclass
class LocalDask:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextlib.contextmanager
def _process(name, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{name}", *map(str, arguments)]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def local_dask(folder, workers=2):
    """The workers have no nanny, so that a killed one stays dead."""
    contact = folder / "scheduler.json"
    options = ["--scheduler-file", contact, "--nthreads", 1, "--no-nanny"]
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(_process("scheduler", "--port", 0, *options[:2]))
        started = [
            stack.enter_context(_process("worker", *options, "--local-directory", folder))
            for _ in range(workers)
        ]
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"), "the scheduler")
        address = json.loads(contact.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield LocalDask(address, scheduler, started)
