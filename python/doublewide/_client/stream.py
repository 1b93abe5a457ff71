"""A stream that outlives its calls: a new call starts with the unanswered batches."""

import contextlib
import time
from collections import deque
from collections.abc import Sequence

import grpc
from google.protobuf.message import DecodeError

from doublewide._client.calls import embed
from doublewide._client.pool import ClosedError, Link, Pool
from doublewide._client.retries import TRANSIENT, backoff
from doublewide._client.runtime import RUN_AUCTIONS, Results, StreamCall
from doublewide._client.sources import Source
from doublewide._protocol import refusal_in
from doublewide.v1 import auction_pb2

DEFAULT_RETRY_SECONDS = 10.0

_BATCHES_IN_FLIGHT = 4
_FIRST_PAUSE = 0.01

_Batch = Sequence[bytes]


class Stream:
    def __init__(self, pool: Pool, source: Source, retry_seconds: float) -> None:
        self._pool = pool
        self._source = source
        self._retry_seconds = retry_seconds
        self._unanswered: deque[_Batch] = deque()
        self._open: tuple[Link, StreamCall] | None = None

    async def next_results(self) -> Results:
        """Return the results of the next batch, or none at the end.

        If the source raises, what it gave before is answered first.
        """
        await self._send_ahead()
        if not self._unanswered:
            await self._finish()
            self._source.raise_failure()
            return ()
        results = await self._answer_oldest()
        if len(results) != (sent := len(self._unanswered.popleft())):
            raise ConnectionError(f"the server gave {len(results)} results for {sent} auctions")
        return results

    async def close(self) -> None:
        self._hang_up()
        await self._source.close()

    async def _send_ahead(self) -> None:
        while not self._source.ended and len(self._unanswered) < _BATCHES_IN_FLIGHT:
            if self._pool.closed:
                raise ClosedError
            if batch := await self._source.take(results_are_due=bool(self._unanswered)):
                self._unanswered.append(batch)
                if self._open:
                    self._open[1].send(_request(batch))
            elif self._unanswered:
                return

    async def _answer_oldest(self) -> Results:
        failures, give_up = 0, None
        while True:
            link = self._open[0] if self._open else self._pool.next()
            try:
                return await self._pool.watch(link, self._receive(link))
            except ClosedError:
                raise
            except grpc.RpcError as failure:
                give_up = give_up or time.monotonic() + self._retry_seconds
                if failure.code() not in TRANSIENT or time.monotonic() >= give_up:
                    raise
            failures += 1
            await self._pool.sleep(backoff(_FIRST_PAUSE, failures))

    async def _receive(self, link: Link) -> Results:
        if not self._open:
            self._open = link, link.channel.stream()
            for batch in self._unanswered:
                self._open[1].send(_request(batch))
        try:
            reply = await self._open[1].receive()
        except grpc.RpcError as failure:
            self._hang_up()
            # grpc.aio reports INTERNAL in place of any status that arrives while it is writing.
            if refusal_in(failure) is None and failure.code() is not grpc.StatusCode.INTERNAL:
                raise
            # Some batch was refused whole. Unary calls tell whether it was this one, and for what.
            return await _bisect(link, self._unanswered[0])
        if reply is None:
            raise ConnectionError("the server ended the stream without answering every batch")
        return auction_pb2.StreamAuctionsResponse.FromString(reply).results

    async def _finish(self) -> None:
        """Wait for the call's status, so that proxies do not record a cancellation."""
        if self._open:
            link, call = self._open
            call.send(None)
            with contextlib.suppress(grpc.RpcError):
                await self._pool.watch(link, call.receive())

    def _hang_up(self) -> None:
        if self._open:
            self._open[1].cancel()
            self._open = None


async def _bisect(link: Link, batch: _Batch) -> list[auction_pb2.AuctionResult]:
    try:
        reply = await link.channel.call(RUN_AUCTIONS, _request(batch), None)
        return list(auction_pb2.RunAuctionsResponse.FromString(reply).results)
    except grpc.RpcError as failure:
        if (refusal := refusal_in(failure)) is None:
            raise
    if len(batch) == 1:
        return [auction_pb2.AuctionResult(auction_id=_id_of(batch[0]), error=refusal)]
    half = len(batch) // 2
    return await _bisect(link, batch[:half]) + await _bisect(link, batch[half:])


def _request(batch: _Batch) -> bytes:
    return b"".join(map(embed, batch))


def _id_of(auction: bytes) -> str:
    try:
        return auction_pb2.Auction.FromString(auction).id
    except DecodeError:
        return ""
