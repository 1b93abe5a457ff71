"""The typed import on the standard auction: building the objects, and running them."""

import doublewide as dw
from benchmarks.markdown import duration, ratio, table
from benchmarks.timing import Figures, on_one_core, over, side_by_side
from benchmarks.workloads import batches, standard_auctions, standard_page
from doublewide._messages import page_from_message, result_from_message
from doublewide.v1 import auction_pb2 as pb

_WAYS = {
    "parse": "Python protobuf parses the request",
    "bytes": "`run_batch_bytes` answers it",
    "run": "`Auction.run`",
    "build": "Building the `Auction` and its 100 `Ad`s",
    "build_and_run": "Building, then `Auction.run`",
    "build_messages": "Building the protobuf message instead",
}


def measure(quick: bool = False) -> Figures:
    messages = standard_auctions(8 if quick else 512, with_page=False)
    # One auction to a call, as `Auction.run` takes them.
    requests = batches(messages, 1, default_page=standard_page())
    page = page_from_message(standard_page())
    tables_of_ads = [[(a.id, a.bid_micros, a.ad_factor, a.width) for a in m.ads] for m in messages]

    def build(rows: list[tuple[str, int, float, int]]) -> dw.Auction:
        return dw.Auction(page, [dw.Ad(id, bid, factor, width=w) for id, bid, factor, w in rows])

    def build_message(rows: list[tuple[str, int, float, int]]) -> pb.Auction:
        ads = [pb.Ad(id=id, bid_micros=bid, ad_factor=f, width=w) for id, bid, f, w in rows]
        return pb.Auction(ads=ads)

    auctions = [build(rows) for rows in tables_of_ads]
    for auction, request in zip(auctions, requests, strict=True):
        (answer,) = pb.RunAuctionsResponse.FromString(on_one_core(request)).results
        assert auction.run().placements == result_from_message(answer, auction).placements

    ways = {
        "parse": over(requests, pb.RunAuctionsRequest.FromString),
        "bytes": over(requests, on_one_core),
        "run": lambda: sum(auction.run().revenue_micros for auction in auctions),
        "build": lambda: sum(len(build(rows).ads) for rows in tables_of_ads),
        "build_and_run": lambda: sum(build(rows).run().revenue_micros for rows in tables_of_ads),
        "build_messages": lambda: sum(len(build_message(rows).ads) for rows in tables_of_ads),
    }
    times = side_by_side(ways, rounds=1 if quick else 11, per=len(messages))
    return {f"typed_{way}_us": time for way, time in times.items()}


def tables(figures: Figures) -> dict[str, str]:
    times = {label: figures[f"typed_{way}_us"] for way, label in _WAYS.items()}
    parse = figures["typed_parse_us"]
    rows = ([label, duration(time), ratio(time, parse)] for label, time in times.items())
    return {"typed": table("Work | Per auction | Against the parse", rows)}
