"""Runs recorded auctions again, and says how the results differ from those that were served.

The engine counts its work and reads no clock. So under the recorded limit on effort, one version
gives the same result in every field, even where that is approximate or a refusal. Another version
may word things or count work differently, and is held only to the layouts and prices served.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from doublewide import _native
from doublewide._errors import AuctionError
from doublewide._messages import message_of_error
from doublewide._text import quoted
from doublewide.v1 import auction_pb2 as pb
from doublewide.v1.record_pb2 import RecordedCall

# Explaining why each ad lost takes a search for each, which the served auction was spared.
_AMPLE_EFFORT_FACTOR = 30
_ANY_SIZE = 2**31


@dataclass(frozen=True)
class Served:
    """One auction of a recorded call."""

    call: RecordedCall
    index: int

    @property
    def auction(self) -> pb.Auction:
        """A copy of the auction, with the page that it was run on."""
        auction = pb.Auction()
        auction.CopyFrom(self.call.auctions[self.index])
        if self.call.HasField("default_page") and not auction.HasField("page"):
            auction.page.CopyFrom(self.call.default_page)
        return auction

    @property
    def result(self) -> pb.AuctionResult:
        return self.call.results[self.index]

    def explained_in_full(self, max_effort: int | None) -> pb.AuctionResult | None:
        """The served result with its whole explanation, if more effort gives that same result."""
        if self.result.approximate:
            return None
        auction = self.auction
        auction.explain = True
        explained = _run_exactly(auction, max_effort or _ample_effort(self.call))
        return None if _layout_differences(self.result, explained) else explained

    def explained_in_part(self) -> pb.AuctionResult:
        """The served result, with as much explanation as its own limit on effort allows."""
        explained = self.run_again()
        if _layout_differences(self.result, explained):
            return self.result
        explained.approximate = self.result.approximate
        return explained

    def run_again(self) -> pb.AuctionResult:
        """The engine's result under the recorded limit, explained as far as that allows."""
        auction = self.auction
        auction.explain = auction.best_effort = True
        return _run_one(auction, self.call.max_effort)

    def differences(self, again: pb.AuctionResult) -> list[str]:
        """Compare the result with what the engine gives under the recorded limit on effort."""
        if self.call.engine_version == _native.__version__:
            return _layout_differences(self.result, again) or _other_differences(self.result, again)
        if self.result.HasField("error"):
            return []
        if not self.result.approximate and (again.approximate or again.HasField("error")):
            again = _run_exactly(self.auction, _ample_effort(self.call))
        return _layout_differences(self.result, again)


def check(call: RecordedCall) -> Iterator[tuple[Served, list[str]]]:
    """Give each of the call's auctions that does not come out as it was served, and how."""
    results = _run(call, call.max_effort)
    for index, (result, again) in enumerate(zip(call.results, results, strict=True)):
        if result != again and (differences := (served := Served(call, index)).differences(again)):
            yield served, differences


def _layout_differences(served: pb.AuctionResult, again: pb.AuctionResult) -> list[str]:
    """Say where the ads shown, their squares or their prices differ."""
    if served.HasField("error") or again.HasField("error"):
        are_alike = served.HasField("error") == again.HasField("error")
    else:
        are_alike = _layout(served) == _layout(again)
    if not are_alike:
        return [f"the record {_outcome(served)}, but the engine {_outcome(again)}"]
    return [
        f"ad {quoted(was.ad_id)} pays {was.price_micros:,} micros in the record, "
        f"but the engine charges {now.price_micros:,}"
        for was, now in zip(served.placements, again.placements, strict=False)
        if was.price_micros != now.price_micros
    ]


def _other_differences(served: pb.AuctionResult, again: pb.AuctionResult) -> list[str]:
    names = [field.name for field in pb.AuctionResult.DESCRIPTOR.fields]
    differing = [name for name in names if getattr(served, name) != getattr(again, name)]
    return [f"the record and the engine differ in {', '.join(differing)}"] if differing else []


def _layout(result: pb.AuctionResult) -> list[tuple[str, int, int]]:
    return [(shown.ad_id, shown.square, shown.width) for shown in result.placements]


def _outcome(result: pb.AuctionResult) -> str:
    if result.HasField("error"):
        return f"refuses it ({result.error.field}: {result.error.message})"
    places = [
        f"{quoted(ad_id)} on {square}{f'-{square + width - 1}' if width != 1 else ''}"
        for ad_id, square, width in _layout(result)
    ]
    return f"shows {', '.join(places) or 'no ad'}"


def _ample_effort(call: RecordedCall) -> int:
    return min(_AMPLE_EFFORT_FACTOR * max(call.max_effort, _native.DEFAULT_MAX_EFFORT), 2**63 - 1)


def _run_exactly(auction: pb.Auction, max_effort: int) -> pb.AuctionResult:
    auction.max_effort, auction.best_effort = 0, False
    return _run_one(auction, max_effort)


def _run_one(auction: pb.Auction, max_effort: int) -> pb.AuctionResult:
    return _run(RecordedCall(auctions=[auction]), max_effort)[0]


def _run(call: RecordedCall, max_effort: int) -> list[pb.AuctionResult]:
    """A recorded call reads as a `RunAuctionsRequest`."""
    try:
        reply = _native.run_batch_bytes(
            call.SerializeToString(), max_effort=max_effort, max_request_bytes=_ANY_SIZE
        )
    except AuctionError as refusal:
        error = message_of_error(refusal)
        return [pb.AuctionResult(auction_id=auction.id, error=error) for auction in call.auctions]
    return list(pb.RunAuctionsResponse.FromString(reply).results)
