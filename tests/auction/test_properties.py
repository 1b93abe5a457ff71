"""What must hold of any auction, checked by running it again with other bids."""

import dataclasses
import math
import random
from fractions import Fraction

import pytest

import doublewide as dw
from tests.support.generate import random_auction, squares_of, with_bids

SIZE = {"ads": 30, "squares": 12}


@pytest.mark.parametrize("pricing", dw.Pricing)
def test_prices_lie_between_reserve_and_bid_and_the_layout_ignores_the_rule(pricing, sharing):
    for seed in range(150):
        auction = random_auction(seed, **SIZE, **sharing)
        result = dataclasses.replace(auction, pricing=pricing).run()
        assert squares_of(result) == squares_of(auction.run())
        for shown in result.placements:
            ad = auction.ads[shown.ad_index]
            reserve = max(auction.reserve_micros, ad.reserve_micros)
            assert reserve <= shown.price_micros <= ad.bid_micros


def test_gsp_price_is_where_the_layout_changes():
    checked = 0
    for seed in range(200):
        auction = random_auction(seed, **SIZE)
        result = auction.run()
        for shown in result.placements:
            bid = auction.ads[shown.ad_index].bid_micros
            if 2 <= shown.price_micros < bid:
                above = with_bids(auction, {shown.ad_index: shown.price_micros + 1}).run()
                below = with_bids(auction, {shown.ad_index: shown.price_micros - 2}).run()
                assert squares_of(above) == squares_of(result), auction
                assert squares_of(below) != squares_of(result), auction
                checked += 1
    assert checked > 500


def test_no_bidder_gains_by_misreporting_under_vcg(sharing):
    def bidder(ad):
        return ("advertiser", ad.advertiser_id) if ad.advertiser_id else ad.product_id or ad.id

    for seed in range(120):
        auction, rng = random_auction(seed, ads=12, pricing="vcg", **sharing), random.Random(seed)
        liar = bidder(rng.choice(auction.ads))
        values = {i: ad.bid_micros for i, ad in enumerate(auction.ads) if bidder(ad) == liar}
        # Its eligible ads count at their reserves, so a bidder can choose which ads it enters.
        # Truthfulness is in the bids of those that it does enter.
        floors = {i: max(auction.reserve_micros, auction.ads[i].reserve_micros, 1) for i in values}
        values = {i: value for i, value in values.items() if value >= floors[i]}

        def profit(bids, auction=auction, values=values):
            shown = [p for p in with_bids(auction, bids).run().placements if p.ad_index in values]
            return sum((values[p.ad_index] - p.price_micros) * p.click_rate for p in shown)

        truthful = profit(values)
        assert truthful >= 0
        for _ in range(12):
            lies = {i: max(floors[i], round(v * rng.uniform(0, 2.5))) for i, v in values.items()}
            # Rounding up costs under a micro a click.
            assert profit(lies) <= truthful + 1, auction


@pytest.mark.parametrize("pricing", ["gsp", "vcg"])
@pytest.mark.parametrize("ads", [3, 40, 3000])
def test_singles_alone_give_the_textbook_prices(pricing, ads):
    rng = random.Random(ads)
    for _ in range(20):
        slots = rng.randint(1, 60)
        curve = sorted((Fraction(n, 1000) for n in rng.sample(range(1, 1001), slots)), reverse=True)
        bids = [rng.randint(1, 5_000_000) for _ in range(ads)]
        factors = [Fraction(rng.randint(1, 99), 1000) for _ in range(ads)]
        order = sorted(range(ads), key=lambda i: -bids[i] * factors[i])
        scores = [bids[i] * factors[i] for i in order] + [0] * slots
        drops = [a - b for a, b in zip(curve, [*curve[1:], 0], strict=True)]

        result = dw.run_auction(
            dw.Page(intervals=[(1, slots)], single_multipliers=map(float, curve)),
            [dw.Ad(str(i), bids[i], float(factors[i])) for i in range(ads)],
            pricing=pricing,
        )
        assert [shown.ad_index for shown in result.placements] == order[:slots]
        for k, shown in enumerate(result.placements):
            displaced = sum(drops[j] * scores[j + 1] for j in range(k, slots)) / curve[k]
            exact = (scores[k + 1] if pricing == "gsp" else displaced) / factors[shown.ad_index]
            assert shown.price_micros in (math.ceil(exact), math.ceil(exact - Fraction(1, 1000)))


@pytest.mark.parametrize("pricing", dw.Pricing)
def test_table_prices_equal_search_prices(pricing):
    """Two ineligible ads of one product change nothing, but make the engine price by search."""
    idle = [dw.Ad(f"idle{n}", 0, 1, product_id="idle") for n in range(2)]
    for seed in range(200):
        ads = 8 if seed % 3 else 80
        auction = random_auction(seed, ads=ads, squares=30, advertisers=seed % 2, pricing=pricing)
        searched = dataclasses.replace(auction, ads=[*auction.ads, *idle])
        assert searched.run() == auction.run()


def test_ids_that_are_not_shared_change_nothing():
    for seed in range(50):
        auction = random_auction(seed, **SIZE, pricing="vcg")
        ads = [dataclasses.replace(ad, product_id=ad.id, advertiser_id=ad.id) for ad in auction.ads]
        assert dataclasses.replace(auction, ads=ads).run(max_effort=0) == auction.run()
