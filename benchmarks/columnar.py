"""`run_table` beside `run_batch_bytes`, on the same auctions and one core."""

from collections.abc import Sequence

import pyarrow as pa

from benchmarks.markdown import duration, ratio, table
from benchmarks.timing import Figures, on_one_core, over, side_by_side
from benchmarks.workloads import requests, retail_auctions, standard_auctions
from doublewide._messages import page_from_message
from doublewide.replay import run_table
from doublewide.v1 import auction_pb2 as pb

BATCH_AUCTIONS = 128
WORKLOADS = {"Standard": standard_auctions, "Retail": retail_auctions}


def as_rows(auctions: Sequence[pb.Auction]) -> pa.Table:
    """One row per ad, with a column for each field that any ad sets."""
    ads = [(number, ad) for number, auction in enumerate(auctions) for ad in auction.ads]
    fields = {field.name for _, ad in ads for field, _ in ad.ListFields()} - {"id"}
    columns = {"auction_id": [number for number, _ in ads], "ad_id": [ad.id for _, ad in ads]}
    columns |= {name: [getattr(ad, name) or None for _, ad in ads] for name in sorted(fields)}
    return pa.table(columns)


def _compare(auctions: Sequence[pb.Auction], rounds: int) -> Figures:
    rows, batches = as_rows(auctions), requests(auctions, BATCH_AUCTIONS)
    page, reserve = page_from_message(auctions[0].page), auctions[0].reserve_micros

    def columnar() -> pa.Table:
        return run_table(rows, page, reserve_micros=reserve, threads=1).placements

    replies = (pb.RunAuctionsResponse.FromString(on_one_core(batch)) for batch in batches)
    prices = [ad.price_micros for r in replies for result in r.results for ad in result.placements]
    assert columnar()["price_micros"].to_pylist() == prices
    ways = {"table": columnar, "bytes": over(batches, on_one_core)}
    return side_by_side(ways, rounds, per=len(auctions))


def measure(quick: bool = False) -> Figures:
    count, rounds = (128, 2) if quick else (4096, 21)
    return {
        f"{name}_{way}_us": microseconds
        for name, auctions in WORKLOADS.items()
        for way, microseconds in _compare(auctions(count), rounds).items()
    }


def tables(figures: Figures) -> dict[str, str]:
    rows = []
    for name in WORKLOADS:
        ours, theirs = figures[f"{name}_table_us"], figures[f"{name}_bytes_us"]
        rows.append((name, duration(ours), duration(theirs), ratio(ours, theirs)))
    return {"columnar": table("Auction | `run_table` | `run_batch_bytes` | Ratio", rows)}
