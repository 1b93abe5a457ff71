"""A what-if's comparisons, sorted by the questions that they answer."""

import itertools
from collections.abc import Iterable
from operator import itemgetter
from typing import NamedTuple

from doublewide.replay._comparing.scenarios import Kind
from doublewide.replay._reporting.wording import Comparison
from doublewide.replay._results import LogResult

PER_PAGE_VIEWS = 1_000
# Sums of the same prices can differ in their last digits when the ads stand in other places.
_ROUNDING = 1e-12


class FurtherAd(NamedTuple):
    """What raising the cap to allow the ads `first` to `last` adds, per thousand page views."""

    first: int
    last: int
    revenue_micros: float
    cost_micros: float


class Study:
    """Scenarios are ranked by net revenue, which is revenue itself where squares cost nothing."""

    def __init__(self, result: LogResult) -> None:
        assert result.comparisons is not None
        assert result.ad_loads is not None
        self.rows: list[Comparison] = result.comparisons.to_pylist() + result.ad_loads.to_pylist()
        self.baseline = self.rows[0]
        self.has_costs = any(row["cost_micros"] for row in self.rows)
        self.measure = "net revenue" if self.has_costs else "revenue"
        self.ad_loads = self.of_kind(Kind.AD_LOAD)
        self.reserves = self.of_kind(Kind.RESERVE)
        if self.reserves and self.baseline["reserve_micros"] is not None:
            self.reserves = sorted(
                [self.baseline, *self.reserves], key=itemgetter("reserve_micros")
            )
        self.best_reserve = self._best(self.reserves)
        self.best_ad_load = self._best(self.ad_loads)

    def of_kind(self, *kinds: Kind) -> list[Comparison]:
        return [row for kind in kinds for row in self.rows if row["kind"] == kind]

    def gain_micros(self, row: Comparison) -> float:
        gain: float = row["net_revenue_micros"] - self.baseline["net_revenue_micros"]
        return gain if abs(gain) > _ROUNDING * self.baseline["revenue_micros"] else 0.0

    def is_best(self, row: Comparison) -> bool:
        return row is self.best_reserve or row is self.best_ad_load

    def changes_nothing(self, row: Comparison) -> bool:
        measures = ("revenue_micros", "efficiency_micros", "clicks", "cost_micros")
        return all(row[name] == self.baseline[name] for name in measures)

    def may_be_chance(self, row: Comparison) -> bool:
        return bool(abs(row["net_revenue_change"]) <= row["net_revenue_margin"])

    def takes_up_first_price(self, row: Comparison) -> bool:
        return bool(row["pricing"] == "first_price" != self.baseline["pricing"])

    def highlights(self) -> list[Comparison]:
        """Every scenario but the sweeps, of which only the best, if it beats the baseline."""
        best = filter(None, (self.best_reserve, self.best_ad_load))
        gains = [row for row in best if self.gain_micros(row) > 0]
        # Records are tried under every pricing rule, their own included.
        pricing = [row for row in self.of_kind(Kind.PRICING) if not self.changes_nothing(row)]
        return self.of_kind(Kind.NAMED) + gains + self.of_kind(Kind.FORMAT) + pricing

    def further_ads(self) -> list[FurtherAd]:
        scale = PER_PAGE_VIEWS / max(self.baseline["auctions"], 1)
        return [
            FurtherAd(
                fewer["max_ads"] + 1,
                more["max_ads"],
                *(scale * (more[name] - fewer[name]) for name in ("revenue_micros", "cost_micros")),
            )
            for fewer, more in itertools.pairwise(self.ad_loads)
        ]

    def _best(self, sweep: Iterable[Comparison]) -> Comparison | None:
        """Among equals the baseline, and else the first: the lowest reserve or the fewest ads."""
        if not self.baseline["auctions"]:
            return None
        return max(sweep, key=lambda r: (self.gain_micros(r), r is self.baseline), default=None)
