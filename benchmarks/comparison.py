"""The engine beside the alternatives, on the same auctions, with their answers checked."""

import math

import numpy as np

import doublewide as dw
from benchmarks.alternatives import best_efficiency_by_highs, numpy_gsp, paper_gsp
from benchmarks.engine import BATCH
from benchmarks.markdown import duration, table
from benchmarks.timing import Figures, on_one_core, over, side_by_side
from benchmarks.workloads import STANDARD_SQUARES, batches, standard_auctions, standard_page
from doublewide._messages import page_from_message
from tests.support.oracle import positions

COUNT = 1024
SOLVED_BY_HIGHS = 16


def measure() -> Figures:
    page = page_from_message(standard_page())
    places = positions(page, exact=float)
    messages = standard_auctions(COUNT, with_page=False)
    rows = [[(ad.bid_micros, ad.ad_factor, ad.width) for ad in m.ads] for m in messages]
    auctions = [
        dw.Auction(page, [dw.Ad(a.id, a.bid_micros, a.ad_factor, width=a.width) for a in m.ads])
        for m in messages
    ]
    bids = np.array([[bid for bid, _, _ in ads] for ads in rows])
    factors = np.array([[factor for _, factor, _ in ads] for ads in rows])
    programmes = [
        [(bid * factor, width, index) for index, (bid, factor, width) in enumerate(ads)]
        for ads in rows[:SOLVED_BY_HIGHS]
    ]

    for auction, ads in zip(auctions, rows, strict=True):
        _check(auction.run(), [(ad, price) for ad, _, price in paper_gsp(ads, places)])
    for auction, *answer in zip(auctions, *numpy_gsp(bids, factors, STANDARD_SQUARES), strict=True):
        singles = [dw.Ad(ad.id, ad.bid_micros, ad.ad_factor) for ad in auction.ads]
        _check(dw.run_auction(page, singles), list(zip(*answer, strict=True)))
    for auction, programme in zip(auctions, programmes, strict=False):
        best = best_efficiency_by_highs(programme, places)
        assert math.isclose(best, auction.run().efficiency_micros, rel_tol=1e-9)

    ways = {
        "versus_bytes_us": over(
            batches(messages, BATCH, default_page=standard_page()), on_one_core
        ),
        "versus_typed_us": lambda: [auction.run().revenue_micros for auction in auctions],
        "versus_numpy_us": lambda: numpy_gsp(bids, factors, STANDARD_SQUARES),
        "versus_python_us": lambda: [paper_gsp(ads, places) for ads in rows],
    }
    highs = {"versus_highs_us": lambda: [best_efficiency_by_highs(p, places) for p in programmes]}
    return side_by_side(ways, 9, per=COUNT) | side_by_side(highs, 1, per=SOLVED_BY_HIGHS)


def _check(ours: dw.AuctionResult, theirs: list[tuple[int, int]]) -> None:
    for shown, (ad, price) in zip(ours.placements, theirs, strict=True):
        assert shown.ad_index == ad
        assert abs(shown.price_micros - price) <= 1


def tables(figures: Figures) -> dict[str, str]:
    return {"alternatives": _alternatives_table(figures)}


def _alternatives_table(f: Figures) -> str:
    ways = {
        "bytes": "doublewide, `run_batch_bytes`",
        "typed": "doublewide, `Auction.run` on typed classes",
        "numpy": "Vectorised numpy GSP: singles only, no checks",
        "python": "The paper's algorithm in plain Python",
        "highs": "HiGHS on the integer programme: layout only",
    }
    times = {label: f[f"versus_{key}_us"] for key, label in ways.items()}
    rows = ([way, duration(t), f"{t / f['versus_bytes_us']:,.1f}x"] for way, t in times.items())
    return table("Way | Per auction | Ratio", rows)
