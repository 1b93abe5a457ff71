"""VCG under misreports: none pays, except in the ways that the auction rules list."""

import dataclasses
import random

import pytest

import doublewide as dw
from tests.support.generate import random_auctions, with_bids
from tests.support.oracle import Oracle

ONE_SQUARE = dw.Page.from_picture(".", single_multipliers=[1])


def profit(auction, own, lies):
    """What the ads with these indices earn their owner, if the auction's bids are its values."""
    shown = (p for p in with_bids(auction, lies).run().placements if p.ad_index in own)
    return sum((auction.ads[p.ad_index].bid_micros - p.price_micros) * p.click_rate for p in shown)


def gains(auction, rng):
    """What some random misreports of its eligible ads' bids gain one bidder."""
    oracle = Oracle(auction)
    if not oracle.bids:
        return []
    liar = oracle.bidder(rng.choice(list(oracle.bids)))
    own = [i for i in oracle.bids if oracle.bidder(i) == liar]
    ads = [
        dataclasses.replace(ad, boost=auction.ads[own[0]].boost) if i in own else ad
        for i, ad in enumerate(auction.ads)
    ]
    auction = dataclasses.replace(auction, ads=ads)

    def lie(i):
        times = rng.choice([0, 1, 50, rng.uniform(0, 2.5), rng.uniform(0, 2.5)])
        return max(oracle.reserves[i], 1, round(ads[i].bid_micros * times))

    truthful = profit(auction, own, {})
    assert truthful >= 0
    return [profit(auction, own, {i: lie(i) for i in own}) - truthful for _ in range(12)]


def test_no_bidder_with_one_boost_gains_by_misreporting(kind):
    rng = random.Random(0)
    for auction in random_auctions(100, ads=12, pricing="vcg", ignore_own_ads=False, **kind):
        # Rounding up costs under a micro a click.
        assert max(gains(auction, rng), default=0) <= 1


def test_a_bidder_may_gain_from_an_approximate_result():
    rng, hurried = random.Random(0), {"max_effort": 1, "best_effort": True}
    auctions = random_auctions(100, ads=12, products=True, pricing="vcg", **hurried)
    assert any(gain > 1000 for auction in auctions for gain in gains(auction, rng))


def ad(id, bid, factor=1, **more):
    return dw.Ad(id, dw.micros(bid), factor, **{"advertiser_id": "liar"} | more)


RIVAL = ad("rival", "1.01", advertiser_id="rival")
RESERVE = {"reserve_micros": dw.micros("1")}


@pytest.mark.parametrize(
    ("ads", "rules", "lie", "gain"),
    [
        pytest.param(
            [ad("common", "1", 0.05), ad("rare", "10", 0.01)],
            RESERVE,
            "0",
            "0.04",
            id="withdrawing-an-ad-that-would-win-at-the-reserve",
        ),
        pytest.param(
            [ad("common", "2.50", 0.05), ad("rare", "10", 0.01)],
            RESERVE | {"ignore_own_ads": True},
            "1",
            "0.015",
            id="ignore-own-ads",
        ),
        pytest.param(
            [ad("liked", "2", boost=4), ad("plain", "5"), RIVAL],
            {},
            "0.01",
            "2.2425",
            id="unequal-boosts-within-one-bidder",
        ),
        pytest.param(
            [ad("a", "3"), RIVAL],
            {"price_increment_micros": dw.micros("1")},
            "1.02",
            "0.98",
            id="the-increment-stops-at-the-bid",
        ),
    ],
)
def test_misreporting_the_first_ad_pays(ads, rules, lie, gain):
    auction = dw.Auction(ONE_SQUARE, ads, pricing="vcg", **rules)
    own = [i for i, ad in enumerate(ads) if ad.advertiser_id == "liar"]
    gained = profit(auction, own, {0: dw.micros(lie)}) - profit(auction, own, {})
    assert gained == pytest.approx(dw.micros(gain))


def test_bidding_under_two_names_pays():
    page = dw.Page.from_picture("..", single_multipliers=[1, 1], double_multipliers=[1])
    rival = ad("wide", "10", width=2, advertiser_id="rival")

    def bill(second_name):
        ads = [ad("a", "12"), ad("b", "12", advertiser_id=second_name), rival]
        return dw.run_auction(page, ads, pricing="vcg").revenue_micros

    assert (bill("liar"), bill("alias")) == (dw.micros("10"), 0)
