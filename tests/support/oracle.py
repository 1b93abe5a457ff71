"""The auction rules, as they are written, in exact fractions. It shares nothing with the engine.

A layout is {ad index: Place}. Bids and reserves are per click, and an ad that is missing from a set
of bids is withdrawn. Every price follows from `best`, the best layout for a set of bids. `Oracle`
finds that by trying every layout, and `programme.Programme` with an integer programme.
"""

import functools
import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple


def decimal(number):
    """The number that was written, which a float only approximates."""
    return Fraction(repr(number))


class Place(NamedTuple):
    square: int
    width: int
    multiplier: Fraction
    cost: Fraction


def format_of(ad):
    return ad.format or ad.width


def places_of(page, exact=decimal):
    """{format: its places, by square}. Singles and doubles go by their widths, the rest by name."""
    runs = [range(first, last + 1) for first, last in page.intervals]
    available = enumerate(sorted(page.available_squares))
    for _, run in itertools.groupby(available, lambda s: (s[1] - s[0], (s[1] - 1) // page.columns)):
        runs.append([square for _, square in run])

    singles = [*map(exact, page.single_multipliers)]
    doubles = {
        None: [*map(exact, page.double_multipliers)],
        "same_as_single": singles,
        "sum_of_squares": [a + b for a, b in itertools.pairwise(singles)],
    }[page.double_model]
    curves = {1: (1, singles), 2: (2, doubles)}
    curves |= {f.name: (f.width, [*map(exact, f.multipliers)]) for f in page.formats}
    costs = [*map(exact, page.square_costs_micros)]
    return {
        format: sorted(
            Place(square, width, curve[square - 1], sum(costs[square - 1 : square - 1 + width]))
            for run in runs
            for square in run
            if curve and square + width - 1 in run and curve[square - 1]
        )
        for format, (width, curve) in curves.items()
    }


class Oracle:
    def __init__(self, auction, exact=decimal):
        self.auction, self.page, self.ads = auction, auction.page, auction.ads
        places = places_of(self.page, exact)
        self.places = [places[format_of(ad)] for ad in self.ads]
        self.factors = [exact(ad.ad_factor) for ad in self.ads]
        self.boosted = [exact(ad.ad_factor) * exact(ad.boost or 1) for ad in self.ads]
        self.events_per_click = [_events_per_click(ad, exact) for ad in self.ads]
        self.reserves = [max(auction.reserve_micros, ad.reserve_micros) for ad in self.ads]
        self.offers = [
            ad.bid_micros * n for ad, n in zip(self.ads, self.events_per_click, strict=True)
        ]
        self.bids = {
            i: bid
            for i, bid in enumerate(self.offers)
            if bid >= self.reserves[i] and bid * self.factors[i] and not self.ads[i].house
        }

    def product(self, i):
        return self.ads[i].product_id or i

    def bidder(self, i):
        ad = self.ads[i]
        return ("advertiser", ad.advertiser_id) if ad.advertiser_id else self.product(i)

    # What a layout may be, and what it is worth.

    def limits(self, i, place):
        """Every rule for layouts. Each is something that ad `i` uses there: {what: how many may}.

        An ad uses its squares and the gap after them, so that ads which are too close overlap.
        """
        ad, page, auction = self.ads[i], self.page, self.auction
        end = place.square + place.width + page.min_gap
        limits = {("square", square): 1 for square in range(place.square, end)}
        limits["product", self.product(i)] = 1
        limits["page", None] = page.max_ads
        if page.columns:
            limits["row", (place.square - 1) // page.columns] = page.max_ads_per_row
        if ad.advertiser_id:
            limits["advertiser", ad.advertiser_id] = auction.max_ads_per_advertiser
        if ad.group_id:
            limits["group", ad.group_id] = auction.max_ads_per_group
        return {what: most for what, most in limits.items() if most is not None}

    def obstacles(self, layout, i, place):
        """The kinds of rule that adding ad `i` to the layout there would break."""
        used = Counter(what for shown in layout.items() for what in self.limits(*shown))
        return {what[0] for what, most in self.limits(i, place).items() if used[what] >= most}

    def worth(self, i, place, bid):
        return bid * self.boosted[i] * place.multiplier - place.cost

    def value(self, layout, bids=None):
        return sum(self.worth(i, place, (bids or self.bids)[i]) for i, place in layout.items())

    def efficiency(self, layout):
        return sum(self.bids[i] * self.factors[i] * p.multiplier for i, p in layout.items())

    def layout_of(self, result):
        """The result's paying ads, which must make a layout that the rules allow."""
        squares = [shown.square for shown in result.placements]
        assert squares == sorted(set(squares))
        layout = {}
        for shown in result.placements:
            i = shown.ad_index
            if not self.ads[i].house:
                [place] = (place for place in self.places[i] if place.square == shown.square)
                assert i in self.bids
                assert not self.obstacles(layout, i, place)
                layout[i] = place
        return layout

    # The best layout.

    def best(self, bids):
        options, layouts = self._every_layout
        worths = [self.worth(i, place, bids[i]) if i in bids else None for i, place in options]
        # Whole numbers add far quicker than fractions.
        scale = math.lcm(*(worth.denominator for worth in worths if worth is not None))
        whole = {n: int(worth * scale) for n, worth in enumerate(worths) if worth is not None}
        allowed = filter(set(whole).issuperset, layouts)
        return dict(options[n] for n in max(allowed, key=lambda ns: sum(map(whole.get, ns))))

    def best_value(self, bids=None):
        bids = self.bids if bids is None else bids
        return self.value(self.best(bids), bids)

    def best_layouts(self, bids):
        options, layouts = self._every_layout
        best = self.best_value(bids)
        every = (dict(options[n] for n in layout) for layout in layouts)
        return [x for x in every if x.keys() <= bids.keys() and self.value(x, bids) == best]

    @functools.cached_property
    def _every_layout(self):
        """Each (ad, place), and each lawful layout as indices into those."""
        options = [(i, place) for i in self.bids for place in self.places[i]]
        options.sort(key=lambda option: option[1].square)
        limits = [self.limits(*option) for option in options]

        def extend(layout, used, candidates):
            yield layout
            full = {what for what, (count, most) in used.items() if count >= most}
            fitting = [n for n in candidates if full.isdisjoint(limits[n])]
            for k, n in enumerate(fitting, start=1):
                more = {w: (used.get(w, (0,))[0] + 1, most) for w, most in limits[n].items()}
                yield from extend((*layout, n), used | more, fitting[k:])

        return options, list(extend((), {}, [n for n, m in enumerate(limits) if all(m.values())]))

    # Prices.

    def prices(self, layout):
        """Unrounded prices in each ad's own unit, by ad index."""
        prices = {}
        for i in layout:
            if i not in prices:
                prices |= self.prices_of_bidder(layout, i)
        return prices

    def prices_of_bidder(self, layout, i):
        """Those of every shown ad of the bidder of ad `i`."""
        per_click = getattr(self, f"_{self.auction.pricing}")(layout, self._own(layout, i))
        return {j: price / self.events_per_click[j] for j, price in per_click.items()}

    def ranked(self, layout, i):
        """The shown ads of the format of ad `i`, from the best place to the worst."""
        same = (j for j in layout if format_of(self.ads[j]) == format_of(self.ads[i]))
        return sorted(same, key=lambda j: (-layout[j].multiplier, layout[j].square))

    def _own(self, ads, i):
        return [j for j in ads if self.bidder(j) == self.bidder(i)]

    def _first_price(self, layout, own):
        return {i: self.bids[i] for i in own}

    def _gsp(self, layout, own):
        return {i: bids[i] for i, bids in self.critical_bids(layout, own[0]).items()}

    _gsp_chosen_widths = _gsp

    def critical_bids(self, layout, i):
        """For each shown ad of the bidder of ad `i`: all bids, once it is down to its GSP price."""
        own = self._own(layout, i)
        at_cap = len(own) == self.auction.max_ads_per_advertiser and self.ads[i].advertiser_id
        products = {self.product(j) for j in own}
        withdrawn = {
            j
            for j in self._own(self.bids, i)
            if j not in layout
            and (self.auction.ignore_own_ads or at_cap or self.product(j) in products)
        }
        if self.auction.pricing == "gsp_chosen_widths":
            kept = {self.product(j): j for j in [*reversed(self.bids), *layout]}
            withdrawn |= set(self.bids) - set(kept.values())
        bids = {j: bid for j, bid in self.bids.items() if j not in withdrawn}

        priced = {}
        for visited in sorted(own, key=layout.get, reverse=True):
            ranked = self.ranked(layout, visited)
            i = next(j for j in reversed(ranked) if j in own and j not in priced)
            below = ranked[ranked.index(i) + 1 :][:1]
            scores = (bids[j] * self.boosted[j] / self.boosted[i] for j in below)
            # Of two places with one multiplier, a best layout may give the first to the worse ad.
            floor = min(max([self.reserves[i], *scores]), self.bids[i])
            bids = priced[i] = bids | {i: self._lowest_bid(layout, bids, i, floor)}
        return priced

    def _lowest_bid(self, layout, bids, i, bid):
        """The lowest bid for ad `i`, from `bid` up, at which no layout beats this one."""
        while True:
            bids = bids | {i: bid}
            rival = self.best(bids)
            lead = self.value(rival, bids) - self.value(layout, bids)
            lost = layout[i].multiplier - (rival[i].multiplier if i in rival else 0)
            if lead <= 0 or lost <= 0:
                return Fraction(bid)
            bid += lead / (lost * self.boosted[i])

    def at_reserves(self, layout, i):
        """All bids, with those of the bidder of ad `i` down to their reserves."""
        own = self._own(self.bids, i)
        stay = (j for j in own if j in layout or not self.auction.ignore_own_ads)
        others = {j: bid for j, bid in self.bids.items() if j not in own}
        return others | {j: self.reserves[j] for j in stay}

    def owed(self, layout, i):
        """What the bidder of ad `i` owes under VCG."""
        others = self.value(layout, self.bids | dict.fromkeys(self._own(layout, i), 0))
        return self.best_value(self.at_reserves(layout, i)) - others

    def _vcg(self, layout, own):
        rates = {i: self.boosted[i] * layout[i].multiplier for i in own}
        headroom = {i: self.bids[i] - self.reserves[i] for i in own}
        above = self.owed(layout, own[0]) - sum(self.reserves[i] * rates[i] for i in own)
        share = above and above / sum(headroom[i] * rates[i] for i in own)
        return {i: self.reserves[i] + share * headroom[i] for i in own}

    # What follows the auction.

    def with_house_ads(self, layout, before=None):
        """The layout once the house ads, or those listed before an index, have had their turns."""
        layout = dict(layout)
        for i, ad in enumerate(self.ads[:before]):
            if ad.house:
                free = (place for place in self.places[i] if not self.obstacles(layout, i, place))
                if place := max(free, key=lambda place: place.multiplier, default=None):
                    layout[i] = place
        return layout

    def loss_reason(self, layout, i):
        """The first that is true of unshown ad `i`."""
        house, places = self.ads[i].house, self.places[i]
        if house:
            layout = self.with_house_ads(layout, before=i)
        obstacles = [self.obstacles(layout, i, place) for place in places]
        everywhere = set().union(*obstacles) - {"square", "row"}
        free = [broken for broken in obstacles if "square" not in broken]
        truths = {
            "no_value": not house and not self.offers[i] * self.factors[i],
            "below_reserve": not house and self.offers[i] < self.reserves[i],
            "no_room": not places,
            "other_ad_of_product": "product" in everywhere,
            "advertiser_cap": "advertiser" in everywhere,
            "group_cap": "group" in everywhere,
            "square_cost": not house and all(self.worth(i, p, self.offers[i]) <= 0 for p in places),
            "row_cap": free and all("row" in broken for broken in free),
            "page_cap": free and "page" in everywhere,
        }
        otherwise = "no_room" if house else "outbid"
        return next((reason for reason, true in truths.items() if true), otherwise)


def _events_per_click(ad, exact):
    if ad.bid_unit == "conversion" and not ad.house:
        return exact(ad.conversion_rate)
    if ad.bid_unit == "thousand_views" and ad.ad_factor:
        return 1 / (1000 * exact(ad.ad_factor))
    return Fraction(1)
