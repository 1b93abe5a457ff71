"""Layouts and prices against exhaustive search in exact fractions, ties included."""

import dataclasses
import random
from fractions import Fraction

import pytest

import doublewide as dw
from tests.support.checks import assert_best, assert_prices
from tests.support.generate import random_auction, random_auctions, with_bids
from tests.support.oracle import Oracle

each_computed_price = pytest.mark.parametrize("pricing", ["gsp", "vcg"])


def assert_exact(auction):
    result, oracle = auction.run(), Oracle(auction)
    assert_prices(result, oracle.prices(assert_best(oracle, result)))


@pytest.mark.parametrize("pricing", dw.Pricing)
def test_layout_and_prices_follow_the_definitions(pricing, kind):
    for auction in random_auctions(100, pricing=pricing, **kind):
        assert_exact(auction)
    for auction in random_auctions(40, pricing=pricing, units=True, **kind):
        assert_exact(auction)


@pytest.mark.slow
@pytest.mark.parametrize("pricing", dw.Pricing)
def test_page_rules_and_controls_on_several_rows(pricing):
    everything = {"pages": True, "controls": True, "products": True, "advertisers": True}
    for auction in random_auctions(150, ads=8, squares=9, pricing=pricing, **everything):
        assert_exact(auction)


@each_computed_price
def test_noise_adds_no_micro_to_large_amounts(pricing, kind):
    for auction in random_auctions(40, pricing=pricing, **kind):
        costs = [round(cost * 10**4) for cost in auction.page.square_costs_micros]
        page = dataclasses.replace(auction.page, square_costs_micros=costs)
        bids = {i: ad.bid_micros * 10**4 for i, ad in enumerate(auction.ads)}
        assert_exact(with_bids(dataclasses.replace(auction, page=page), bids))


@each_computed_price
def test_small_ads_are_priced_exactly_beside_a_giant(pricing, kind):
    for seed in range(40):
        auction = random_auction(seed, pricing=pricing, **kind)
        giant = dw.Ad("giant", 10**13, 1e6, width=1 + seed % 2)
        assert_within_a_micro(dataclasses.replace(auction, ads=[*auction.ads, giant]))


@each_computed_price
def test_nearly_flat_curves_and_huge_bids_are_priced_exactly(pricing, kind):
    for seed in range(40):
        auction, rng = random_auction(seed, pricing=pricing, **kind), random.Random(seed)
        steps = list(range(len(auction.page.single_multipliers)))
        if "pages" in kind:
            rng.shuffle(steps)
        page = dataclasses.replace(
            auction.page,
            single_multipliers=[1 - step * 1e-9 for step in steps],
            double_multipliers=[1.7 - step * 1e-9 for step in steps],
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
    assert oracle.best_value() - oracle.value(layout) < 1e-9, auction
    charged = {shown.ad_index: shown.price_micros for shown in result.placements}
    for i, exact in oracle.prices(layout).items():
        assert -0.01 <= charged[i] - exact < 1.01, auction
