"""What the clients' logic needs of gRPC, and the channel settings that suit the service."""

import os
from collections.abc import Coroutine, Sequence
from pathlib import Path
from typing import Any, Protocol

import grpc

from doublewide._protocol import SERVICE
from doublewide.v1 import auction_pb2

RUN_AUCTION = f"/{SERVICE}/RunAuction"
RUN_AUCTIONS = f"/{SERVICE}/RunAuctions"
STREAM_AUCTIONS = f"/{SERVICE}/StreamAuctions"
CHECK_HEALTH = "/grpc.health.v1.Health/Check"

CHANNEL_OPTIONS = [
    ("grpc.lb_policy_name", "round_robin"),
    # With `explain`, a reply can be many times the size of its request.
    ("grpc.max_receive_message_length", -1),
    # A connection reaches one worker, so channels do not share theirs.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    # Notices a server that has vanished, however long the wait for a reply.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
]

PemFile = str | os.PathLike[str]
Results = Sequence[auction_pb2.AuctionResult]


class StreamCall(Protocol):
    """One `StreamAuctions` call."""

    def send(self, request: bytes | None) -> None:
        """Queue a batch, or `None` for the end, without waiting."""

    async def receive(self) -> bytes | None:
        """Return the next reply, or `None` at the end."""

    def cancel(self) -> None: ...


class Channel(Protocol):
    """A gRPC channel that carries bytes."""

    async def call(self, method: str, request: bytes, timeout: float | None) -> bytes: ...

    async def check_health(self, timeout: float | None) -> dict[str, Any]:
        """Return the reply's trailers."""

    def stream(self) -> StreamCall: ...

    async def close(self) -> None: ...


class Runtime(Protocol):
    """Threads or asyncio."""

    def open(self) -> Channel: ...

    async def sleep(self, seconds: float) -> None: ...

    def start(self, keeper: Coroutine[Any, Any, None]) -> None:
        """Run the pool's keeper in the background."""

    async def stop(self) -> None:
        """Wake the keeper, whose pool is closed, and wait for it to end."""

    def is_cancelling(self) -> bool:
        """Whether the caller's own task is being cancelled."""


def credentials_of(
    tls: bool, ca: PemFile | None, cert: PemFile | None, key: PemFile | None
) -> grpc.ChannelCredentials | None:
    """Read the TLS files, any of which turns TLS on. `None` is plain text."""
    if (cert is None) != (key is None):
        raise ValueError("mutual TLS needs both tls_cert and tls_key")
    if not tls and ca is None and cert is None:
        return None
    pems = [None if file is None else Path(file).read_bytes() for file in (ca, key, cert)]
    return grpc.ssl_channel_credentials(*pems)
