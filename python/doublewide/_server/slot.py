"""The place of one worker, and of those that replace it when it dies or freezes."""

import asyncio
import contextlib

from doublewide import _native
from doublewide._server import logs
from doublewide._server.assignment import READY, Assignment, Tls, send, start_process

_START_SECONDS = 60.0
_RETRY_START_SECONDS = 1.0
# Silence is counted in checks, not by the clock: when the whole machine pauses, so do they.
_CHECK_SECONDS = 0.5
_CHECKS_UNTIL_NOT_SERVING = 4
_CHECKS_UNTIL_KILLED = 16


class Slot:
    def __init__(self, assignment: Assignment) -> None:
        self.counters = _native.Counters(assignment.counters_descriptor)
        self.is_serving = False
        self.restarts = 0
        self._assignment = assignment
        self._process: asyncio.subprocess.Process | None = None

    async def start(self) -> bool:
        """Start a worker, and return whether it came to listen."""
        assignment = self._assignment
        try:
            self._process = process = await start_process("worker", assignment)
        except OSError as error:
            logs.error("worker failed to start", reason=error.strerror)
            return False
        if (tls := self._assignment.tls) and tls != assignment.tls:  # Reloaded meanwhile.
            send(process, tls)
        assert process.stdout
        try:
            async with asyncio.timeout(_START_SECONDS):
                async for line in process.stdout:
                    if line == READY:
                        self.is_serving = True
                        logs.info("worker started", worker=process.pid)
                        return True
        except TimeoutError:
            _kill(process)
        logs.error("worker failed to start", worker=process.pid, status=await process.wait())
        return False

    def set_tls(self, tls: Tls) -> None:
        self._assignment = self._assignment._replace(tls=tls)
        if self._process:
            send(self._process, tls)

    async def keep_filled(self) -> None:
        while process := self._process:
            watching = asyncio.create_task(self._watch_heartbeat(process))
            try:
                status = await process.wait()
            finally:
                watching.cancel()
            self.is_serving = False
            self.counters.forget_streams()
            self.restarts += 1
            logs.error("worker died", worker=process.pid, status=status)
            while not await self.start():
                await asyncio.sleep(_RETRY_START_SECONDS)

    async def _watch_heartbeat(self, process: asyncio.subprocess.Process) -> None:
        silent = 0
        while silent < _CHECKS_UNTIL_KILLED:
            before = self.counters.beats()
            await asyncio.sleep(_CHECK_SECONDS)
            silent = silent + 1 if self.counters.beats() == before else 0
            self.is_serving = silent < _CHECKS_UNTIL_NOT_SERVING
        logs.error("worker frozen", worker=process.pid, seconds=silent * _CHECK_SECONDS)
        _kill(process)

    async def stop(self) -> None:
        self.is_serving = False
        if not (process := self._process):
            return
        with contextlib.suppress(ProcessLookupError):
            process.terminate()
        try:
            await asyncio.wait_for(process.wait(), self._assignment.settings.seconds_to_stop)
        except TimeoutError:
            logs.warning("worker killed at the end of the grace", worker=process.pid)
            _kill(process)
        await process.wait()


def _kill(process: asyncio.subprocess.Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()
