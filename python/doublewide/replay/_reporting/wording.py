"""Results in words, for the terminal and the report alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from doublewide._money import MICROS_PER_UNIT, format_micros
from doublewide._text import printable, quoted
from doublewide.replay._reading.sources import place
from doublewide.replay._running.results import LogResult, Totals

Comparison = Mapping[str, Any]

CAVEAT = "Bids are held fixed, so this does not predict how advertisers will respond."
PRICING_NAMES = {
    "gsp": "GSP",
    "vcg": "VCG",
    "first_price": "First price",
    "gsp_chosen_widths": "GSP among chosen widths",
}
_PROBLEM_TITLES = {
    "refused_auction": "Refused auctions",
    "invalid_ad": "Invalid ads, left out",
    "impossible_click_rate": "Ads with an impossible click rate, run as logged",
    "not_compared": "Auctions left out of the comparisons",
}


class Change(NamedTuple):
    """A change from the baseline, and its confidence interval."""

    estimate: str
    interval: str = ""
    excludes_zero: bool = False


class ProblemList(NamedTuple):
    title: str
    total: int
    lines: list[str]


def money(amount_micros: float, decimals: int = 2) -> str:
    return (
        "n/a" if math.isnan(amount_micros) else f"{amount_micros / MICROS_PER_UNIT:,.{decimals}f}"
    )


def percent(share: float) -> str:
    return "n/a" if math.isnan(share) else f"{share:.1%}"


def summary(totals: Totals) -> dict[str, str]:
    return {
        "Auctions run": f"{totals.auctions:,}",
        "Expected revenue": money(totals.revenue_micros),
        "Efficiency": money(totals.efficiency_micros),
        "Expected clicks": f"{totals.clicks:,.2f}",
        "Mean price per click": money(totals.mean_price_micros, 4),
        "Fill rate": percent(totals.fill_rate),
        "Double-wide share": percent(totals.double_wide_share),
    }


def label(row: Comparison, baseline: Comparison) -> str:
    """Name a scenario by the one thing in which it differs."""
    if not row["double_wide"]:
        return "No double-wide ads"
    if row["pricing"] != baseline["pricing"]:
        return PRICING_NAMES[row["pricing"]]
    if row["reserve_micros"] != baseline["reserve_micros"]:
        return f"Reserve {format_micros(row['reserve_micros'])}"
    return "Baseline"


def rules(row: Comparison) -> str:
    return f"{PRICING_NAMES[row['pricing']]}, reserve {format_micros(row['reserve_micros'])}"


def change(row: Comparison, baseline: Comparison, name: str) -> Change:
    """Give a change in the fill rate in points, and any other in percent of the baseline."""
    estimate, margin = (100 * row[f"{name}_{part}"] for part in ("change", "margin"))
    if row is baseline:
        return Change("")
    if math.isnan(estimate):
        return Change("n/a")
    if estimate == margin == 0:
        return Change("none")
    bounds = f"{estimate - margin:+z.2f} to {estimate + margin:+z.2f}"
    unit = " pt" if name == "fill_rate" else "%"
    interval = "" if math.isnan(margin) else bounds
    return Change(f"{estimate:+z.2f}{unit}", interval, abs(estimate) > margin)


def problem_lists(result: LogResult) -> Iterator[ProblemList]:
    problems = result.problems.to_pylist()
    for kind, title in _PROBLEM_TITLES.items():
        if total := result.problem_counts.get(kind):
            lines = [_describe(problem) for problem in problems if problem["kind"] == kind]
            yield ProblemList(title, total, lines)


def _describe(problem: Mapping[str, Any]) -> str:
    ids = [
        f"{name} {quoted(str(value))}"
        for name in ("auction", "ad")
        if (value := problem[f"{name}_id"]) is not None
    ]
    where = ", ".join([place(problem["file"], problem["row"]), *ids])
    return printable(": ".join(filter(None, [where, problem["field"], problem["message"]])))
