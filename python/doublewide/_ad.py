"""An ad that competes for a page."""

from dataclasses import KW_ONLY, dataclass, fields
from enum import auto

from doublewide._money import whole_micros
from doublewide._native import set_fields
from doublewide._record import Choice, Record, slotted


class BidUnit(Choice):
    """What a bid buys, and what the ad is charged for."""

    CLICK = auto()
    CONVERSION = auto()
    """Worth `bid * conversion_rate` per click."""
    THOUSAND_VIEWS = auto()
    """A thousand viewed impressions: worth `bid / (1000 * ad_factor)` per click."""


@slotted
@dataclass(frozen=True, repr=False, init=False)
class Ad(Record):
    """A candidate ad. Its values are checked when the auction runs.

    Attributes:
        id: Unique within the auction.
        bid_micros: The most that the advertiser pays per `bid_unit`. See `micros`.
        ad_factor: The click rate is this times the position's multiplier.
        width: Squares covered: 1 or 2. Not read if the ad names a `format`.
        advertiser_id: Ads of one advertiser are priced together.
        product_id: At most one ad of a product is shown.
        reserve_micros: Raises the auction's reserve per click for this ad.
        bid_unit: A `BidUnit` or its lower-case name.
        conversion_rate: Conversions per click. Required for a bid per conversion.
        format: The name of one of the page's formats.
        group_id: A brand, a category or the like, for the auction's `max_ads_per_group`.
        boost: The shop's own liking for the ad, above 0. Layout and prices are those of
            `ad_factor * boost`, while click rate and revenue use `ad_factor` alone.
        house: The shop's own ad. It takes no part in the auction, fills a place that is left,
            and pays nothing.
    """

    id: str
    bid_micros: int
    ad_factor: float
    _: KW_ONLY
    width: int = 1
    advertiser_id: str = ""
    product_id: str = ""
    reserve_micros: int = 0
    bid_unit: BidUnit | str = BidUnit.CLICK
    conversion_rate: float | None = None
    format: str = ""
    group_id: str = ""
    boost: float | None = None
    house: bool = False

    # Ads are made by the hundred, and the generated `__init__` takes three times as long.
    def __init__(
        self,
        id: str,
        bid_micros: int,
        ad_factor: float,
        *,
        width: int = 1,
        advertiser_id: str = "",
        product_id: str = "",
        reserve_micros: int = 0,
        bid_unit: BidUnit | str = BidUnit.CLICK,
        conversion_rate: float | None = None,
        format: str = "",
        group_id: str = "",
        boost: float | None = None,
        house: bool = False,
    ) -> None:
        values = (
            id, bid_micros, ad_factor, width, advertiser_id, product_id, reserve_micros, bid_unit,
            conversion_rate, format, group_id, boost, house,
        )  # fmt: skip
        set_fields(self, _FIELDS, values)
        self.__post_init__()

    def __post_init__(self) -> None:
        if type(self.bid_micros) is not int or type(self.reserve_micros) is not int:
            for field in ("bid_micros", "reserve_micros"):
                object.__setattr__(self, field, whole_micros(field, getattr(self, field)))
        if type(self.bid_unit) is not BidUnit:
            object.__setattr__(self, "bid_unit", BidUnit(self.bid_unit))


_FIELDS = tuple(field.name for field in fields(Ad))
