"""Serialized auctions through a server's stream: batching, and resending what was not answered."""

import contextlib
import json
import os
import queue
import random
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

import grpc
from google.protobuf.message import DecodeError

from doublewide._protocol import SERVICE, refusal_in
from doublewide.v1 import auction_pb2

DEFAULT_RETRY_SECONDS = 10.0

_BATCH_AUCTIONS = 128
_BATCH_BYTES = 512 * 1024
_BATCH_SECONDS = 0.05
_BATCHES_IN_FLIGHT = 4

# A server cancels calls that it has not accepted when it stops, or when its backlog is full.
_RETRYABLE = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
# A proxy resets a stream whose server has died, which arrives as INTERNAL.
_RESENDABLE = (*_RETRYABLE, grpc.StatusCode.INTERNAL)
_SERVICE_CONFIG = {
    "loadBalancingConfig": [{"round_robin": {}}],
    "methodConfig": [
        {
            "name": [{"service": SERVICE, "method": "RunAuction"}],
            "retryPolicy": {
                "maxAttempts": 3,
                "initialBackoff": "0.002s",
                "maxBackoff": "0.02s",
                "backoffMultiplier": 2,
                "retryableStatusCodes": [code.name for code in _RETRYABLE],
            },
        }
    ],
}
_CHANNEL_OPTIONS = [
    ("grpc.service_config", json.dumps(_SERVICE_CONFIG)),
    # With `explain`, a reply can be many times the size of its request.
    ("grpc.max_receive_message_length", -1),
    # A connection reaches one worker, so channels do not share theirs.
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Notices a server that has vanished, however long the wait for a reply.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
]

PemFile = str | os.PathLike[str]
_Batch = Sequence[bytes]
_StreamMethod: TypeAlias = (
    "grpc.StreamStreamMultiCallable[bytes, auction_pb2.StreamAuctionsResponse]"
)
_Results = Generator[auction_pb2.AuctionResult, None, None]


def open_channel(
    address: str,
    tls: bool = False,
    tls_ca: PemFile | None = None,
    tls_cert: PemFile | None = None,
    tls_key: PemFile | None = None,
) -> grpc.Channel:
    """Open a channel with the options that suit the service. Any file turns TLS on."""
    files = (tls_ca, tls_key, tls_cert)
    if not tls and all(file is None for file in files):
        return grpc.insecure_channel(address, _CHANNEL_OPTIONS)
    pems = [None if file is None else Path(file).read_bytes() for file in files]
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*pems), _CHANNEL_OPTIONS)


def stream_serialized(
    channel: grpc.Channel,
    auctions: Iterable[bytes],
    retry_seconds: float = DEFAULT_RETRY_SECONDS,
) -> _Results:
    """Yield one result for each serialized `Auction`, in order.

    `auctions` is read on the calling thread, a few batches ahead. If it raises, what it gave
    before is answered first. An auction that is too large, or is no `Auction`, fails alone.

    Raises:
        grpc.RpcError: If the failure is not one to retry, or has lasted `retry_seconds`.
    """
    source = _Source(auctions)
    with contextlib.closing(_Stream(channel, retry_seconds)) as stream:
        for batch, slow in source.batches():
            stream.send(batch)
            # A slow source gains nothing from reading ahead, and its reader is waiting.
            yield from stream.results(leaving=0 if slow else _BATCHES_IN_FLIGHT - 1)
        yield from stream.results(leaving=0)
    if source.failure:
        raise source.failure


def embed(auction: bytes) -> bytes:
    """Frame a serialized `Auction` as field 1, which it is in all three requests."""
    header, size = bytearray(b"\x0a"), len(auction)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    header.append(size)
    return bytes(header) + auction


class _Source:
    def __init__(self, auctions: Iterable[bytes]) -> None:
        self._auctions = auctions
        self.failure: Exception | None = None

    def batches(self) -> Iterator[tuple[_Batch, bool]]:
        """Yield each batch, and whether it was cut short because the source is slow."""
        batch: list[bytes] = []
        size, due = 0, time.monotonic() + _BATCH_SECONDS
        for auction in self._until_failure():
            batch.append(auction)
            size += len(auction)
            slow = time.monotonic() > due
            if slow or len(batch) == _BATCH_AUCTIONS or size >= _BATCH_BYTES:
                yield batch, slow
                batch, size, due = [], 0, time.monotonic() + _BATCH_SECONDS
        if batch:
            yield batch, False

    def _until_failure(self) -> Iterator[bytes]:
        try:
            yield from self._auctions
        except Exception as failure:
            self.failure = failure


class _Stream:
    """A stream that outlives its calls: a new call starts with the unanswered batches."""

    def __init__(self, channel: grpc.Channel, retry_seconds: float) -> None:
        self._open: _StreamMethod = channel.stream_stream(
            f"/{SERVICE}/StreamAuctions",
            response_deserializer=auction_pb2.StreamAuctionsResponse.FromString,
        )
        self._run: grpc.UnaryUnaryMultiCallable[bytes, auction_pb2.RunAuctionsResponse]
        self._run = channel.unary_unary(
            f"/{SERVICE}/RunAuctions",
            response_deserializer=auction_pb2.RunAuctionsResponse.FromString,
        )
        self._retry_seconds = retry_seconds
        self._unanswered: deque[_Batch] = deque()
        self._call: _Call | None = None

    def send(self, batch: _Batch) -> None:
        self._unanswered.append(batch)
        if self._call:
            self._call.send(batch)
        else:
            self._call = _Call(self._open, self._unanswered)

    def results(self, leaving: int) -> _Results:
        """Yield results until only `leaving` batches are unanswered."""
        while len(self._unanswered) > leaving:
            results = self._answer_oldest()
            if len(results) != (sent := len(self._unanswered.popleft())):
                raise ConnectionError(f"the server gave {len(results)} results for {sent} auctions")
            yield from results

    def close(self) -> None:
        if self._call:
            self._call.close(finished=not self._unanswered)
            self._call = None

    def _answer_oldest(self) -> Sequence[auction_pb2.AuctionResult]:
        give_up, pause = None, 0.01
        while True:
            try:
                return self._receive()
            except grpc.RpcError as failure:
                give_up = give_up or time.monotonic() + self._retry_seconds
                if failure.code() not in _RESENDABLE or time.monotonic() >= give_up:
                    raise
            time.sleep(random.uniform(pause / 2, pause))
            pause = min(2 * pause, 0.5)

    def _receive(self) -> Sequence[auction_pb2.AuctionResult]:
        self._call = self._call or _Call(self._open, self._unanswered)
        try:
            return self._call.receive()
        except grpc.RpcError as failure:
            self.close()
            if refusal_in(failure) is None:
                raise
        # Some batch was refused whole. Unary calls tell whether it was this one, and for what.
        return self._bisect(self._unanswered[0])

    def _bisect(self, batch: _Batch) -> list[auction_pb2.AuctionResult]:
        try:
            return list(self._run(_request(batch)).results)
        except grpc.RpcError as failure:
            if (refusal := refusal_in(failure)) is None:
                raise
        if len(batch) == 1:
            return [auction_pb2.AuctionResult(auction_id=_id_of(batch[0]), error=refusal)]
        half = len(batch) // 2
        return self._bisect(batch[:half]) + self._bisect(batch[half:])


class _Call:
    """One `StreamAuctions` call. Sending never blocks: a thread of gRPC's empties the queue."""

    def __init__(self, method: _StreamMethod, batches: Iterable[_Batch]) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._replies = method(iter(self._requests.get, None))
        for batch in batches:
            self.send(batch)

    def send(self, batch: _Batch) -> None:
        self._requests.put(_request(batch))

    def receive(self) -> Sequence[auction_pb2.AuctionResult]:
        if (reply := next(self._replies, None)) is None:
            raise ConnectionError("the server ended the stream without answering every batch")
        return reply.results

    def close(self, finished: bool) -> None:
        self._requests.put(None)
        if finished:
            # Waits for the status, so that proxies do not record a cancellation.
            with contextlib.suppress(grpc.RpcError):
                next(self._replies, None)
        self._replies.cancel()


def _request(batch: _Batch) -> bytes:
    return b"".join(map(embed, batch))


def _id_of(auction: bytes) -> str:
    try:
        return auction_pb2.Auction.FromString(auction).id
    except DecodeError:
        return ""
