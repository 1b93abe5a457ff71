"""The auction rules by exhaustive search in exact fractions. It shares nothing with the engine."""

from fractions import Fraction


def decimal(number):
    """The number that was written, which a float only approximates."""
    return Fraction(repr(number))


def positions(page, exact=decimal):
    """{(square, width): multiplier} for every place where an ad may stand."""
    free = set(page.available_squares)
    pairs = {s for s in free if s + 1 in free and s % page.columns}
    for first, last in page.intervals:
        free |= set(range(first, last + 1))
        pairs |= set(range(first, last))
    single = [None, *map(exact, page.single_multipliers)]
    found = {(square, 1): single[square] for square in free}
    for square in pairs:
        if page.double_model == "same_as_single":
            found[square, 2] = single[square]
        elif page.double_model == "sum_of_squares":
            found[square, 2] = single[square] + single[square + 1]
        elif page.double_multipliers:
            found[square, 2] = exact(page.double_multipliers[square - 1])
    return {place: multiplier for place, multiplier in found.items() if multiplier}


class Oracle:
    """A layout is {ad index: click rate}; bids and reserves are per click."""

    def __init__(self, auction, exact=decimal):
        self.auction, self.ads = auction, auction.ads
        self.places = positions(auction.page, exact)
        self.factors = [exact(ad.ad_factor) for ad in self.ads]
        self.events_per_click = [self._events_per_click(ad, exact) for ad in self.ads]
        self.reserves = [max(auction.reserve_micros, ad.reserve_micros) for ad in self.ads]
        bids = (ad.bid_micros * n for ad, n in zip(self.ads, self.events_per_click, strict=True))
        self.bids = {
            i: bid
            for i, bid in enumerate(bids)
            if bid >= self.reserves[i] and bid * self.factors[i]
        }
        self.layouts = list(self._extend({}, 1))
        self.efficiency = max(value(layout, self.bids) for layout in self.layouts)

    @staticmethod
    def _events_per_click(ad, exact):
        if ad.bid_unit == "conversion":
            return exact(ad.conversion_rate)
        if ad.bid_unit == "thousand_views" and ad.ad_factor:
            return 1 / (1000 * exact(ad.ad_factor))
        return Fraction(1)

    def product(self, i):
        return self.ads[i].product_id or i

    def bidder(self, i):
        ad = self.ads[i]
        return ("advertiser", ad.advertiser_id) if ad.advertiser_id else self.product(i)

    def _extend(self, layout, first_free):
        yield layout
        shown = {self.product(i) for i in layout}
        for (square, width), multiplier in self.places.items():
            for i in self.bids if square >= first_free else ():
                if self.ads[i].width == width and self.product(i) not in shown:
                    yield from self._extend(
                        layout | {i: self.factors[i] * multiplier}, square + width
                    )

    def layout_of(self, result):
        """The result's layout, which must be one that the rules allow."""
        covered = [p.square + k for p in result.placements for k in range(p.width)]
        assert covered == sorted(set(covered))
        layout = {
            p.ad_index: self.factors[p.ad_index] * self.places[p.square, self.ads[p.ad_index].width]
            for p in result.placements
        }
        assert len(layout) == len(result.placements)
        assert layout in self.layouts
        return layout

    def prices(self, layout):
        """Unrounded prices in each ad's own unit, for a layout listed by square."""
        rule = getattr(self, f"_{self.auction.pricing}")
        per_click = {}
        for bidder in {self.bidder(i) for i in layout}:
            per_click |= rule(layout, [i for i in layout if self.bidder(i) == bidder])
        return [per_click[i] / self.events_per_click[i] for i in layout]

    def _first_price(self, layout, own):
        return {i: self.bids[i] for i in own}

    def _gsp(self, layout, own, withdrawn=frozenset()):
        products = {self.product(i) for i in own}
        withdrawn = withdrawn | {
            i
            for i in self.bids
            if i not in layout
            and self.bidder(i) == self.bidder(own[0])
            and self.product(i) in products
        }
        rivals = [rival for rival in self.layouts if withdrawn.isdisjoint(rival)]
        bids, order = dict(self.bids), list(layout)
        for i in reversed(own):
            later = [
                j for j in order[order.index(i) + 1 :] if self.ads[j].width == self.ads[i].width
            ]
            terms = [
                self.reserves[i],
                *(bids[j] * self.factors[j] / self.factors[i] for j in later[:1]),
            ]
            bids[i] = 0
            rest = value(layout, bids)
            terms += (
                (value(rival, bids) - rest) / (layout[i] - rival.get(i, 0))
                for rival in rivals
                if rival.get(i, 0) < layout[i]
            )
            bids[i] = max(terms)
        return {i: bids[i] for i in own}

    def _gsp_chosen_widths(self, layout, own):
        kept = {self.product(i): i for i in [*reversed(self.bids), *layout]}
        return self._gsp(layout, own, set(self.bids) - set(kept.values()))

    def owed(self, layout, i):
        """What the bidder of ad `i` owes under VCG."""
        own = [j for j in self.bids if self.bidder(j) == self.bidder(i)]
        at_reserves = self.bids | {j: self.reserves[j] for j in own}
        others = value(layout, self.bids | dict.fromkeys(own, 0))
        return max(value(rival, at_reserves) for rival in self.layouts) - others

    def _vcg(self, layout, own):
        headroom = {i: self.bids[i] - self.reserves[i] for i in own}
        above = self.owed(layout, own[0]) - sum(self.reserves[i] * layout[i] for i in own)
        share = above and above / sum(headroom[i] * layout[i] for i in own)
        return {i: self.reserves[i] + share * headroom[i] for i in own}


def value(layout, bids):
    return sum(bids[i] * click_rate for i, click_rate in layout.items())
