"""Shared products: the two reference sizes, plain enumeration, and the hunt for hard cases."""

import functools
import itertools
import math
import statistics

from benchmarks.hard_cases import recipes
from benchmarks.markdown import duration, table
from benchmarks.timing import Figures, each_alone, on_one_core, over, percentile, side_by_side
from benchmarks.workloads import BATCH, answers, batches, two_width_auctions
from doublewide.v1 import auction_pb2 as pb
from tests.support.wire import message_of

# Products, advertisers and squares.
SHAPES = ((50, 10, 12), (250, 25, 24))
ENUMERATED = (8, 12, 16)


def measure(quick: bool = False) -> Figures:
    figures = _hard_cases(8 if quick else 2048)
    for shape in SHAPES:
        figures |= _reference(8 if quick else 1024, *shape)
    for products in ENUMERATED:
        figures |= _enumeration(1 if quick else 3, products)
    return figures


def _reference(count: int, products: int, advertisers: int, squares: int) -> Figures:
    auctions = two_width_auctions(count, products, advertisers, squares)
    requests = batches(auctions, BATCH)
    parse = {"parse": over(requests, pb.RunAuctionsRequest.FromString)}
    whole = side_by_side(parse | {"mean": over(requests, on_one_core)}, 5, per=len(auctions))
    each = each_alone(batches(auctions, 1))
    times = whole | {"median": statistics.median(each), "p99": percentile(each, 0.99)}
    return {f"products_{products}_{name}_us": time for name, time in times.items()}


def _enumeration(count: int, products: int) -> Figures:
    """Every combination of widths goes through the fast path, for its layout alone."""
    searched, enumerated = [], []
    for auction in two_width_auctions(count, products, products // 4, 12):
        [request] = batches([auction], 1)
        searched += side_by_side({"search": functools.partial(on_one_core, request)}).values()
        [expected] = answers([request])

        ads = [
            pb.Ad(id=a.id, bid_micros=a.bid_micros, ad_factor=a.ad_factor, width=a.width)
            for a in auction.ads
        ]
        combinations = [
            pb.Auction(ads=chosen, pricing=pb.PRICING_FIRST_PRICE)
            for chosen in itertools.product(*zip(ads[::2], ads[1::2], strict=True))
        ]
        requests = batches(combinations, 1024, default_page=auction.page)
        enumerated += side_by_side({"all": over(requests, on_one_core)}, rounds=3).values()
        best = max(result.efficiency_micros for result in answers(requests))
        assert math.isclose(best, expected.efficiency_micros, rel_tol=1e-12)
    return {
        f"k_{products}_search_us": statistics.median(searched),
        f"k_{products}_enumeration_us": statistics.median(enumerated),
    }


def _hard_cases(count: int) -> Figures:
    auctions = [message_of(recipe.auction(48, seed)) for seed, recipe in enumerate(recipes(count))]
    requests = batches(auctions, 1)
    refused = [result.error for result in answers(requests) if result.HasField("error")]
    assert all(error.code == pb.ERROR_CODE_LIMIT_EXCEEDED for error in refused)
    times = each_alone(requests, rounds=1)
    shares = {"median": 0.5, "p99": 0.99, "p999": 0.999, "worst": 1}
    figures = {f"hard_{name}_us": percentile(times, share) for name, share in shares.items()}
    return figures | {"hard_count": len(times), "hard_refused": len(refused)}


def tables(figures: Figures) -> dict[str, str]:
    return {
        "products": _products_table(figures),
        "enumeration": _enumeration_table(figures),
        "hard_cases": _hard_cases_table(figures),
    }


def _products_table(f: Figures) -> str:
    def row(shape: tuple[int, int, int]) -> list[object]:
        parse = f[f"products_{shape[0]}_parse_us"]
        times = (f[f"products_{shape[0]}_{name}_us"] for name in ("mean", "median", "p99"))
        cells = (f"{duration(time)} ({time / parse:.1f}x)" for time in times)
        return [*shape, duration(parse), *cells]

    header = "Products | Advertisers | Squares | Parsing | Mean | Median | p99"
    return table(header, map(row, SHAPES))


def _enumeration_table(f: Figures) -> str:
    times = ((k, f[f"k_{k}_search_us"], f[f"k_{k}_enumeration_us"]) for k in ENUMERATED)
    rows = (
        [k, duration(ours), duration(plain), f"{plain / ours:,.0f}x"] for k, ours, plain in times
    )
    return table("K | Search, with prices | Enumeration, layout only | Ratio", rows)


def _hard_cases_table(f: Figures) -> str:
    times = (duration(f[f"hard_{name}_us"]) for name in ("median", "p99", "p999", "worst"))
    row = [f"{f['hard_count']:,}", *times, f["hard_refused"]]
    return table("Auctions | Median | p99 | p99.9 | Slowest | Refused", [row])
