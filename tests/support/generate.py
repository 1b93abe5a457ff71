"""Seeded random auctions. Half draw from a few round numbers, so that ties are everywhere."""

import dataclasses
import random

import doublewide as dw


def random_page(rng, squares, *, coarse):
    size = squares + rng.randint(0, 3)

    def curve(top):
        draws = (rng.randint(0, 4) / 4 if coarse else rng.random() for _ in range(size))
        return sorted((round(top * draw, 3) for draw in draws), reverse=True)

    model = rng.choice([None, None, *dw.DoubleModel])
    return dw.Page(
        columns=rng.randint(2, 5),
        available_squares=rng.sample(range(1, size + 1), squares),
        single_multipliers=curve(1),
        double_multipliers=() if model else curve(rng.choice([1, 1.5, 2])),
        double_model=model,
    )


def random_auction(
    seed, *, ads=6, squares=5, products=False, advertisers=False, units=False, **rules
):
    """At most that many ads and squares. The flags make ads share ids, or bid in other units."""
    rng = random.Random(seed)
    coarse = rng.random() < 0.5
    count = rng.randint(ads // 2, ads)

    def shared_id(wanted, choices):
        # Products and advertisers get the same names, which must not be confused.
        return f"id{rng.randrange(choices)}" if wanted and rng.random() < 0.85 else ""

    def random_ad(number):
        ad = dw.Ad(
            f"ad{number}",
            rng.randint(0, 4) * 500_000 if coarse else rng.randint(1, 3_000_000),
            rng.choice([0.01, 0.02, 0.03]) if coarse else round(rng.uniform(0, 0.1), 4),
            width=rng.choice([1, 1, 2]),
            product_id=shared_id(products, max(2, count // 2)),
            advertiser_id=shared_id(advertisers, 3),
            reserve_micros=rng.choice([0, 0, 0, 0, 700_000]),
        )
        unit = rng.choice(list(dw.BidUnit)) if units else dw.BidUnit.CLICK
        scale = {"click": 1, "conversion": 10, "thousand_views": 20}[unit]
        rate = rng.choice([0, 0.07, 0.1, 0.1, 0.3]) if unit == "conversion" else None
        return dataclasses.replace(
            ad, bid_micros=ad.bid_micros * scale, bid_unit=unit, conversion_rate=rate
        )

    return dw.Auction(
        random_page(rng, rng.randint(squares // 2, squares), coarse=coarse),
        [random_ad(number) for number in range(count)],
        id=f"auction-{seed}",
        reserve_micros=rng.choice([0, 0, 100_000, 500_000]),
        **rules,
    )


def with_bids(auction, bids):
    """The auction with other bids, given by ad index."""
    ads = list(auction.ads)
    for index, bid in bids.items():
        ads[index] = dataclasses.replace(ads[index], bid_micros=bid)
    return dataclasses.replace(auction, ads=ads)


def squares_of(result):
    return {placement.ad_index: placement.square for placement in result.placements}


SHARING = {
    "nothing": {},
    "products": {"products": True},
    "advertisers": {"advertisers": True},
    "both": {"products": True, "advertisers": True},
}
