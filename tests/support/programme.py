"""The oracle for auctions of real sizes: HiGHS finds each best layout, as an integer programme."""

from collections import defaultdict

import numpy as np
from scipy import optimize, sparse

from tests.support.oracle import Oracle, format_of


class Programme(Oracle):
    """One yes-or-no variable for each ad on each place, and one constraint for each limit."""

    def best(self, bids):
        options = [(i, place) for i in self._contenders(bids) for place in self.places[i]]
        if not options:
            return {}
        rows, most, cells = {}, [], []
        for column, option in enumerate(options):
            for what, limit in self.limits(*option).items():
                if what not in rows:
                    rows[what] = len(most)
                    most.append(limit)
                cells.append((rows[what], column))
        uses = sparse.coo_array((np.ones(len(cells)), tuple(np.transpose(cells))))
        solution = optimize.milp(
            [-float(self.worth(i, place, bids[i])) for i, place in options],
            integrality=1,
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(uses, ub=most),
            options={"mip_rel_gap": 0},
        )
        assert solution.success, solution.message
        return dict(options[n] for n in np.flatnonzero(solution.x > 0.5))

    def _contenders(self, bids):
        """Of ads under the same caps, only as many products of a format as fit can matter."""
        auction, page = self.auction, self.page
        squares = len(page.available_squares) + sum(b - a + 1 for a, b in page.intervals)
        room = squares if page.max_ads is None else min(squares, page.max_ads)
        better = defaultdict(set)
        for i in sorted(bids, key=lambda i: -bids[i] * self.boosted[i]):
            ad = self.ads[i]
            products = better[
                format_of(ad),
                auction.max_ads_per_advertiser is not None and ad.advertiser_id,
                auction.max_ads_per_group is not None and ad.group_id,
            ]
            if len(products) < room:
                products.add(self.product(i))
                yield i
