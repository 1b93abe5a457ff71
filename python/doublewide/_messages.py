"""Between protobuf messages and the typed classes. Auctions, the hot case, are encoded in Rust."""

from doublewide._ad import BidUnit
from doublewide._errors import AuctionError, ErrorCode
from doublewide._page import DoubleModel, Page
from doublewide._result import (
    AuctionResult,
    Loss,
    LossReason,
    Placement,
    PriceCause,
    PriceExplanation,
)
from doublewide.v1 import auction_pb2

_BID_UNITS = {0: BidUnit.CLICK} | dict(enumerate(BidUnit, start=1))
_DOUBLE_MODELS = dict(enumerate(DoubleModel, start=1))
_ERROR_CODES = dict(enumerate(ErrorCode, start=1))
_LOSS_REASONS = dict(enumerate(LossReason, start=1))
_PRICE_CAUSES = dict(enumerate(PriceCause, start=1))


def page_from_message(page: auction_pb2.Page) -> Page:
    """Convert a page. An unknown `double_model` is refused, as the engine would refuse it."""
    if page.double_model and page.double_model not in _DOUBLE_MODELS:
        raise AuctionError(
            ErrorCode.INVALID_ARGUMENT, "page.double_model", f"unknown value {page.double_model}"
        )
    return Page(
        columns=page.columns,
        available_squares=page.available_squares,
        intervals=[(interval.first, interval.last) for interval in page.intervals],
        single_multipliers=page.single_multipliers,
        double_multipliers=page.double_multipliers,
        double_model=_DOUBLE_MODELS.get(page.double_model),
    )


def result_from_message(result: auction_pb2.AuctionResult, page: Page) -> AuctionResult:
    """Convert a result, and attach the page that drawings need."""
    return AuctionResult(
        auction_id=result.auction_id,
        placements=tuple(map(_placement, result.placements)),
        empty_squares=tuple(result.empty_squares),
        efficiency_micros=result.efficiency_micros,
        revenue_micros=result.revenue_micros,
        losses=tuple(map(_loss, result.losses)),
        error=_error(result.error) if result.HasField("error") else None,
        page=page,
    )


def message_of_error(error: AuctionError) -> auction_pb2.Error:
    """Convert a refusal back to its message."""
    return auction_pb2.Error(
        code=f"ERROR_CODE_{error.code.name}", field=error.field, message=error.message
    )


def _placement(shown: auction_pb2.Placement) -> Placement:
    return Placement(
        ad_id=shown.ad_id,
        ad_index=shown.ad_index,
        square=shown.square,
        width=shown.width,
        price_micros=shown.price_micros,
        click_rate=shown.click_rate,
        row=shown.row or None,
        column=shown.column or None,
        bid_unit=_BID_UNITS[shown.bid_unit],
        explanation=_explanation(shown.explanation) if shown.HasField("explanation") else None,
    )


def _explanation(why: auction_pb2.PriceExplanation) -> PriceExplanation:
    displaces = why.HasField("displaced_value_micros")
    return PriceExplanation(
        cause=_PRICE_CAUSES[why.cause],
        next_ad_id=why.next_ad_id or None,
        next_ad_index=why.next_ad_index if why.HasField("next_ad_index") else None,
        displaced_value_micros=why.displaced_value_micros if displaces else None,
    )


def _loss(loss: auction_pb2.Loss) -> Loss:
    can_win = loss.HasField("min_bid_to_win_micros")
    return Loss(
        ad_id=loss.ad_id,
        ad_index=loss.ad_index,
        reason=_LOSS_REASONS[loss.reason],
        message=loss.message,
        min_bid_to_win_micros=loss.min_bid_to_win_micros if can_win else None,
    )


def _error(error: auction_pb2.Error) -> AuctionError:
    code = _ERROR_CODES.get(error.code, ErrorCode.INTERNAL)
    return AuctionError(code, error.field, error.message)
