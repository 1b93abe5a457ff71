"""The parent process: holds the port, keeps the workers alive, and serves their metrics."""

import asyncio
import contextlib
import dataclasses
import os
import pickle
import signal
import sys
from collections.abc import Iterator, Sequence

import click

from doublewide import __version__
from doublewide._server import logs
from doublewide._server.address import Address, reserve
from doublewide._server.assignment import READY, Assignment
from doublewide._server.counters import Counters, create_counters_file, map_counters
from doublewide._server.metrics import serve_metrics
from doublewide._server.settings import Settings
from doublewide._server.tls import load_tls

_WORKER_ENVIRONMENT = {
    # gRPC's own logs are not structured.
    "GRPC_VERBOSITY": "NONE",
    # Or glibc returns each batch's memory to the kernel, and faults it in again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(2 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(8 * 2**20),
}
_RETRY_START_SECONDS = 1.0
# Kept back from the grace, to kill what is left and exit.
_EXIT_SECONDS = 0.5


def serve(settings: Settings) -> None:
    """Serve until SIGTERM or SIGINT. `click.ClickException` if the server cannot start."""
    tls = load_tls(settings)
    logs.configure(settings.log_level)
    with contextlib.ExitStack() as stack:
        descriptor = stack.enter_context(create_counters_file(settings.workers)).fileno()
        counters = map_counters(descriptor)
        with _explaining("--listen", settings.listen):
            address = stack.enter_context(reserve(settings.listen))
        if metrics := settings.metrics_listen:
            with _explaining("--metrics-listen", metrics):
                metrics = stack.enter_context(serve_metrics(metrics, counters))
        if not (tls or address.is_loopback):
            logs.warning(
                "listening beyond loopback without TLS: the network can read bids", address=address
            )

        settings = dataclasses.replace(settings, listen=address, metrics_listen=metrics)
        slots = [
            _Slot(Assignment(settings, tls, descriptor, slot), counters[slot])
            for slot in range(settings.workers)
        ]
        asyncio.run(_supervise(settings, slots))


@contextlib.contextmanager
def _explaining(flag: str, address: Address) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:  # The latter is a host name that DNS cannot spell.
        reason = getattr(error, "strerror", "not a host name")
        raise click.ClickException(f"{flag}: cannot listen on {address}: {reason}") from None


class _Slot:
    """The place of one worker, and of those that replace it."""

    def __init__(self, assignment: Assignment, counters: Counters) -> None:
        self._assignment = assignment
        self._counters = counters
        self._process: asyncio.subprocess.Process | None = None

    async def start(self) -> bool:
        """Start a worker, and return whether it came to listen."""
        try:
            self._process = process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "doublewide._server.worker"),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                pass_fds=[self._assignment.counters_descriptor],
                env={**_WORKER_ENVIRONMENT, **os.environ},
                # Ctrl-C then reaches the supervisor alone.
                start_new_session=True,
            )
        except OSError as error:
            logs.error("worker failed to start", reason=error.strerror)
            return False
        assert process.stdin
        assert process.stdout
        process.stdin.write(pickle.dumps(self._assignment))
        async for line in process.stdout:
            if line == READY:
                self._counters.serving = 1
                logs.info("worker started", worker=process.pid)
                return True
        logs.error("worker failed to start", worker=process.pid, status=await process.wait())
        return False

    async def keep_filled(self) -> None:
        while self._process:
            status = await self._process.wait()
            self._counters.serving = self._counters.open_streams = 0
            self._counters.restarts += 1
            logs.error("worker died", worker=self._process.pid, status=status)
            while not await self.start():
                await asyncio.sleep(_RETRY_START_SECONDS)

    async def stop(self, seconds: float) -> None:
        if not (process := self._process):
            return
        with contextlib.suppress(ProcessLookupError):
            process.terminate()
            try:
                await asyncio.wait_for(process.wait(), seconds)
            except TimeoutError:
                logs.warning("worker killed at the end of the grace", worker=process.pid)
                process.kill()
        await process.wait()
        self._counters.serving = 0


async def _supervise(settings: Settings, slots: Sequence[_Slot]) -> None:
    serving = asyncio.create_task(_keep_serving(settings, slots))
    for stop_signal in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(stop_signal, serving.cancel)
    try:
        with contextlib.suppress(asyncio.CancelledError):
            await serving
    finally:
        logs.info("stopping", grace=settings.grace)
        seconds = max(settings.grace - _EXIT_SECONDS, settings.grace * 0.75)
        await asyncio.gather(*(slot.stop(seconds) for slot in slots))
        logs.info("stopped")


async def _keep_serving(settings: Settings, slots: Sequence[_Slot]) -> None:
    if not all(await asyncio.gather(*(slot.start() for slot in slots))):
        raise click.ClickException("a worker failed to start: see the log above")
    logs.info(
        "serving",
        address=settings.listen,
        metrics_address=settings.metrics_listen,
        workers=settings.workers,
        tls="mutual" if settings.tls_client_ca else "on" if settings.tls_cert else "off",
        version=__version__,
    )
    await asyncio.gather(*(slot.keep_filled() for slot in slots))
