"""Seeded auctions for the benchmarks. Every auction differs, so no predictor can learn one."""

import math
import random

from doublewide.v1 import auction_pb2 as pb

STANDARD_ADS = 100
STANDARD_SQUARES = 12
_COLUMNS = 6
_FALL_PER_SQUARE = 0.03


def _page(squares: list[int], size: int) -> pb.Page:
    singles = [(1 - _FALL_PER_SQUARE) ** square for square in range(size)]
    return pb.Page(
        columns=_COLUMNS,
        available_squares=squares,
        single_multipliers=singles,
        double_multipliers=[1.5 * multiplier for multiplier in singles[:-1]],
    )


def standard_page() -> pb.Page:
    """48 squares, of which four runs of three are available."""
    return _page([row + column for row in (0, 12, 24, 36) for column in (1, 2, 3)], 48)


def page_of_runs(squares: int) -> pb.Page:
    """The first three squares of each row are available."""
    rows = range(0, squares // 3 * _COLUMNS, _COLUMNS)
    return _page([row + column for row in rows for column in (1, 2, 3)], len(rows) * _COLUMNS)


def _bid_micros(rng: random.Random) -> int:
    return round(rng.lognormvariate(math.log(1_000_000), 0.6))


def _ad_factor(rng: random.Random) -> float:
    return rng.lognormvariate(math.log(0.03), 0.5)


def standard_auctions(
    count: int, seed: int = 0, *, with_page: bool = True, ads: int = STANDARD_ADS
) -> list[pb.Auction]:
    """Ads with 11-character ids, 30% of them double-wide, and log-normal bids and ad factors."""
    rng = random.Random(seed)
    page = standard_page() if with_page else None
    return [
        pb.Auction(
            id=f"view-{number}",
            page=page,
            ads=[
                pb.Ad(
                    id=f"ad-{serial:08d}",
                    bid_micros=_bid_micros(rng),
                    ad_factor=_ad_factor(rng),
                    width=2 if rng.random() < 0.3 else 1,
                )
                for serial in rng.sample(range(10**8), ads)
            ],
        )
        for number in range(count)
    ]


def two_width_auctions(
    count: int, products: int, advertisers: int, squares: int, seed: int = 0
) -> list[pb.Auction]:
    """Products in both widths, with one ad factor; the double bids 0.9 to 1.5 times the single."""
    rng = random.Random(seed)
    auctions = [pb.Auction(page=page_of_runs(squares)) for _ in range(count)]
    for auction in auctions:
        for product in range(products):
            bid, factor = _bid_micros(rng), _ad_factor(rng)
            advertiser = f"seller-{rng.randrange(advertisers)}"
            for width, bid_micros in (1, bid), (2, round(bid * rng.uniform(0.9, 1.5))):
                auction.ads.add(
                    id=f"ad-{product:06d}-{width}",
                    bid_micros=bid_micros,
                    ad_factor=factor,
                    width=width,
                    advertiser_id=advertiser,
                    product_id=f"sku-{product}",
                )
    return auctions
