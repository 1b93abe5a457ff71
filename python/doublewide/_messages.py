"""Protobuf messages as the typed classes, which name their fields as the proto does.

The hot conversions are in Rust: auctions to bytes, and bytes to results.
"""

from typing import Any, TypeVar

from google.protobuf.message import Message

from doublewide import _native
from doublewide._ad import Ad, BidUnit
from doublewide._auction import Auction
from doublewide._errors import AuctionError, ErrorCode
from doublewide._page import DoubleModel, Format, Page
from doublewide._pricing import Pricing
from doublewide._record import Choice
from doublewide._result import AuctionResult
from doublewide.v1 import auction_pb2

_C = TypeVar("_C", bound=Choice)


def page_from_message(page: auction_pb2.Page) -> Page:
    """Convert a page. An unknown `double_model` is refused, as the engine would refuse it."""
    converted: dict[str, Any] = {
        "intervals": [(interval.first, interval.last) for interval in page.intervals],
        "double_model": _choice(DoubleModel, page.double_model, "page.double_model"),
        "formats": [Format(kind.name, kind.width, kind.multipliers) for kind in page.formats],
    }
    return Page(**_given(page) | converted)


def auction_from_message(auction: auction_pb2.Auction) -> Auction:
    """Convert an auction. An unknown `pricing` is refused, as the engine would refuse it."""
    converted: dict[str, Any] = {
        "page": page_from_message(auction.page),
        "ads": map(_ad, auction.ads),
        "pricing": _choice(Pricing, auction.pricing, "pricing") or Pricing.GSP,
    }
    return Auction(**_given(auction) | converted)


def result_from_message(
    result: auction_pb2.AuctionResult, auction: Auction | auction_pb2.Auction
) -> AuctionResult:
    """Convert a result. Its drawings show the page, the rules and the bids of its auction."""
    data = result.SerializeToString()
    if isinstance(auction, Auction):
        return _native.decode_result(data, auction)
    # A refused auction is drawn as its error alone, and may not convert.
    is_refused = result.HasField("error")
    return _native.decode_result(data, None if is_refused else auction_from_message(auction))


def message_of_error(error: AuctionError) -> auction_pb2.Error:
    """Convert a refusal back to its message."""
    return auction_pb2.Error(
        code=f"ERROR_CODE_{error.code.name}", field=error.field, message=error.message
    )


def _ad(ad: auction_pb2.Ad) -> Ad:
    """Convert an ad. One that lacks a factor or a known unit gets no factor, so stays invalid."""
    fields: dict[str, Any] = {"id": "", "bid_micros": 0, "ad_factor": None} | _given(ad)
    try:
        unit = _choice(BidUnit, ad.bid_unit, "bid_unit")
    except AuctionError:
        unit, fields["ad_factor"] = None, None
    fields["bid_unit"] = unit or BidUnit.CLICK
    return Ad(**fields)


def _given(message: Message) -> dict[str, Any]:
    return {field.name: value for field, value in message.ListFields()}


def _choice(kind: type[_C], number: int, field: str) -> _C | None:
    members = (None, *kind)
    if not 0 <= number < len(members):
        raise AuctionError(ErrorCode.INVALID_ARGUMENT, field, f"unknown value {number}")
    return members[number]
