"""Auctions too large to search exhaustively, against an integer programme and 2^K enumeration."""

import dataclasses
import itertools

import pytest

import doublewide as dw
from benchmarks.alternatives import best_efficiency_by_highs
from benchmarks.hard_cases import Recipe, recipes
from tests.support.generate import random_auction, squares_of, with_bids
from tests.support.oracle import positions


def by_integer_programme(auction):
    reserve = auction.reserve_micros
    eligible = [ad for ad in auction.ads if ad.bid_micros >= max(reserve, ad.reserve_micros)]
    ads = [(ad.bid_micros * ad.ad_factor, ad.width, ad.product_id or ad.id) for ad in eligible]
    return best_efficiency_by_highs(ads, positions(auction.page, exact=float))


def test_efficiency_matches_an_integer_programme(sharing):
    for seed in range(15):
        auction = random_auction(seed, ads=60, squares=20, **sharing)
        expected = by_integer_programme(auction)
        assert auction.run().efficiency_micros == pytest.approx(expected, rel=1e-9), auction


@pytest.mark.parametrize("recipe", recipes(16), ids=lambda r: "-".join(map(str, vars(r).values())))
def test_hard_layouts_and_vcg_prices_match_an_integer_programme(recipe):
    recipe = dataclasses.replace(recipe, products=min(recipe.products, 30), pricing="vcg")
    auction = recipe.auction(24)
    result = auction.run()
    assert result.efficiency_micros == pytest.approx(by_integer_programme(auction), rel=1e-9)

    owner = auction.ads[result.placements[-1].ad_index].advertiser_id
    own = {i for i, ad in enumerate(auction.ads) if ad.advertiser_id == owner}
    shown = [p for p in result.placements if p.ad_index in own]
    others = result.efficiency_micros - sum(
        auction.ads[p.ad_index].bid_micros * p.click_rate for p in shown
    )
    owed = by_integer_programme(with_bids(auction, dict.fromkeys(own, 0))) - others
    rounding = sum(p.click_rate for p in shown)
    assert -1e-3 <= sum(p.price_micros * p.click_rate for p in shown) - owed <= rounding + 1e-3


def by_enumeration(auction):
    """The paper's section 5.1: the best of all combinations of widths."""
    ads = [dataclasses.replace(ad, product_id="") for ad in auction.ads]
    combinations = itertools.product(*zip(ads[::2], ads[1::2], strict=True))
    results = (dw.run_auction(auction.page, ads, pricing="first_price") for ads in combinations)
    return max(result.efficiency_micros for result in results)


def test_search_matches_enumeration_of_widths():
    for seed, recipe in enumerate(recipes(60, seed=1)):
        auction = dataclasses.replace(recipe, products=8).auction(6 + seed % 10, seed)
        expected = by_enumeration(auction)
        assert auction.run().efficiency_micros == pytest.approx(expected, rel=1e-12), recipe


def test_gsp_prices_of_hard_auctions_are_critical():
    for seed, recipe in enumerate(recipes(40, seed=2)):
        recipe = dataclasses.replace(recipe, products=25, pricing="gsp")
        auction = recipe.auction(24, seed)
        # Every ad its own bidder, so that nothing is withdrawn or lowered.
        ads = [dataclasses.replace(ad, advertiser_id=ad.id) for ad in auction.ads]
        result = dataclasses.replace(auction, ads=ads).run()
        layouts_only = dataclasses.replace(auction, pricing="first_price")
        for shown in result.placements[::4]:
            ad = auction.ads[shown.ad_index]

            def shortfall(bid, ad=ad, shown=shown, result=result, layouts_only=layouts_only):
                kept = result.efficiency_micros - (ad.bid_micros - bid) * shown.click_rate
                rerun = with_bids(layouts_only, {shown.ad_index: bid}).run()
                return rerun.efficiency_micros - kept, squares_of(rerun)

            assert shortfall(shown.price_micros)[0] < 1e-7, recipe
            if shown.price_micros > 2:
                gain, squares = shortfall(shown.price_micros - 2)
                assert gain > 1e-7 or squares != squares_of(result), recipe


def test_ties_at_48_squares_stay_well_inside_the_effort_limit():
    for seed, recipe in enumerate(recipes(150, seed=3)):
        result = recipe.auction(48, seed).run(max_effort=dw._native.DEFAULT_MAX_EFFORT // 10)
        assert result.placements, recipe


def test_a_page_that_the_relaxation_fills_with_half_a_double():
    """Sweeping alone passes the effort limit here."""
    auction = Recipe("close", "same", "falling", 1.5, 6, 35, 25, "gsp").auction(48, 9302)
    result = auction.run()
    assert result.efficiency_micros == pytest.approx(by_integer_programme(auction), rel=1e-9)


def test_effort_limit_refuses_repeatably_and_spares_the_neighbours():
    auction = Recipe("spread", "same", "falling", 2.0, 3, 60, 25, "gsp").auction(48)
    expected = auction.run()
    for _ in range(2):
        with pytest.raises(dw.AuctionError, match=r"ads: .*effort limit of 100000") as refusal:
            auction.run(max_effort=100_000)
        assert refusal.value.code == dw.ErrorCode.LIMIT_EXCEEDED
        assert auction.run() == expected


@pytest.mark.parametrize("pricing", dw.Pricing)
def test_shared_advertisers_alone_need_no_search(pricing):
    auction = random_auction(
        1, ads=200, squares=48, advertisers=True, pricing=pricing, explain=True
    )
    assert auction.run(max_effort=0) == auction.run()
