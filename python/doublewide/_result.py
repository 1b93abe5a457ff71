"""The outcome of an auction."""

from dataclasses import dataclass, field
from enum import auto

from doublewide._ad import BidUnit
from doublewide._errors import AuctionError
from doublewide._page import Page
from doublewide._record import Choice, Record


class PriceCause(Choice):
    """What set a price."""

    RESERVE = auto()
    """Nothing pushed the price above the reserve, which may be zero."""
    NEXT_AD = auto()
    """The next ad of the same width."""
    RIVAL_LAYOUT = auto()
    """A different layout would be better at any lower bid."""
    OWN_BID = auto()
    """First price, or the price increment would have passed the bid."""
    DISPLACED_VALUE = auto()
    """VCG: the value that the bidder displaces."""


class LossReason(Choice):
    """Why an ad is not shown."""

    INVALID = auto()
    BELOW_RESERVE = auto()
    NO_VALUE = auto()
    """Its bid, ad factor or conversion rate is zero."""
    NO_ROOM = auto()
    """No place on the page takes its width."""
    OTHER_AD_OF_PRODUCT = auto()
    """Another ad of its product is shown."""
    OUTBID = auto()


@dataclass(frozen=True, repr=False, kw_only=True)
class PriceExplanation(Record):
    """Why a shown ad pays what it does.

    Attributes:
        cause: What set the price.
        next_ad_id: For `NEXT_AD`, the ad that would take this ad's place at a lower bid.
        next_ad_index: That ad's place in the auction's ads, from 0.
        displaced_value_micros: Under VCG, the efficiency that this ad's bidder displaces.
    """

    cause: PriceCause
    next_ad_id: str | None = None
    next_ad_index: int | None = None
    displaced_value_micros: float | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Placement(Record):
    """A shown ad.

    Attributes:
        ad_id: The ad's id.
        ad_index: Its place in the auction's ads, from 0.
        square: The first square covered.
        width: Squares covered.
        price_micros: What to charge per `bid_unit`: at least the reserve, at most the bid.
        click_rate: The ad factor times the position's multiplier.
        row: From 1. `None` when the page gives no columns.
        column: From 1. `None` when the page gives no columns.
        bid_unit: The unit of the ad's bid, and so of its price.
        explanation: Set when the auction asked for `explain`.
    """

    ad_id: str
    ad_index: int
    square: int
    width: int
    price_micros: int
    click_rate: float
    row: int | None = None
    column: int | None = None
    bid_unit: BidUnit = BidUnit.CLICK
    explanation: PriceExplanation | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class Loss(Record):
    """An ad that is not shown.

    Attributes:
        ad_id: The ad's id.
        ad_index: Its place in the auction's ads, from 0.
        reason: Why it lost.
        message: For `INVALID`, what is wrong with the ad.
        min_bid_to_win_micros: With all else unchanged, the ad is shown at this bid and not at two
            micros less. `None` where no bid would do, or without `explain`.
    """

    ad_id: str
    ad_index: int
    reason: LossReason
    message: str = ""
    min_bid_to_win_micros: int | None = None


@dataclass(frozen=True, repr=False, kw_only=True)
class AuctionResult(Record):
    """A layout and its prices. `print` draws it as text, and a notebook as a picture.

    Attributes:
        auction_id: The auction's id.
        placements: The shown ads, by square.
        empty_squares: Available squares that no ad covers, for the caller to fill.
        efficiency_micros: The sum of bid per click times click rate.
        revenue_micros: The sum of price per click times click rate.
        losses: Skipped invalid ads and, with `explain`, every other ad that is not shown.
        error: Set, with `auction_id` alone, for a refused auction in a client's stream or batch.
        page: The page that was laid out.
    """

    auction_id: str = ""
    placements: tuple[Placement, ...] = ()
    empty_squares: tuple[int, ...] = ()
    efficiency_micros: float = 0.0
    revenue_micros: float = 0.0
    losses: tuple[Loss, ...] = ()
    error: AuctionError | None = None
    page: Page = field(default=Page(), repr=False, compare=False)

    def to_svg(self) -> str:
        """Draw the page as an SVG document that is legible in light and dark themes."""
        from doublewide._drawing import draw_svg

        return draw_svg([self])

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __str__(self) -> str:
        from doublewide._drawing import draw_text

        return draw_text(self)
