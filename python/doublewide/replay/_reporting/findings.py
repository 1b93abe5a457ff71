"""What a what-if found, in sentences."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from doublewide._money import format_micros
from doublewide._text import printable
from doublewide.replay._comparing.scenarios import Kind
from doublewide.replay._comparing.tally import CONFIDENCE
from doublewide.replay._reporting.amounts import counted, money, percent
from doublewide.replay._reporting.study import PER_PAGE_VIEWS, FurtherAd, Study
from doublewide.replay._reporting.wording import PRICING_NAMES, Comparison

_NAMED_SCENARIOS_TOLD = 5


class Finding(NamedTuple):
    headline: str
    detail: str = ""


def findings(study: Study) -> list[Finding]:
    if not study.baseline["auctions"]:
        return [Finding("No auction ran in every scenario, so there is nothing to compare.")]
    if not any(row["ads"] for row in study.rows):
        return [Finding("No scenario shows a paid ad, so there is nothing to compare.")]
    return [
        found for tell in (_reserve, _ad_load, _named, _formats, _pricing) for found in tell(study)
    ]


def ordinal(step: FurtherAd) -> str:
    return f"Ad {step.first}" if step.first == step.last else f"Ads {step.first} to {step.last}"


def _reserve(study: Study) -> Iterator[Finding]:
    if best := study.best_reserve:
        if study.gain_micros(best) <= 0:
            own = study.baseline["reserve_micros"]
            current = "those served" if own is None else f"the baseline's {format_micros(own)}"
            yield Finding(f"No reserve tried earns more than {current}.")
            return
        edge = " It is the highest tried, so a higher one may earn more."
        yield Finding(
            f"The best reserve tried is {format_micros(best['reserve_micros'])}.",
            f"It {_effect(study, best)}." + edge * (best is study.reserves[-1]),
        )


def _ad_load(study: Study) -> Iterator[Finding]:
    if not (best := study.best_ad_load):
        return
    headline = f"The best ad load tried is at most {counted(best['max_ads'], 'ad')} a page."
    gain = study.gain_micros(best)
    details = [f"It {_effect(study, best)}." if gain else "The baseline earns the same."]
    if gain < 0:
        headline, details = "No ad load tried earns as much as the baseline.", []
    elif gain and best is study.ad_loads[-1]:
        details.append("No higher load was tried.")
    for step in (step for step in study.further_ads() if step.first == best["max_ads"] + 1):
        if step.revenue_micros or step.cost_micros:
            verb = "add" if step.revenue_micros >= 0 else "lower revenue by"
            cost = f" and cost {money(step.cost_micros)}" if study.has_costs else ""
            details.append(
                f"{ordinal(step)} would {verb} {money(abs(step.revenue_micros))}{cost} "
                f"per {PER_PAGE_VIEWS:,} page views."
            )
    if not study.has_costs:
        details.append(
            "Squares have no costs here, so the products that ads displace count as free."
        )
    yield Finding(headline, " ".join(details))


def _named(study: Study) -> Iterator[Finding]:
    """The best first, but never one that wins by first price."""
    named = study.of_kind(Kind.NAMED)
    named.sort(key=lambda row: (study.takes_up_first_price(row), -study.gain_micros(row)))
    for row in named[:_NAMED_SCENARIOS_TOLD]:
        name = f'"{printable(row["scenario"])}"'
        if study.takes_up_first_price(row):
            detail = f"On these bids it {_effect(study, row)}, but they would not stay the same."
            yield Finding(f"{name} uses first price, which replay cannot judge.", detail)
        elif study.changes_nothing(row):
            yield Finding(f"{name} changes nothing.")
        else:
            detail = f"It {_effect(study, row)}.{_costs_caveat(study, row)}"
            yield Finding(f"{name} {_verdict(study, row)}.", detail)
    if untold := named[_NAMED_SCENARIOS_TOLD:]:
        yield Finding(f"The comparison holds {counted(len(untold), 'more named scenario')}.")


def _formats(study: Study) -> Iterator[Finding]:
    for row in study.of_kind(Kind.FORMAT):
        if not study.changes_nothing(row):
            ads = printable(row["scenario"].removeprefix("No ").rpartition(" ads")[0])
            yield Finding(
                f"A page without {ads} ads {_verdict(study, row)}.",
                f"Leaving them out {_effect(study, row)}.",
            )


def _pricing(study: Study) -> Iterator[Finding]:
    sizes = [
        f"by {_size(study, row)} under {PRICING_NAMES[row['pricing']].replace('First', 'first')}"
        for row in study.highlights()
        if row["kind"] == Kind.PRICING
    ]
    if sizes:
        yield Finding(
            "These bids cannot tell which pricing rule is best.",
            f"Left as they are, they change {study.measure} {' and '.join(sizes)}. But advertisers "
            "bid less under first price and more under VCG, so this is no reason to switch.",
        )


def _costs_caveat(study: Study, row: Comparison) -> str:
    """A page whose costs were forgotten would win for that reason alone."""
    for free, costly, whose in (
        (row, study.baseline, "its"),
        (study.baseline, row, "the baseline's"),
    ):
        if free["ads"] and costly["cost_micros"] and not free["cost_micros"]:
            change = percent(row["revenue_change"], sign="+")
            return f" But {whose} squares count as free. Before costs, the change is {change}."
    return ""


def _verdict(study: Study, row: Comparison) -> str:
    if study.may_be_chance(row) or not study.gain_micros(row):
        return "earns about the same"
    return "earns more" if study.gain_micros(row) > 0 else "earns less"


def _effect(study: Study, row: Comparison) -> str:
    """As in "changes revenue by +2.1% (95% interval +1.9% to +2.3%), with 4.0% fewer clicks"."""
    share, margin = row["net_revenue_change"], row["net_revenue_margin"]
    text = f"changes {study.measure} by {_size(study, row)}"
    if not study.gain_micros(row):
        text = f"leaves {study.measure} as it is"
    if margin > 0:
        bounds = (
            percent(bound, _decimals(share), "+") for bound in (share - margin, share + margin)
        )
        chance = ", so it may be chance" if study.may_be_chance(row) else ""
        text += f" ({CONFIDENCE:.0%} interval {' to '.join(bounds)}{chance})"
    if abs(clicks := row["clicks_change"]) > 0:
        size = percent(abs(clicks), _decimals(clicks))
        text += f", with {size} {'more' if clicks > 0 else 'fewer'} clicks"
    return text


def _size(study: Study, row: Comparison) -> str:
    share = row["net_revenue_change"]
    if math.isnan(share):
        return money(study.gain_micros(row), sign="+")
    return percent(share, _decimals(share), "+")


def _decimals(share: float) -> int:
    return 2 if abs(share) < 0.02 else 1
