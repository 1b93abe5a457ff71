"""A scenario: one way to run a log, given as what it changes.

Rules that a scenario does not set stay as each recorded auction has them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from typing import Any, Self

from doublewide._auction import Auction
from doublewide._errors import AuctionError
from doublewide._page import Page

Pages = Page | Mapping[str, Page] | Mapping[int, Page]

PAGE_RULES = ("max_ads", "max_ads_per_row", "min_gap")
AUCTION_RULES = (
    "reserve_micros",
    "pricing",
    "price_increment_micros",
    "skip_invalid_ads",
    "max_ads_per_advertiser",
    "max_ads_per_group",
    "ignore_own_ads",
    "best_effort",
)
RULES = (*PAGE_RULES, *AUCTION_RULES, "max_effort")
BUILT_IN_FORMATS = ("single", "double")


class Kind(StrEnum):
    """Why a scenario is run."""

    BASELINE = auto()
    NAMED = auto()
    FORMAT = auto()
    PRICING = auto()
    RESERVE = auto()
    AD_LOAD = auto()


@dataclass(frozen=True)
class Scenario:
    """The pages, rules and ads of one run of the log.

    Attributes:
        pages: `None` leaves each recorded auction its own.
        rules: Those that it sets, by their names in `RULES`. A cap of `None` lifts the cap.
        without: The formats whose ads it leaves out.
    """

    name: str
    kind: Kind
    pages: Pages | None
    rules: Mapping[str, Any] = field(default_factory=dict)
    without: tuple[str, ...] = ()

    @classmethod
    def baseline(cls, pages: Pages | None, arguments: Mapping[str, Any], recorded: bool) -> Self:
        """Take the rules that were given among a function's `arguments`.

        Raises:
            AuctionError: If a page or a rule would refuse every auction.
        """
        given = {name: arguments[name] for name in RULES if arguments[name] is not None}
        # Rows of ads bring no rules, so the report can say what these are.
        defaults = {} if recorded else {"pricing": "gsp", "reserve_micros": 0}
        if pages is None and not recorded:
            raise TypeError("page is required, unless the log is a server's records")
        return cls("Baseline", Kind.BASELINE, pages, defaults | given).checked()

    def changed(self, name: str, kind: Kind, **rules: object) -> Self:
        return replace(self, name=name, kind=kind, rules={**self.rules, **rules})

    def checked(self) -> Self:
        """Refuse now, and once, what would refuse every auction. Give the rules their own types."""
        auction = self.as_auction()
        limit = {name: self.rules[name] for name in self.rules.keys() & {"max_effort"}}
        replace(auction, page=Page()).run(**limit)
        for path, page in self.pages_by_path().items():
            try:
                Auction(replace(page, **self._among(PAGE_RULES)), ()).run()
            except AuctionError as error:
                faulty = path + error.field.removeprefix("page")
                raise AuctionError(error.code, faulty, error.message) from None
        typed = {name: getattr(auction, name) for name in self._among(AUCTION_RULES)}
        return replace(self, rules={**self.rules, **typed})

    def as_auction(self) -> Auction:
        """Hold the rules in an auction without squares or ads."""
        return Auction(Page(**self._among(PAGE_RULES)), (), **self._among(AUCTION_RULES))

    def pages_by_path(self) -> dict[str, Page]:
        """Name each page as an error would."""
        pages = self.pages
        if pages is None or isinstance(pages, Page):
            return {"page": pages} if pages else {}
        if not isinstance(pages, Mapping) or not all(isinstance(p, Page) for p in pages.values()):
            raise TypeError("page must be a doublewide.Page, or a mapping from page_id to Page")
        return {f"page[{name!r}]": page for name, page in pages.items()}

    def rule(self, name: str) -> Any:
        """The value that every auction has for a rule, or `None` if they may differ."""
        if name in self.rules or name not in PAGE_RULES:
            return self.rules.get(name)
        values = {getattr(page, name) for page in self.pages_by_path().values()}
        return values.pop() if len(values) == 1 else None

    def _among(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: self.rules[name] for name in names if name in self.rules}
