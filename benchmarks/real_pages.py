"""Real pages and selling controls: the time they take, and what the exact layout earns."""

import functools
import math
import statistics
from collections.abc import Sequence

from benchmarks.alternatives import best_fixed_slots, greedy_value, value_in_slots
from benchmarks.markdown import duration, ratio, table
from benchmarks.timing import (
    Figures,
    each_alone,
    microseconds,
    on_one_core,
    over,
    percentile,
    side_by_side,
)
from benchmarks.workloads import BATCH, REAL_PAGES, answers, requests, retail_auctions, value_of
from doublewide._messages import auction_from_message
from doublewide.v1 import auction_pb2 as pb
from tests.support.programme import Programme

LABELS = {
    "retail": "Retail",
    "changing": "Its own squares and costs in each request",
    "long": "12 rows that fall 4% each",
    "noisy": "Its own 20% noise in each request",
    "row_cap": "Two ads a row",
    "advertiser_cap": "A cap per advertiser",
    "capped": "Two caps and shared products",
    "large": "120 squares, 360 products",
}
RULES = {"gsp": pb.PRICING_GSP, "vcg": pb.PRICING_VCG}
SHORTCUTS = {
    "greedy": "Greedy: the most valuable ad and place that still fit",
    "greedy_per_square": "Greedy, by value per square used",
    "fixed": "The best fixed slots",
    "fixed_singles": "The best fixed slots for singles alone",
}


def measure(quick: bool = False) -> Figures:
    figures = _exactness(retail_auctions(8 if quick else 512))
    for name, generate in REAL_PAGES.items():
        count = 2 if quick else 64 if name == "large" else 1024
        auctions = generate(count)
        measured = _speed(auctions) | {"highs_us": _highs(auctions[: 1 if quick else 3])}
        figures |= {f"{name}_{key}": figure for key, figure in measured.items()}
    return figures


def _speed(auctions: Sequence[pb.Auction]) -> Figures:
    batched = {name: requests(auctions, BATCH, pricing=rule) for name, rule in RULES.items()}
    ways = {f"{name}_us": over(batches, on_one_core) for name, batches in batched.items()}
    ways["parse_us"] = over(batched["gsp"], pb.RunAuctionsRequest.FromString)
    figures = side_by_side(ways, rounds=5, per=len(auctions))
    for name, rule in RULES.items():
        figures[f"{name}_p99_us"] = percentile(
            each_alone(requests(auctions, 1, pricing=rule)), 0.99
        )
        figures[f"{name}_refused"] = sum(r.HasField("error") for r in answers(batched[name]))
    return figures


def _highs(auctions: Sequence[pb.Auction]) -> float:
    times = []
    for auction, ours in zip(auctions, answers(requests(auctions, 1)), strict=True):
        programme = Programme(auction_from_message(auction), exact=float)
        check = functools.partial(_check, programme, ours)
        times.append(microseconds(check))
    return statistics.median(times)


def _check(programme: Programme, ours: pb.AuctionResult) -> None:
    best = programme.best_value()
    assert ours.HasField("error") or math.isclose(best, value_of(ours), rel_tol=1e-9)


def _exactness(messages: Sequence[pb.Auction]) -> Figures:
    auctions = [auction_from_message(message) for message in messages]
    rules = [Programme(auction, exact=float) for auction in auctions]
    slots, single_slots = best_fixed_slots(rules), best_fixed_slots(rules, only=1)
    values = {
        "greedy": [greedy_value(auction) for auction in rules],
        "greedy_per_square": [greedy_value(auction, per_square=True) for auction in rules],
        "fixed": [value_in_slots(auction, slots) for auction in rules],
        "fixed_singles": [value_in_slots(auction, single_slots) for auction in rules],
    }
    best = [auction.run().efficiency_micros for auction in auctions]
    figures = {}
    for name, reached in values.items():
        shares = [value / most for value, most in zip(reached, best, strict=True)]
        assert max(shares) < 1 + 1e-9
        figures |= {
            f"{name}_share": sum(reached) / sum(best),
            f"{name}_worst": min(shares),
            f"{name}_optimal": statistics.fmean(share > 1 - 1e-9 for share in shares),
        }
    return figures


def tables(figures: Figures) -> dict[str, str]:
    return {"real_pages": _speed_table(figures), "exactness": _exactness_table(figures)}


def _speed_table(f: Figures) -> str:
    def row(name: str) -> list[object]:
        parse = f[f"{name}_parse_us"]
        means = [f[f"{name}_{rule}_us"] for rule in RULES]
        p99 = max(f[f"{name}_{rule}_p99_us"] for rule in RULES)
        times = (f"{duration(time)} ({ratio(time, parse)})" for time in (*means, p99))
        refused = sum(f[f"{name}_{rule}_refused"] for rule in RULES)
        return [LABELS[name], duration(parse), *times, refused, duration(f[f"{name}_highs_us"])]

    header = "Auction | Parsing | GSP | VCG | p99 | Refused | HiGHS, layout only"
    return table(header, map(row, REAL_PAGES))


def _exactness_table(f: Figures) -> str:
    rows = (
        [label, *(f"{f[f'{name}_{figure}']:.1%}" for figure in ("share", "worst", "optimal"))]
        for name, label in SHORTCUTS.items()
    )
    header = "Layout | Share of the best value | On its worst page view | Views where it is best"
    return table(header, rows)
