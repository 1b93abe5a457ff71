"""Layouts and prices against exhaustive search in exact fractions, ties included."""

import dataclasses
import math
import random
from fractions import Fraction

import pytest

import doublewide as dw
from tests.support.generate import random_auction, with_bids
from tests.support.oracle import Oracle, value

# The documented margin within which a price counts as the whole micro below it.
NOISE = Fraction(1, 1000)


@pytest.mark.parametrize("pricing", dw.Pricing)
def test_layout_and_prices_follow_the_definitions(pricing, sharing):
    for seed in range(250):
        auction = random_auction(seed, pricing=pricing, units=seed % 4 == 0, **sharing)
        result, oracle = auction.run(), Oracle(auction)
        layout = oracle.layout_of(result)
        assert value(layout, oracle.bids) == oracle.efficiency, auction
        assert result.efficiency_micros == pytest.approx(oracle.efficiency, rel=1e-12)

        revenue = 0
        for shown, exact in zip(result.placements, oracle.prices(layout), strict=True):
            assert shown.price_micros in (math.ceil(exact), math.ceil(exact - NOISE)), auction
            assert shown.click_rate == pytest.approx(layout[shown.ad_index], rel=1e-12)
            per_click = shown.price_micros * oracle.events_per_click[shown.ad_index]
            revenue += per_click * layout[shown.ad_index]
        assert result.revenue_micros == pytest.approx(revenue, rel=1e-12)

        covered = {p.square + offset for p in result.placements for offset in range(p.width)}
        assert list(result.empty_squares) == sorted(set(auction.page.available_squares) - covered)


@pytest.mark.parametrize("pricing", ["gsp", "vcg"])
def test_noise_adds_no_micro_to_large_amounts(pricing, sharing):
    for seed in range(60):
        auction = random_auction(seed, pricing=pricing, **sharing)
        auction = with_bids(auction, {i: ad.bid_micros * 10**4 for i, ad in enumerate(auction.ads)})
        result, oracle = auction.run(), Oracle(auction)
        exact_prices = oracle.prices(oracle.layout_of(result))
        for shown, exact in zip(result.placements, exact_prices, strict=True):
            assert shown.price_micros in (math.ceil(exact), math.ceil(exact - NOISE)), auction


@pytest.mark.parametrize("pricing", ["gsp", "vcg"])
def test_small_ads_are_priced_exactly_beside_a_giant(pricing, sharing):
    for seed in range(100):
        auction = random_auction(seed, pricing=pricing, **sharing)
        giant = dw.Ad("giant", 10**13, 1e6, width=1 + seed % 2)
        auction = dataclasses.replace(auction, ads=[*auction.ads, giant])
        assert_within_a_micro(auction)


@pytest.mark.parametrize("pricing", ["gsp", "vcg"])
def test_nearly_flat_curves_and_huge_bids_are_priced_exactly(pricing, sharing):
    for seed in range(100):
        auction, rng = random_auction(seed, pricing=pricing, **sharing), random.Random(seed)
        size = len(auction.page.single_multipliers)
        page = dataclasses.replace(
            auction.page,
            single_multipliers=[1 - square * 1e-9 for square in range(size)],
            double_multipliers=[1.7 - square * 1e-9 for square in range(size)],
            double_model=None,
        )
        ads = [dataclasses.replace(ad, bid_micros=rng.randrange(10**12)) for ad in auction.ads]
        assert_within_a_micro(dataclasses.replace(auction, page=page, ads=ads))


def assert_within_a_micro(auction):
    """At these scales the last bit of an input moves a price, so the oracle takes floats as is."""
    if auction.page.double_model == "sum_of_squares":
        auction = dataclasses.replace(
            auction, page=dataclasses.replace(auction.page, double_model="same_as_single")
        )
    result, oracle = auction.run(), Oracle(auction, exact=Fraction)
    layout = oracle.layout_of(result)
    assert oracle.efficiency - value(layout, oracle.bids) < 1e-9, auction
    for shown, exact in zip(result.placements, oracle.prices(layout), strict=True):
        assert -0.01 <= shown.price_micros - exact < 1.01, auction
