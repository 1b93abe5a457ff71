"""Auctions built to make the search work hard."""

import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass

import doublewide as dw
from doublewide.v1 import auction_pb2 as pb
from tests.support.wire import message_of

# A product's single bid and ad factor.
BIDS: dict[str, Callable[[random.Random], tuple[int, float]]] = {
    "spread": lambda rng: (round(1e6 * rng.lognormvariate(0, 0.6)), rng.uniform(0.01, 0.1)),
    "close": lambda rng: (rng.randint(1_000_000, 1_050_000), 0.03),
    "equal": lambda rng: (1_000_000, 0.03),
    "equal-bids": lambda rng: (1_000_000, rng.uniform(0.01, 0.1)),
    "half-equal": lambda rng: (rng.choice([625, rng.randint(10, 1000)]) * 10_000, 0.03),
    "few-values": lambda rng: (rng.randint(1, 4) * 500_000, rng.choice([0.02, 0.04])),
}
# Its double bid, given the single one.
DOUBLE_BIDS: dict[str, Callable[[random.Random, int], int]] = {
    "same": lambda rng, bid: bid,
    "twice": lambda rng, bid: 2 * bid,
    "varied": lambda rng, bid: round(bid * rng.uniform(0.9, 1.5)),
    "surcharge": lambda rng, bid: bid + 500_000,
}
# The single multiplier of a square, counted from 0.
CURVES: dict[str, Callable[[int], float]] = {
    "flat": lambda square: 1.0,
    "slow": lambda square: 0.998**square,
    "falling": lambda square: 0.97**square,
    "stepped": lambda square: 0.8 ** (square // 12),
}
# The double multiplier as a multiple of the single one, or the sum of two singles.
DOUBLE_GAINS = (1.0, 1.5, 2.0, "sum")
# What `ruled_auctions` adds to the page, and to the auction.
PAGE_RULES: tuple[dict[str, int], ...] = (
    {},
    {"max_ads": 12},
    {"min_gap": 1},
    {"max_ads_per_row": 1},
    {"max_ads": 8, "min_gap": 1},
    {"max_ads": 16, "max_ads_per_row": 2},
)
CAPS: tuple[dict[str, int], ...] = (
    {},
    {"max_ads_per_advertiser": 2},
    {"max_ads_per_group": 3},
    {"max_ads_per_advertiser": 2, "max_ads_per_group": 3},
)


@dataclass(frozen=True)
class Recipe:
    """One kind of auction. Every product has both widths, and every square is available."""

    bids: str
    double_bids: str
    curve: str
    double_gain: float | str
    columns: int
    products: int
    advertisers: int
    pricing: str

    def auction(self, squares: int, seed: int = 0) -> dw.Auction:
        rng = random.Random(seed)
        ads = []
        for product in range(self.products):
            bid, factor = BIDS[self.bids](rng)
            owners = {
                "product_id": f"p{product}",
                "advertiser_id": f"a{rng.randrange(self.advertisers)}",
            }
            double_bid = DOUBLE_BIDS[self.double_bids](rng, bid)
            ads.append(dw.Ad(f"s{product}", bid, factor, **owners))
            ads.append(dw.Ad(f"d{product}", double_bid, factor, width=2, **owners))
        return dw.Auction(self._page(squares), ads, pricing=self.pricing)

    def _page(self, squares: int) -> dw.Page:
        singles = [CURVES[self.curve](square) for square in range(squares)]
        gain = self.double_gain
        return dw.Page(
            columns=self.columns,
            available_squares=range(1, squares + 1),
            single_multipliers=singles,
            double_multipliers=[] if isinstance(gain, str) else [gain * m for m in singles],
            double_model="sum_of_squares" if isinstance(gain, str) else None,
        )


def recipes(count: int | None = None, seed: int = 0) -> list[Recipe]:
    """All the combinations in random order, or the first `count` of them."""
    combinations = itertools.product(
        BIDS,
        DOUBLE_BIDS,
        CURVES,
        DOUBLE_GAINS,
        (2, 3, 4, 6),
        (20, 35, 60, 250),
        (1, 25),
        ("gsp", "vcg"),
    )
    choices = list(combinations)
    return [
        Recipe(*choice) for choice in random.Random(seed).sample(choices, count or len(choices))
    ]


def ruled_auctions(count: int, squares: int = 48, seed: int = 0) -> list[pb.Auction]:
    """Recipes under each pairing of page rules and caps in turn. Products fall into 6 groups."""
    rng = random.Random(seed)
    pairings = itertools.cycle(itertools.product(PAGE_RULES, CAPS))
    auctions = []
    for recipe, (page_rules, caps) in zip(recipes(count, seed), pairings, strict=False):
        auction = message_of(recipe.auction(squares, rng.getrandbits(32)))
        auction.MergeFrom(pb.Auction(page=pb.Page(**page_rules), **caps))
        for single, double in zip(auction.ads[::2], auction.ads[1::2], strict=True):
            single.group_id = double.group_id = f"g{rng.randrange(6)}"
        auctions.append(auction)
    return auctions


def largest_auction() -> dw.Auction:
    """No search, but GSP lays out 1,000 squares again for each shown ad of five advertisers."""
    rng = random.Random(0)
    page = dw.Page(
        intervals=[(1, 1000)],
        single_multipliers=[0.999**square for square in range(1000)],
        double_model="sum_of_squares",
    )
    ads = [
        dw.Ad(f"ad{n}", *BIDS["spread"](rng), width=1 + n % 2, advertiser_id=f"a{n % 5}")
        for n in range(2000)
    ]
    return dw.Auction(page, ads)
