"""The documented rules for ties."""

import dataclasses
import itertools

import doublewide as dw
from tests.support.generate import random_auction
from tests.support.oracle import decimal


def layout(picture, ads, double=2):
    page = dw.Page.from_picture(
        picture, single_multipliers=[1] * 9, double_multipliers=[double] * 9
    )
    return [(shown.ad_id, shown.square) for shown in dw.run_auction(page, ads).placements]


def test_scores_that_differ_only_by_rounding_are_equal():
    assert 3_000_000 * 0.07 != 7_000_000 * 0.03
    ads = [dw.Ad("a", 3_000_000, 0.07), dw.Ad("b", 7_000_000, 0.03)]
    assert layout(".", ads) == [("a", 1)]
    assert layout(".", ads[::-1]) == [("b", 1)]


def test_one_micro_decides_at_the_highest_bid():
    assert layout(".", [dw.Ad("a", 10**13 - 1, 0.3), dw.Ad("b", 10**13, 0.3)]) == [("b", 1)]


def test_many_equal_ads_keep_their_order():
    ads = [dw.Ad(f"ad{n}", 5, 0.1) for n in range(5000)]
    assert layout("...", ads) == [("ad0", 1), ("ad1", 2), ("ad2", 3)]


def test_a_double_comes_before_a_single_and_a_single_before_a_gap():
    single, double = dw.Ad("single", 5, 1), dw.Ad("double", 5, 1, width=2)
    assert layout("....", [single, double]) == [("double", 1), ("single", 3)]
    assert layout("....", [double]) == [("double", 1)]


def test_a_product_that_ties_with_itself_fills_more_squares():
    ads = [dw.Ad("single", 5, 1, product_id="p"), dw.Ad("double", 5, 1, width=2, product_id="p")]
    assert layout("...", ads, double=1) == [("double", 1)]


def test_the_ad_listed_first_goes_first(sharing):
    for seed in range(400):
        auction = random_auction(seed, ads=20, squares=10, **sharing)
        auction = dataclasses.replace(auction, pricing="first_price", explain=True)
        result = auction.run()
        outbid = [loss.ad_index for loss in result.losses if loss.reason == "outbid"]
        shown = [placement.ad_index for placement in result.placements]

        def rank(index, ads=auction.ads):
            return -ads[index].bid_micros * decimal(ads[index].ad_factor), index

        for earlier, later in [
            *itertools.combinations(shown, 2),
            *itertools.product(shown, outbid),
        ]:
            if auction.ads[earlier].width == auction.ads[later].width:
                assert rank(earlier) < rank(later), auction
