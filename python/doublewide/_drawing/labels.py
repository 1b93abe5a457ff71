"""The words and figures in a drawing. All that they quote from a user is made printable.

A result that was made by hand, or pickled without its terms, lacks the rules and the bids. Its
labels then say what the result alone can tell.
"""

import math
from collections.abc import Iterator

from doublewide._ad import Ad, BidUnit
from doublewide._money import format_micros
from doublewide._outcome import (
    Loss,
    LossReason,
    Outcome,
    Placement,
    PriceCause,
    Shortfall,
    terms_of,
)
from doublewide._pricing import Pricing
from doublewide._text import printable

NO_ROOM = "The page has no available squares."
HOUSE_AD = "house ad"

_SIGNIFICANT_DIGITS = 3
# Decimals of a micro. They tell any double that is under a whole number of micros from it.
_MAX_EXTRA_DECIMALS = 17

_WIDTHS = {1: "single", 2: "double"}
_UNITS = {
    BidUnit.CLICK: "click",
    BidUnit.CONVERSION: "conversion",
    BidUnit.THOUSAND_VIEWS: "1000 views",
}
_PRICINGS = {
    Pricing.GSP: "GSP prices",
    Pricing.VCG: "VCG prices",
    Pricing.FIRST_PRICE: "First prices",
    Pricing.GSP_CHOSEN_WIDTHS: "GSP prices among the chosen widths",
}
_PRICE_CAUSES = {
    PriceCause.RESERVE: "the reserve",
    PriceCause.NEXT_AD: "the next ad",
    PriceCause.RIVAL_LAYOUT: "a rival layout",
    PriceCause.OWN_BID: "its own bid",
    PriceCause.DISPLACED_VALUE: "the value displaced",
    PriceCause.SQUARE_COST: "the cost of its squares",
    PriceCause.HOUSE: "house ads pay nothing",
}
_LOSS_REASONS = {
    LossReason.INVALID: "invalid",
    LossReason.BELOW_RESERVE: "below the reserve",
    LossReason.NO_VALUE: "its bid, ad factor or conversion rate is 0",
    LossReason.NO_ROOM: "no room for its width",
    LossReason.OTHER_AD_OF_PRODUCT: "another ad of its product is shown",
    LossReason.OUTBID: "outbid",
    LossReason.ADVERTISER_CAP: "its advertiser has reached its cap",
    LossReason.GROUP_CAP: "its group has reached its cap",
    LossReason.PAGE_CAP: "the page has reached its cap",
    LossReason.ROW_CAP: "each row with room for it has reached its cap",
    LossReason.SQUARE_COST: "worth no more than its squares cost",
}


def title(result: Outcome) -> str:
    return f"Auction {printable(result.auction_id)}".rstrip()


def refusal(result: Outcome) -> str:
    return f"Refused: {printable(str(result.error))}"


def rules(result: Outcome) -> Iterator[str]:
    """Give a line for the pricing rule and the reserve, and one for each kind of limit."""
    page, terms = result.page, terms_of(result)
    caps = {"on the page": page.max_ads, "per row": page.max_ads_per_row}
    if terms:
        reserve = f"reserve {format_micros(terms.reserve_micros)} per click"
        yield f"{_PRICINGS[terms.pricing]}, {reserve if terms.reserve_micros else 'no reserve'}"
        caps["per advertiser"] = terms.max_ads_per_advertiser
        caps["per group"] = terms.max_ads_per_group
    limits = [f"{_count(cap, 'ad')} {where}" for where, cap in caps.items() if cap is not None]
    if limits:
        yield f"At most {', '.join(limits)}"
    if page.min_gap:
        yield f"At least {_count(page.min_gap, 'square')} between ads"


def totals(result: Outcome) -> Iterator[str]:
    amounts = {
        "revenue": result.revenue_micros,
        "efficiency": result.efficiency_micros,
        "net value": result.net_value_micros,
    }
    given = (f"{name} {_amount(value)}" for name, value in amounts.items() if value is not None)
    yield f"Expected per page view: {', '.join(given)}"
    if result.approximate:
        yield "Approximate: the limit on effort was reached, so a better layout may exist."
    if result.value_bound_micros is not None:
        yield f"No layout is worth more than {_amount(result.value_bound_micros)}."


def width(ad: Placement) -> str:
    return _WIDTHS.get(ad.width, _count(ad.width, "square"))


def unit(ad: Placement | Ad) -> str:
    return f"per {_UNITS[BidUnit(ad.bid_unit)]}"


def price(ad: Placement) -> str:
    return HOUSE_AD if ad.house else f"{format_micros(ad.price_micros)} {unit(ad)}"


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
        return f"{cause}, {_amount(why.displaced_value_micros)}"
    return cause


def candidate(result: Outcome, entry: Placement | Loss) -> Ad | None:
    """Find the ad as it entered the auction."""
    terms = terms_of(result)
    return terms.ads.get(entry.ad_index) if terms else None


def bid(result: Outcome, entry: Placement | Loss) -> str:
    """Give the amount, or nothing for a house ad or an unknown one."""
    ad = candidate(result, entry)
    return format_micros(ad.bid_micros) if ad and not ad.house else ""


def loser(loss: Loss) -> str:
    return printable(loss.ad_id) or f"ads[{loss.ad_index}]"


def bid_to_win(result: Outcome, loss: Loss) -> str:
    """Give the amount, with its unit unless that is a click. Nothing if no bid would win."""
    if loss.min_bid_to_win_micros is None:
        return ""
    amount, ad = format_micros(loss.min_bid_to_win_micros), candidate(result, loss)
    return f"{amount} {unit(ad)}" if ad and ad.bid_unit != BidUnit.CLICK else amount


def loss_reason(result: Outcome, loss: Loss) -> str:
    reason, ad = _LOSS_REASONS[loss.reason], candidate(result, loss)
    if loss.shortfall:
        return f"{reason}: {_shortfall(loss.shortfall)}"
    if loss.message:
        return f"{reason}: {printable(loss.message)}"
    if not (ad and (terms := terms_of(result))):
        return reason
    if loss.reason is LossReason.NO_ROOM and ad.house:
        return "no place is left for this house ad"
    if loss.reason is LossReason.NO_ROOM and ad.format:
        return f"no room for its format, {printable(ad.format)}"
    cap, whose = {
        LossReason.ADVERTISER_CAP: (terms.max_ads_per_advertiser, ad.advertiser_id),
        LossReason.GROUP_CAP: (terms.max_ads_per_group, ad.group_id),
        LossReason.PAGE_CAP: (result.page.max_ads, ""),
        LossReason.ROW_CAP: (result.page.max_ads_per_row, ""),
    }.get(loss.reason, (None, ""))
    if cap is not None:
        reason += f" of {_count(cap, 'ad')}"
    return f"{reason} ({printable(whose)})" if whose else reason


def _shortfall(shortfall: Shortfall) -> str:
    bid, reserve = shortfall.bid_per_click_micros, shortfall.reserve_micros
    # A bid that is a sliver of a micro short must not be rounded up to the reserve.
    apart = (extra for extra in range(_MAX_EXTRA_DECIMALS) if round(bid, extra) < reserve)
    whose = "its own" if shortfall.is_own_reserve else "the auction's"
    amount = _amount(bid, next(apart, 0))
    return f"{amount} per click is under {whose} reserve of {format_micros(reserve)}"


def _amount(micros: float, extra_decimals: int = 0) -> str:
    """Write a computed amount to the micro, or finer if it is too small to be seen otherwise."""
    if not math.isfinite(micros):
        return str(micros)
    if micros:
        needed = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(abs(micros)))
        extra_decimals = min(max(extra_decimals, needed), _MAX_EXTRA_DECIMALS)
    digits = f"{micros:.{extra_decimals}f}".replace(".", "")
    return format_micros(int(digits), extra_decimals)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
