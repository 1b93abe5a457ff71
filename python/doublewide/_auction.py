"""Running one auction in this process."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

from doublewide import _native
from doublewide._ad import Ad
from doublewide._money import whole_micros
from doublewide._page import Page
from doublewide._pricing import Pricing as Pricing
from doublewide._record import Record
from doublewide._result import AuctionResult


@dataclass(frozen=True, repr=False, kw_only=True)
class BidStep(Record):
    """One step of a bid landscape: where an ad stands from this bid up to the next step's.

    Attributes:
        min_bid_micros: The lowest bid of the step, in the unit of the ad's bid.
        square: The first square that the ad covers.
        click_rate: Its click rate there.
    """

    min_bid_micros: int
    square: int
    click_rate: float


@dataclass(frozen=True, repr=False)
class Auction(Record):
    """One page view and the ads that compete for it.

    Attributes:
        page: Where ads may stand.
        ads: The candidates. Among equals, the one listed first goes first.
        id: Echoed in the result.
        reserve_micros: The lowest bid per click that is shown, and the lowest price per click.
        pricing: A `Pricing` or its lower-case name.
        price_increment_micros: Rounds per-click prices up to a multiple, never past the bid.
        skip_invalid_ads: List malformed ads in `losses` instead of refusing the auction.
        explain: Say what set each price, why each other ad lost, and what bid would have won.
        max_ads_per_advertiser: The most ads shown of one `advertiser_id`.
        max_ads_per_group: The most ads shown of one `group_id`.
        ignore_own_ads: Withdraw a bidder's unshown ads before it is priced. VCG is then not
            exactly truthful.
        max_effort: Lowers the limit on work for this auction, unless it is 0.
        best_effort: At the limit on work, give the best answer found and mark it `approximate`,
            instead of refusing.
    """

    page: Page
    ads: Sequence[Ad]
    _: KW_ONLY
    id: str = ""
    reserve_micros: int = 0
    pricing: Pricing | str = Pricing.GSP
    price_increment_micros: int = 0
    skip_invalid_ads: bool = False
    explain: bool = False
    max_ads_per_advertiser: int | None = None
    max_ads_per_group: int | None = None
    ignore_own_ads: bool = False
    max_effort: int | None = None
    best_effort: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "ads", tuple(self.ads))
        object.__setattr__(self, "pricing", Pricing(self.pricing))
        for field in ("reserve_micros", "price_increment_micros"):
            object.__setattr__(self, field, whole_micros(field, getattr(self, field)))

    def run(self, *, max_effort: int = _native.DEFAULT_MAX_EFFORT) -> AuctionResult:
        """Find the best layout and its prices.

        Args:
            max_effort: The operator's limit on work, as a server's `--max-effort`. The default is
                about a second. The auction's own `max_effort` can only lower it.

        Raises:
            AuctionError: If the auction is malformed or past a limit.
        """
        return _native.run_auction(self, max_effort)

    def bid_landscape(
        self, ad_id: str, *, max_effort: int = _native.DEFAULT_MAX_EFFORT
    ) -> tuple[BidStep, ...]:
        """List the exact bids at which an ad's position changes, with all else unchanged.

        Below the first step the ad is not shown. There are no steps if no bid would show it.

        Raises:
            AuctionError: If no ad has that id, or the auction is malformed or past a limit.
        """
        return tuple(
            BidStep(min_bid_micros=bid, square=square, click_rate=click_rate)
            for bid, square, click_rate in _native.bid_landscape(self, ad_id, max_effort)
        )


def run_auction(
    page: Page,
    ads: Iterable[Ad],
    *,
    id: str = "",
    reserve_micros: int = 0,
    pricing: Pricing | str = Pricing.GSP,
    price_increment_micros: int = 0,
    skip_invalid_ads: bool = False,
    explain: bool = False,
    max_ads_per_advertiser: int | None = None,
    max_ads_per_group: int | None = None,
    ignore_own_ads: bool = False,
    max_effort: int | None = None,
    best_effort: bool = False,
) -> AuctionResult:
    """Find the best layout of `ads` on `page`, and each shown ad's price.

    Short for `Auction(page, ads, ...).run()`; `Auction` describes the arguments.

    Raises:
        AuctionError: If the auction is malformed or past a limit.
    """
    # The arguments are exactly the fields of `Auction`.
    return Auction(**locals()).run()
