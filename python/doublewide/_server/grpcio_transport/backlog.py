"""How long calls wait inside gRPC, which does not tell a handler when its call arrived.

While there are calls, the worker now and then sends one to itself. It joins the same queue as the
others, so its wait is theirs. The queue is in order: a call that is taken up while the probe still
waits has waited longer than the probe has so far.
"""

import math
import os
import secrets
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import grpc

from doublewide._protocol import SERVICE
from doublewide._server import logs
from doublewide._server.scratch import scratch_directory

_INTERVAL_SECONDS = 0.1


class _Queue:
    """What is known of one method's backlog."""

    def __init__(self) -> None:
        self.probe: grpc.aio.Call | None = None
        self.sent = -math.inf
        self.arrived = -math.inf


class BacklogProbe:
    def __init__(self, server: grpc.aio.Server) -> None:
        """Give the server, before it starts, a socket that no other user can reach."""
        self.request = secrets.token_bytes(16)
        self._queues: dict[str, _Queue] = {}
        self._channel: grpc.aio.Channel | None = None
        self._socket: Path | None = None
        try:
            self._folder = tempfile.TemporaryDirectory(
                prefix="doublewide-", dir=scratch_directory()
            )
            server.add_insecure_port(f"unix:{self._folder.name}/probe")
            self._socket = Path(self._folder.name, "probe")
        except (OSError, RuntimeError):
            logs.warning("no temporary directory: waiting time inside gRPC is not measured")

    def connect(self) -> None:
        if not (socket := self._socket):
            return
        if sys.platform == "linux":
            # Reached by its descriptor, it needs no name, and a killed worker leaves nothing.
            socket = Path(f"/proc/self/fd/{os.open(socket, os.O_PATH)}")
            self._folder.cleanup()
        self._channel = grpc.aio.insecure_channel(f"unix:{socket}", [("grpc.enable_http_proxy", 0)])

    async def close(self) -> None:
        if channel := self._channel:
            self._channel = None
            await channel.close()
            self._folder.cleanup()

    def seconds_waited(self, method: str) -> float:
        """Estimate the wait of a call that has just been taken up."""
        now = perf_counter()
        queue = self._queues.get(method) or self._queues.setdefault(method, _Queue())
        if queue.probe and not queue.probe.done() and queue.arrived < queue.sent:
            return now - queue.sent
        if now - queue.arrived < _INTERVAL_SECONDS:
            return queue.arrived - queue.sent
        if self._channel and now - queue.sent >= _INTERVAL_SECONDS:
            queue.sent = now
            send: grpc.aio.UnaryUnaryMultiCallable[bytes, bytes]
            send = self._channel.unary_unary(f"/{SERVICE}/{method}")
            queue.probe = send(self.request)
        return 0.0

    def note_arrival(self, method: str) -> None:
        self._queues[method].arrived = perf_counter()
