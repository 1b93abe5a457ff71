"""A client of `doublewide serve`, with the same classes as the import."""

import contextlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import Self

import grpc

from doublewide import _native, _streaming
from doublewide._auction import Auction
from doublewide._errors import AuctionError
from doublewide._messages import result_from_message
from doublewide._page import Page
from doublewide._protocol import SERVICE, refusal_in
from doublewide._result import AuctionResult
from doublewide.v1 import auction_pb2

__all__ = ["Client"]


class Client:
    """A connection to a server, made at the first call. Safe to share among threads.

    Args:
        address: `HOST:PORT`, or any gRPC target. Calls are spread over a name's addresses.
        tls: Use TLS, trusting the usual public authorities. Any file below turns it on too.
        tls_ca: A PEM file of the authorities to trust instead.
        tls_cert: For mutual TLS, a PEM file of this client's certificate chain.
        tls_key: A PEM file of that certificate's private key.
    """

    def __init__(
        self,
        address: str,
        *,
        tls: bool = False,
        tls_ca: _streaming.PemFile | None = None,
        tls_cert: _streaming.PemFile | None = None,
        tls_key: _streaming.PemFile | None = None,
    ) -> None:
        if (tls_cert is None) != (tls_key is None):
            raise ValueError("mutual TLS needs both tls_cert and tls_key")
        self._channel = _streaming.open_channel(address, tls, tls_ca, tls_cert, tls_key)
        self._run: grpc.UnaryUnaryMultiCallable[bytes, auction_pb2.RunAuctionResponse]
        self._run = self._channel.unary_unary(
            f"/{SERVICE}/RunAuction",
            response_deserializer=auction_pb2.RunAuctionResponse.FromString,
        )

    def run(self, auction: Auction, *, timeout: float | None = 10.0) -> AuctionResult:
        """Run one auction, with up to three attempts if the server is unavailable.

        Args:
            auction: What to run.
            timeout: The deadline in seconds for all attempts together, or `None` for none.

        Raises:
            AuctionError: If the auction is refused, as `Auction.run` would raise.
            grpc.RpcError: If there is no answer. Its `code()` says why.
        """
        request = _streaming.embed(_native.encode_auction(auction, True))
        try:
            message = self._run(request, timeout=timeout).result
        except grpc.RpcError as failure:
            if (refusal := refusal_in(failure)) is None:
                raise
            message = auction_pb2.AuctionResult(error=refusal)
        result = result_from_message(message, auction.page)
        if result.error:
            raise result.error
        return result

    def stream(
        self,
        auctions: Iterable[Auction],
        *,
        retry_seconds: float = _streaming.DEFAULT_RETRY_SECONDS,
    ) -> Generator[AuctionResult, None, None]:
        """Run auctions in batches on a stream, and yield exactly one result for each, in order.

        A refused auction is a result with `error` set, and the rest go on. After a lost
        connection or a restart, the unanswered batches are sent again. Closing the generator
        cancels the stream.

        Args:
            auctions: Read as results are taken, a few batches ahead, so it may be endless.
            retry_seconds: How long to keep trying a server that is unavailable.

        Raises:
            grpc.RpcError: If the server stays unavailable, or fails in a way not to retry.
        """
        sent: deque[Page | AuctionResult] = deque()

        def serialized() -> Iterator[bytes]:
            for auction in auctions:
                try:
                    data = _native.encode_auction(auction, True)
                    sent.append(auction.page)
                except AuctionError as error:
                    # An empty auction keeps its place in the order.
                    data = b""
                    sent.append(AuctionResult(auction_id=auction.id, error=error))
                yield data

        messages = _streaming.stream_serialized(self._channel, serialized(), retry_seconds)
        with contextlib.closing(messages):
            for message in messages:
                known = sent.popleft()
                yield result_from_message(message, known) if isinstance(known, Page) else known

    def close(self) -> None:
        """Close the connection, and cancel the calls in progress."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
