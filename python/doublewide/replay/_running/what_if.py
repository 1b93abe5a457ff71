"""Choosing the scenarios of a what-if: the user's own, and those that every what-if runs."""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from doublewide._files.names import suggestion
from doublewide._money import format_micros
from doublewide._native import MAX_MICROS, MAX_SQUARES
from doublewide._pricing import Pricing
from doublewide._text import printable, quoted
from doublewide.replay._comparing.scenarios import BUILT_IN_FORMATS, Kind, Scenario
from doublewide.replay._reporting.amounts import round_step
from doublewide.replay._reporting.wording import PRICING_NAMES, cap_name, without_name
from doublewide.replay._running.job import Job
from doublewide.v1 import auction_pb2

AUCTIONS_THAT_PLAN = 200
MAX_SWEEP = 100

_RESERVE_STEPS = 10
_AD_LOAD_STEPS = 12
_CENT_MICROS = 10_000
_COMPARED_PRICING = (Pricing.GSP, Pricing.VCG, Pricing.FIRST_PRICE)
_RECORDED_AUCTION = "auction"


@dataclass(frozen=True)
class WhatIf:
    """What the user asked to compare. A sweep of `None` is chosen from the log."""

    named: Sequence[Scenario]
    reserves_micros: Sequence[int] | None
    ad_loads: Sequence[int] | None

    @classmethod
    def checked(
        cls,
        baseline: Scenario,
        named: Sequence[Scenario],
        reserves_micros: Iterable[int] | None,
        ad_loads: Iterable[int] | None,
    ) -> Self:
        """Refuse a bad sweep before the log is read."""
        reserves = _checked_sweep(baseline, "reserve_micros", reserves_micros)
        return cls(named, reserves, _checked_sweep(baseline, "max_ads", ad_loads))

    def plan(self, job: Job, first_rows: pa.Table, threads: int | None) -> Job:
        """Add the scenarios to a job that has only its baseline. Each changes one thing."""
        [baseline] = job.scenarios
        rows = _first_auctions(first_rows)
        pages = _pages(baseline, rows)
        reserves, ad_loads = self.reserves_micros, self.ad_loads
        if reserves is None:
            reserves = _choose_reserves(baseline, rows, threads)
        if ad_loads is None:
            ad_loads = _choose_ad_loads(baseline, pages, rows, threads)

        formats = ["double", *(f.name for page in pages for f in page.formats if f.multipliers)]
        usual = [
            replace(baseline.changed(without_name(name), Kind.FORMAT), without=(name,))
            for name in dict.fromkeys(formats)
        ]
        usual += [
            baseline.changed(PRICING_NAMES[rule], Kind.PRICING, pricing=rule)
            for rule in _COMPARED_PRICING
            if rule != baseline.rule("pricing")
        ]
        usual += [
            baseline.changed(f"Reserve {format_micros(least)}", Kind.RESERVE, reserve_micros=least)
            for least in reserves
            if least != baseline.rule("reserve_micros")
        ]
        usual += [baseline.changed(cap_name(cap), Kind.AD_LOAD, max_ads=cap) for cap in ad_loads]
        return Job(_named_apart([baseline, *self.named, *usual]))


def notes_on_unseen_formats(planned: Job) -> Iterator[str]:
    """A format that the first records lack may be misspelt or may come later: it is no error."""
    if planned.scenarios[0].pages is not None:
        return
    usual = (name for it in planned.scenarios if it.kind is Kind.FORMAT for name in it.without)
    seen = dict.fromkeys([*BUILT_IN_FORMATS, *usual])
    for scenario in planned.scenarios:
        for unseen in (name for name in scenario.without if name not in seen):
            yield (
                f"scenario {quoted(scenario.name)}: without: no page of the first auctions has "
                f"the format {quoted(unseen)}: {printable(suggestion(unseen, seen))}"
            )


def _checked_sweep(baseline: Scenario, rule: str, given: Iterable[int] | None) -> list[int] | None:
    if given is None:
        return None
    values = list(itertools.islice(given, MAX_SWEEP + 1))
    if len(values) > MAX_SWEEP:
        raise ValueError(f"a sweep of {rule} is limited to {MAX_SWEEP} values")
    for value in values:
        baseline.changed("", Kind.NAMED, **{rule: value}).checked()
    return sorted(set(map(operator.index, values)))


def _first_auctions(rows: pa.Table) -> pa.Table:
    if _RECORDED_AUCTION in rows.column_names:
        return rows[:AUCTIONS_THAT_PLAN]
    ids = pc.unique(rows["auction_id"])[:AUCTIONS_THAT_PLAN]
    return rows.filter(pc.is_in(rows["auction_id"], ids))


def _pages(baseline: Scenario, rows: pa.Table) -> list[Any]:
    """The pages that these auctions can have, as `Page` objects or messages."""
    if baseline.pages is not None:
        return list(baseline.pages_by_path().values())
    messages = rows[_RECORDED_AUCTION].to_pylist()
    return [auction_pb2.Auction.FromString(message).page for message in messages]


def _probe(
    baseline: Scenario, rules: Mapping[str, object], rows: pa.Table, threads: int | None
) -> pa.Table:
    """Measure each auction under first price, which is the quickest way to find its layout."""
    probe = baseline.changed("", Kind.NAMED, pricing=Pricing.FIRST_PRICE, **rules)
    return Job([probe]).measure(rows, threads)


def _choose_reserves(baseline: Scenario, rows: pa.Table, threads: int | None) -> list[int]:
    """Go in round steps up to where a reserve turns away most winners."""
    measures = _probe(baseline, {"reserve_micros": 0}, rows, threads)
    value, clicks = (measures[name].to_numpy() for name in ("efficiency_micros", "clicks"))
    winning_bids = value[clicks > 0] / clicks[clicks > 0]
    # The worth per click of a bid per view can pass the limit on a reserve.
    top = min(np.quantile(winning_bids, 0.9), MAX_MICROS) if len(winning_bids) else 0
    step = int(round_step(max(top / _RESERVE_STEPS, _CENT_MICROS)))
    return [count * step for count in range(math.ceil(top / step) + 1)]


def _choose_ad_loads(
    baseline: Scenario, pages: Sequence[Any], rows: pa.Table, threads: int | None
) -> list[int]:
    """Go up to the most ads that a page holds, but not past twice its cap, if it has one."""
    cap = baseline.rules.get("max_ads", max((page.max_ads or 0 for page in pages), default=0))
    gap = baseline.rules.get("min_gap", min((page.min_gap for page in pages), default=0))
    highest = min(2 * cap or MAX_SQUARES, MAX_SQUARES)
    measures = _probe(baseline, {"max_ads": highest}, rows, threads)
    shown, squares = (measures[n].to_numpy().max(initial=0) for n in ("ads", "available_squares"))
    # The first auctions may have too few ads to fill a page.
    top = min(math.ceil(max(shown, squares / (1 + gap))), highest)
    steps = range(0, top, math.ceil(top / _AD_LOAD_STEPS) or 1)
    return sorted({*steps, top, min(cap, top)}) if top else []


def _named_apart(scenarios: Iterable[Scenario]) -> list[Scenario]:
    """Results go by name, and the user may have chosen a usual one."""
    named: dict[str, Scenario] = {}
    for scenario in scenarios:
        numbered = (f"{scenario.name} ({number})" for number in itertools.count(2))
        name = next(n for n in itertools.chain([scenario.name], numbered) if n not in named)
        named[name] = replace(scenario, name=name)
    return list(named.values())
