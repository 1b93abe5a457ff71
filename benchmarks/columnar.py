"""`run_table` beside `run_batch_bytes`, on the same auctions and one core."""

import itertools
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.markdown import duration, ratio, table
from benchmarks.timing import Figures, on_one_core, over, side_by_side
from benchmarks.workloads import requests, retail_auctions, standard_auctions
from doublewide._messages import page_from_message
from doublewide.replay import run_table
from doublewide.v1 import auction_pb2 as pb

BATCH_AUCTIONS = 128
AUCTIONS = 4096
# A call has a fixed cost, which a small table shows and a large one hides.
COPIES = (1, 8)
WORKLOADS = {"Standard": standard_auctions, "Retail": retail_auctions}


def as_rows(auctions: Sequence[pb.Auction]) -> pa.Table:
    """One row per ad, with a column for each field that any ad sets."""
    ads = [(number, ad) for number, auction in enumerate(auctions) for ad in auction.ads]
    fields = {field.name for _, ad in ads for field, _ in ad.ListFields()} - {"id"}
    columns = {"auction_id": [number for number, _ in ads], "ad_id": [ad.id for _, ad in ads]}
    columns |= {name: [getattr(ad, name) or None for _, ad in ads] for name in sorted(fields)}
    return pa.table(columns)


def _repeated(rows: pa.Table, auctions: int, copies: int) -> pa.Table:
    ids = (pc.add(rows["auction_id"], copy * auctions) for copy in range(copies))
    return pa.concat_tables(rows.set_column(0, "auction_id", own) for own in ids).combine_chunks()


def _compare(auctions: Sequence[pb.Auction], copies: int, rounds: int) -> Figures:
    rows = _repeated(as_rows(auctions), len(auctions), copies)
    batches = requests([*auctions] * copies, BATCH_AUCTIONS)
    page, reserve = page_from_message(auctions[0].page), auctions[0].reserve_micros

    def columnar() -> pa.Table:
        return run_table(rows, page, reserve_micros=reserve, threads=1).placements

    replies = (pb.RunAuctionsResponse.FromString(on_one_core(batch)) for batch in batches)
    prices = [ad.price_micros for r in replies for result in r.results for ad in result.placements]
    assert columnar()["price_micros"].to_pylist() == prices
    ways = {"table": columnar, "bytes": over(batches, on_one_core)}
    return side_by_side(ways, rounds, per=len(auctions) * copies)


def measure(quick: bool = False) -> Figures:
    count, rounds = (128, 2) if quick else (AUCTIONS, 15)
    figures = {}
    for name, generate in WORKLOADS.items():
        auctions = generate(count)
        for copies in COPIES:
            measured = _compare(auctions, copies, rounds)
            figures |= {f"{name}_{copies}_{way}_us": time for way, time in measured.items()}
    return figures


def tables(figures: Figures) -> dict[str, str]:
    rows = []
    for name, copies in itertools.product(WORKLOADS, COPIES):
        ours, theirs = (figures[f"{name}_{copies}_{way}_us"] for way in ("table", "bytes"))
        times = duration(ours), duration(theirs), ratio(ours, theirs)
        rows.append((name, f"{AUCTIONS * copies:,}", *times))
    header = "Auction | Auctions in the table | `run_table` | `run_batch_bytes` | Ratio"
    return {"columnar": table(header, rows)}
