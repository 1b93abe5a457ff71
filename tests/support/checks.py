"""Holds a result to an oracle. Each check takes the oracle of the auction that gave the result."""

import math
from fractions import Fraction

import pytest

from tests.support.oracle import format_of

# The documented margin within which a price counts as the whole micro below it.
NOISE = Fraction(1, 1000)


def about(amount):
    return pytest.approx(amount, rel=1e-12, abs=1e-6)


def assert_lawful(oracle, result):
    """What holds even of an approximate result: every rule is kept, and the totals add up."""
    page, layout = oracle.page, oracle.layout_of(result)
    filled = oracle.with_house_ads(layout)
    assert {p.ad_index: p.square for p in result.placements} == {
        i: place.square for i, place in filled.items()
    }

    revenue = 0
    for shown in result.placements:
        i = shown.ad_index
        ad, place = oracle.ads[i], filled[i]
        assert (shown.ad_id, shown.format, shown.house) == (ad.id, ad.format, ad.house)
        assert shown.width == place.width
        assert shown.click_rate == pytest.approx(oracle.factors[i] * place.multiplier, rel=1e-12)
        if page.columns:
            assert (shown.row - 1, shown.column - 1) == divmod(shown.square - 1, page.columns)
        if ad.house:
            assert shown.price_micros == 0
        else:
            per_click = shown.price_micros * oracle.events_per_click[i]
            assert oracle.reserves[i] <= per_click <= oracle.bids[i]
            revenue += per_click * oracle.factors[i] * place.multiplier

    assert result.revenue_micros == about(revenue)
    assert result.efficiency_micros == about(oracle.efficiency(layout))
    has_net_value = page.square_costs_micros or any(ad.boost for ad in oracle.ads)
    assert result.net_value_micros == (about(oracle.value(layout)) if has_net_value else None)

    available = {*page.available_squares, *(s for a, b in page.intervals for s in range(a, b + 1))}
    covered = {place.square + k for place in filled.values() for k in range(place.width)}
    assert list(result.empty_squares) == sorted(available - covered)
    return layout


def assert_best(oracle, result):
    layout = assert_lawful(oracle, result)
    assert (result.approximate, result.value_bound_micros) == (False, None)
    assert oracle.value(layout) >= oracle.best_value()
    return layout


def assert_prices(result, exact_prices):
    charged = {shown.ad_index: shown.price_micros for shown in result.placements}
    for i, exact in exact_prices.items():
        assert charged[i] in (math.ceil(exact), math.ceil(exact - NOISE)), i


def assert_losses_explained(oracle, result):
    layout = oracle.layout_of(result)
    unshown = set(range(len(oracle.ads))) - {shown.ad_index for shown in result.placements}
    assert [loss.ad_index for loss in result.losses] == sorted(unshown)
    for loss in result.losses:
        i, shortfall = loss.ad_index, loss.shortfall
        assert loss.ad_id == oracle.ads[i].id
        assert loss.reason == oracle.loss_reason(layout, i), i
        assert (shortfall is not None) == (loss.reason == "below_reserve")
        if shortfall:
            assert shortfall.bid_per_click_micros == about(oracle.offers[i])
            assert shortfall.reserve_micros == oracle.reserves[i]
            assert shortfall.is_own_reserve == (oracle.reserves[i] > oracle.auction.reserve_micros)


def assert_prices_explained(oracle, result):
    layout = oracle.layout_of(result)
    for shown in result.placements:
        i, why = shown.ad_index, shown.explanation
        assert (why.next_ad_index is not None) == (why.cause == "next_ad")
        if shown.house:
            assert why.cause == "house"
        elif oracle.auction.pricing == "first_price":
            assert why.cause == "own_bid"
        elif oracle.auction.pricing == "vcg":
            assert why.displaced_value_micros == about(oracle.owed(layout, i))
            assert why.cause in _vcg_causes(oracle, layout, i), i
        else:
            assert why.displaced_value_micros is None
            assert (why.cause, why.next_ad_index) in _gsp_causes(oracle, layout, i), i
            assert why.cause != "next_ad" or why.next_ad_id == oracle.ads[why.next_ad_index].id


def _vcg_causes(oracle, layout, i):
    if oracle.prices_of_bidder(layout, i)[i] * oracle.events_per_click[i] == oracle.reserves[i]:
        return {"reserve"}
    bids = oracle.at_reserves(layout, i)
    return {
        "square_cost" if _wins_by_costs(oracle, rival, layout, bids) else "displaced_value"
        for rival in oracle.best_layouts(bids)
    }


def _gsp_causes(oracle, layout, i):
    """Each (cause, next ad) that comes to exactly the price. Several may."""
    bids = oracle.critical_bids(layout, i)[i]
    if bids[i] == oracle.reserves[i]:
        return {("reserve", None)}
    scores = {
        j: bid * oracle.boosted[j]
        for j, bid in bids.items()
        if j != i and format_of(oracle.ads[j]) == format_of(oracle.ads[i])
    }
    causes = {("next_ad", j) for j, score in scores.items() if score == bids[i] * oracle.boosted[i]}
    for rival in oracle.best_layouts(bids):
        if i not in rival or rival[i].multiplier < layout[i].multiplier:
            if _cost(rival) < _cost(layout):
                causes.add(("square_cost", None))
            if not _wins_by_costs(oracle, rival, layout, bids | {i: oracle.reserves[i]}):
                causes.add(("rival_layout", None))
    return causes


def _cost(layout):
    return sum(place.cost for place in layout.values())


def _wins_by_costs(oracle, rival, layout, bids):
    """Whether the rival's whole lead over the layout is in the costs that it saves."""
    saving = _cost(layout) - _cost(rival)
    return 0 < saving >= oracle.value(rival, bids) - oracle.value(layout, bids)
