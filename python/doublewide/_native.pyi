from typing import Self, final

from doublewide._auction import Auction
from doublewide._page import Page
from doublewide._result import AuctionResult

__all__ = [
    "DEFAULT_MAX_EFFORT",
    "DEFAULT_MAX_REQUEST_BYTES",
    "MAX_ADS",
    "MAX_BATCH_AUCTIONS",
    "MAX_FACTOR",
    "MAX_FORMATS",
    "MAX_ID_BYTES",
    "MAX_MICROS",
    "MAX_SQUARES",
    "Engine",
    "Reply",
    "Stop",
    "StoppedError",
    "__version__",
    "bid_landscape",
    "decode_result",
    "encode_auction",
    "encode_page",
    "run_auction",
    "run_batch_bytes",
    "run_columns",
]

__version__: str
DEFAULT_MAX_EFFORT: int
DEFAULT_MAX_REQUEST_BYTES: int
MAX_ADS: int
MAX_BATCH_AUCTIONS: int
MAX_FACTOR: float
MAX_FORMATS: int
MAX_ID_BYTES: int
MAX_MICROS: int
MAX_SQUARES: int

def run_batch_bytes(
    data: bytes,
    *,
    threads: int | None = None,
    max_effort: int = ...,
    max_request_bytes: int = ...,
) -> bytes:
    """Answer a serialized `RunAuctionsRequest` with a serialized `RunAuctionsResponse`.

    The GIL is released meanwhile. A refused auction is an error in its own result.

    Args:
        data: The request.
        threads: The most threads to use; by default, every core. A small batch uses one.
        max_effort: The limit on search per auction. The default is about a second.
        max_request_bytes: The limit on the size of `data`.

    Raises:
        AuctionError: If the bytes are no such message, or the batch is past a limit.
    """

def run_auction(auction: Auction, max_effort: int) -> AuctionResult:
    """Run an auction with the GIL released, or raise `AuctionError`."""

def decode_result(data: bytes, auction: Auction | None) -> AuctionResult:
    """Convert a serialized `AuctionResult`, with what drawings show of its auction."""

def bid_landscape(auction: Auction, ad_id: str, max_effort: int) -> list[tuple[int, int, float]]:
    """Return each step's lowest bid, square and click rate, or raise `AuctionError`."""

def encode_auction(auction: Auction, with_page: bool) -> bytes:
    """Serialize an `Auction` message. `AuctionError` if a value does not fit its wire type."""

def encode_page(page: Page) -> bytes:
    """Serialize a `Page` message. `AuctionError` if a value does not fit its wire type."""

def run_columns(rows: object, job: object, threads: int | None) -> list[object]:
    """Run an Arrow table of ads or of recorded auctions. Return its tables as stream capsules."""

class StoppedError(Exception):
    """The work was cancelled, or ran past its deadline."""

@final
class Stop:
    """Ends an `Engine` call early: between auctions, and within a long search."""

    def __new__(cls, seconds: float | None = None) -> Self: ...
    def cancel(self) -> None:
        """Stop the work. Safe from any thread."""

@final
class Reply:
    """A serialized response, with the counts that metrics need."""

    @property
    def data(self) -> bytes: ...
    @property
    def auctions(self) -> int: ...
    @property
    def refusals(self) -> tuple[int, int, int]:
        """Refused auctions, by `ErrorCode` in its order."""

@final
class Engine:
    """Answers a server's requests on the calling thread. Safe to share among threads.

    `batch` tells a `RunAuctionsRequest` or `StreamAuctionsRequest` from a `RunAuctionRequest`.
    `AuctionError` refuses the whole call: broken bytes, a batch past a limit, or the one auction
    of a `RunAuctionRequest`. Its text is short enough for a gRPC status, and may quote a bid.
    """

    def __new__(cls, max_effort: int, max_request_bytes: int) -> Self: ...
    def answer(self, data: bytes, batch: bool, stop: Stop) -> Reply:
        """Answer with the GIL released. `StoppedError` if `stop` ends the work."""

    def answer_if_quick(self, data: bytes, batch: bool) -> Reply | None:
        """Answer if the request is small and needs little search, keeping the GIL.

        Gives up with `None` within a few hundred microseconds, so an event loop can call it.
        """
