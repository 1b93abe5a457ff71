"""The words and figures in a drawing. All that they quote from a user is made printable."""

from wcwidth import wcswidth

from doublewide._ad import BidUnit
from doublewide._money import format_micros
from doublewide._outcome import Outcome, Loss, LossReason, Placement, PriceCause
from doublewide._text import printable

NO_ROOM = "The page has no available squares."

_UNITS = {
    BidUnit.CLICK: "click",
    BidUnit.CONVERSION: "conversion",
    BidUnit.THOUSAND_VIEWS: "1000 views",
}
_PRICE_CAUSES = {
    PriceCause.RESERVE: "the reserve",
    PriceCause.NEXT_AD: "the next ad",
    PriceCause.RIVAL_LAYOUT: "a rival layout",
    PriceCause.OWN_BID: "its own bid",
    PriceCause.DISPLACED_VALUE: "the value displaced",
}
_LOSS_REASONS = {
    LossReason.INVALID: "invalid",
    LossReason.BELOW_RESERVE: "below the reserve",
    LossReason.NO_VALUE: "its bid, ad factor or conversion rate is 0",
    LossReason.NO_ROOM: "no room for its width",
    LossReason.OTHER_AD_OF_PRODUCT: "another ad of its product is shown",
    LossReason.OUTBID: "outbid",
}


def width_of(text: str) -> int:
    """Measure printable text in terminal cells, of which a Chinese character takes two."""
    return len(text) if text.isascii() else max(int(wcswidth(text)), 0)


def clip(text: str, width: int) -> str:
    """Cut printable text to `width` cells, with an ellipsis if any is lost."""
    if width_of(text) <= width:
        return text
    kept = text[:width]
    while width_of(kept) >= width:
        kept = kept[:-1]
    return f"{kept}…"


def title(result: Outcome) -> str:
    return f"Auction {printable(result.auction_id)}".rstrip()


def refusal(result: Outcome) -> str:
    return f"Refused: {printable(str(result.error))}"


def totals(result: Outcome) -> str:
    revenue, efficiency = _expected(result.revenue_micros), _expected(result.efficiency_micros)
    return f"Expected per page view: revenue {revenue}, efficiency {efficiency}"


def unit(ad: Placement) -> str:
    return f"per {_UNITS[ad.bid_unit]}"


def price(ad: Placement) -> str:
    return f"{format_micros(ad.price_micros)} {unit(ad)}"


def click_rate(ad: Placement) -> str:
    return f"{ad.click_rate * 100:.4g}%"


def price_cause(ad: Placement) -> str:
    """Say what set the price, or nothing if the auction did not ask."""
    why = ad.explanation
    if why is None:
        return ""
    cause = _PRICE_CAUSES[why.cause]
    if why.next_ad_id is not None:
        return f"{cause}, {printable(why.next_ad_id)}"
    if why.cause is PriceCause.DISPLACED_VALUE and why.displaced_value_micros is not None:
        return f"{cause}, {_expected(why.displaced_value_micros)}"
    return cause


def loss_reason(loss: Loss) -> str:
    reason = _LOSS_REASONS[loss.reason]
    return f"{reason}: {printable(loss.message)}" if loss.message else reason


def _expected(amount_micros: float) -> str:
    return format_micros(round(amount_micros))
