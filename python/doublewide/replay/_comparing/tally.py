"""Totals over auctions, and paired intervals between scenarios."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from fractions import Fraction
from typing import Any, Self

import numpy as np
import pyarrow as pa

from doublewide.replay._comparing.scenarios import Scenario
from doublewide.replay._comparing.sums import Floats, Fractions, Ledger, amounts_in, exact_sums
from doublewide.replay._results import Totals

CONFIDENCE = 0.95

_MEASURES = {total.name: total.type for total in fields(Totals) if total.name != "auctions"}
_DERIVED = ["mean_price_micros", "fill_rate", "double_wide_share", "net_revenue_micros"]
# For each comparison: the measure that changes, and the baseline's measure that it is a share of.
_COMPARED = {
    "revenue": ("revenue_micros", "revenue_micros"),
    "efficiency": ("efficiency_micros", "efficiency_micros"),
    "clicks": ("clicks", "clicks"),
    "fill_rate": ("filled_squares", "available_squares"),
    "net_revenue": ("net_revenue_micros", "net_revenue_micros"),
}
_COUNTS = {"ads", "available", "filled"}
# Where every auction has its own, a column holds nothing to tell its type by.
_RULE_TYPES = {"pricing": pa.string(), "reserve_micros": pa.int64(), "max_ads": pa.int64()}
# These came later, and go last so that the others keep their positions.
_LAST_COLUMNS = ("scenario", "kind", "max_ads", "cost_", "approximate", "net_revenue_")


@dataclass(frozen=True)
class Tally:
    """Exact sums over some auctions. `Tally()` is that of none, and scenario 0 is the baseline.

    Tallies pickle, and add up with `+` to the same digits however the auctions were shared out.
    """

    auctions: int = 0
    baseline: Fractions | int = 0  # by measure
    # The rest covers only the auctions that every scenario accepts.
    pairs: int = 0
    sums: Fractions | int = 0  # by measure and scenario
    moments: Fractions | int = 0  # by moment, comparison and scenario
    by_advertiser: Ledger = field(default_factory=Ledger)
    by_square: Ledger = field(default_factory=Ledger)

    @classmethod
    def of(
        cls, scenarios: int, measures: pa.Table, advertisers: pa.Table, squares: pa.Table
    ) -> Self:
        """`measures` has one row per auction and scenario, all NaN where that was refused."""
        values: Floats = np.stack([measures[name].to_numpy() for name in _MEASURES])
        values = values.reshape(len(_MEASURES), -1, scenarios).transpose(0, 2, 1)
        auctions, baseline = values.shape[-1], exact_sums(values[:, 0])
        if scenarios == 1:
            return cls(auctions, baseline)
        paired = values[..., ~np.isnan(values[0]).any(axis=0)]
        named = dict(zip(_MEASURES, paired, strict=True))
        named["net_revenue_micros"] = named["revenue_micros"] - named["cost_micros"]
        change = np.stack([named[name] - named[name][0] for name, _ in _COMPARED.values()])
        base = np.stack([named[name][:1] for _, name in _COMPARED.values()])
        moments = map(exact_sums, (change, base, change * change, change * base, base * base))
        return cls(
            auctions,
            baseline,
            paired.shape[-1],
            exact_sums(paired),
            np.stack(np.broadcast_arrays(*moments)),
            Ledger((advertisers,)),
            Ledger((squares,)),
        )

    def __add__(self, other: Self) -> Self:
        names = (part.name for part in fields(self))
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))

    def totals(self) -> Totals:
        return _totals(self.auctions, np.broadcast_to(self.baseline, len(_MEASURES)))

    def comparisons(self, scenarios: Sequence[Scenario]) -> pa.Table:
        """One row per scenario, with its changes from the baseline."""
        sums, moments = np.asarray(self.sums), np.asarray(self.moments)
        rows = []
        for index, scenario in enumerate(scenarios):
            totals = _totals(self.pairs, sums[:, index])
            row: dict[str, Any] = {
                "pricing": scenario.rule("pricing"),
                "reserve_micros": scenario.rule("reserve_micros"),
                "double_wide": "double" not in scenario.without,
                "scenario": scenario.name,
                "kind": scenario.kind,
                "max_ads": scenario.rule("max_ads"),
            }
            row |= asdict(totals) | {name: getattr(totals, name) for name in _DERIVED}
            for name, own in zip(_COMPARED, moments[..., index].T, strict=True):
                row[f"{name}_change"], row[f"{name}_margin"] = _interval(self.pairs, *own)
            rows.append(row)
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        names = sorted(columns, key=lambda name: name.startswith(_LAST_COLUMNS))
        return pa.table({name: pa.array(columns[name], _RULE_TYPES.get(name)) for name in names})

    def advertisers(self, scenarios: Sequence[Scenario]) -> pa.Table:
        return _in_plain_types(self.by_advertiser, scenarios)

    def squares(self, scenarios: Sequence[Scenario]) -> pa.Table:
        return _in_plain_types(self.by_square, scenarios)


def _interval(pairs: int, *moments: Fraction) -> tuple[float, float]:
    """Give a total change as a share of its total base, and half its interval's width.

    The base varies from sample to sample too, so the interval is the ratio estimator's:
    Student's t on each auction's `change - share * base`.
    """
    # scipy takes longer to load than a small replay takes to run.
    from scipy.special import stdtrit

    change, base, change_squared, product, base_squared = moments
    if base <= 0:
        return math.nan, math.nan
    share = change / base
    if pairs < 2:
        return float(share), math.nan
    residual = max(change_squared - 2 * share * product + share**2 * base_squared, Fraction(0))
    quantile = float(stdtrit(pairs - 1, (1 + CONFIDENCE) / 2))
    return float(share), quantile * math.sqrt(residual * pairs / (pairs - 1)) / base


def _totals(auctions: int, sums: Fractions) -> Totals:
    values = zip(_MEASURES.items(), sums, strict=True)
    typed: dict[str, Any] = {
        name: (int if t is int else float)(value) for (name, t), value in values
    }
    return Totals(auctions=auctions, **typed)


def _in_plain_types(ledger: Ledger, scenarios: Sequence[Scenario]) -> pa.Table:
    """Sort a ledger, name its scenarios, and turn its decimals into counts and floats."""
    table = ledger.summed()
    sums = amounts_in(table)
    keys = [name for name in table.column_names if name not in ("scenario", *sums)]
    table = table.sort_by([(name, "ascending") for name in ("scenario", *keys)])
    columns = {"scenario": pa.array([one.name for one in scenarios]).take(table["scenario"])}
    columns |= {name: table[name] for name in keys}
    columns |= {n: table[n].cast(pa.int64() if n in _COUNTS else pa.float64()) for n in sums}
    return pa.table(columns)
