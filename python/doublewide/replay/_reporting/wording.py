"""Results in words, for the terminal and the report alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from doublewide._money import format_micros
from doublewide._recording.files import holds_records
from doublewide._text import printable, quoted
from doublewide.replay._comparing.scenarios import Scenario
from doublewide.replay._reading.sources import place
from doublewide.replay._reporting.amounts import counted, money, number, percent
from doublewide.replay._results import LogResult, Totals

Comparison = Mapping[str, Any]

CAVEAT = "Bids are held fixed, so this does not predict how advertisers will respond."
PRICING_NAMES = {
    "gsp": "GSP",
    "vcg": "VCG",
    "first_price": "First price",
    "gsp_chosen_widths": "GSP among chosen widths",
}
_CAPS = {
    "max_ads": "",
    "max_ads_per_row": " per row",
    "max_ads_per_advertiser": " per advertiser",
    "max_ads_per_group": " per group",
}
_SWITCHES = {
    "ignore_own_ads": ("own losing ads may set prices", "own losing ads ignored"),
    "skip_invalid_ads": ("invalid ads refused", "invalid ads skipped"),
    "best_effort": ("exact results only", "best effort"),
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


def summary(totals: Totals) -> dict[str, str]:
    figures = {"Auctions run": f"{totals.auctions:,}"}
    if totals.approximate:
        figures["Approximate results"] = f"{totals.approximate:,}"
    figures["Expected revenue"] = money(totals.revenue_micros)
    if totals.cost_micros:
        figures["Cost of squares"] = money(totals.cost_micros)
        figures["Net revenue"] = money(totals.net_revenue_micros)
    return figures | {
        "Efficiency": money(totals.efficiency_micros),
        "Expected clicks": number(totals.clicks),
        "Mean price per click": money(totals.mean_price_micros, 4),
        "Fill rate": percent(totals.fill_rate),
        "Double-wide share": percent(totals.double_wide_share),
    }


def format_name(name: str) -> str:
    return "double-wide" if name == "double" else name


def without_name(format: str) -> str:
    return f"No {format_name(format)} ads"


def cap_name(max_ads: int) -> str:
    return f"At most {counted(max_ads, 'ad')}"


def describe_baseline(baseline: Scenario) -> str:
    """List its rules, leaving out those that are off."""
    names = dict.fromkeys(["pricing", "reserve_micros", *_CAPS, "min_gap", *baseline.rules])
    values = {name: baseline.rule(name) for name in names}
    rules = [
        _rule(name, value)
        for name, value in values.items()
        if value or (value is not None and name in ("reserve_micros", *_CAPS))
    ]
    if baseline.pages is None or None in (values["pricing"], values["reserve_micros"]):
        own = "page and rules" if baseline.pages is None else "rules"
        served = f"each auction's own {own}, as served"
        return f"{served}, except for: {', '.join(rules)}" if rules else served
    return ", ".join(rules)


def describe_changes(scenario: Scenario, baseline: Scenario) -> str:
    changes = [] if scenario.pages == baseline.pages else ["another page"]
    changes += [
        _rule(name, value)
        for name, value in scenario.rules.items()
        if (name, value) not in baseline.rules.items()
    ]
    changes += [f"no {format_name(name)} ads" for name in scenario.without]
    return printable(", ".join(changes))


def _rule(name: str, value: Any) -> str:
    if name in _CAPS:
        return ("no cap on ads" if value is None else cap_name(value).lower()) + _CAPS[name]
    if name in _SWITCHES:
        return _SWITCHES[name][bool(value)]
    if name == "pricing":
        return PRICING_NAMES[value]
    if name == "min_gap":
        return f"a gap of {counted(value, 'square')}" if value else "no gap"
    if name == "max_effort":
        return f"an effort limit of {value:,}"
    return f"{name.removesuffix('_micros').replace('_', ' ')} {format_micros(value)}"


def change(row: Comparison, name: str) -> Change:
    """Give a change in the fill rate in points, and any other in percent of the baseline."""
    estimate, margin = (100 * row[f"{name}_{part}"] for part in ("change", "margin"))
    if row["kind"] == "baseline":
        return Change("")
    if math.isnan(estimate):
        return Change("n/a")
    if estimate == 0 and not margin > 0:
        return Change("none")
    bounds = f"{estimate - margin:+z,.2f} to {estimate + margin:+z,.2f}"
    unit = " pt" if name == "fill_rate" else "%"
    interval = "" if math.isnan(margin) else bounds
    return Change(f"{estimate:+z,.2f}{unit}", interval, abs(estimate) > margin)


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
    file, row = problem["file"], problem["row"]
    where = ", ".join([f"{file}, record {row}" if holds_records(file) else place(file, row), *ids])
    return printable(": ".join(filter(None, [where, problem["field"], problem["message"]])))
