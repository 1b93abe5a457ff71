"""Auctions from a table in memory."""

from typing import Unpack

from doublewide._files.reading import Reading
from doublewide._pricing import Pricing
from doublewide.replay._comparing.scenarios import Pages, Scenario
from doublewide.replay._reading.columns import restore_ids
from doublewide.replay._reading.logs import read_frame
from doublewide.replay._results import TableResult
from doublewide.replay._running.job import Job


def run_table(
    ads: object,
    page: Pages,
    *,
    reserve_micros: int = 0,
    pricing: Pricing | str = Pricing.GSP,
    price_increment_micros: int = 0,
    skip_invalid_ads: bool = False,
    max_ads_per_advertiser: int | None = None,
    max_ads_per_group: int | None = None,
    ignore_own_ads: bool = False,
    max_ads: int | None = None,
    max_ads_per_row: int | None = None,
    min_gap: int | None = None,
    max_effort: int | None = None,
    best_effort: bool = False,
    threads: int | None = None,
    **reading: Unpack[Reading],
) -> TableResult:
    """Run every auction of a table that has one row per candidate ad.

    An auction's rows may lie anywhere; among equal ads the upper row goes first. A refused auction
    is listed in the result's `problems`, and the rest go on.

    The rules are those of `doublewide.Auction`, and hold for every auction.

    Args:
        ads: A pyarrow, pandas or polars table with `auction_id`, `ad_id`, `bid_micros` or `bid`,
            and `ad_factor`. It may add `page_id` and the other fields of `doublewide.Ad`.
        page: The page of every auction, or a page for each `page_id`.
        skip_invalid_ads: Leave out a malformed row instead of refusing its auction.
        max_ads: Replaces that of every page, as do `max_ads_per_row` and `min_gap`.
        max_effort: The limit on search per auction. The default is about a second. With
            `best_effort` it bounds work of every kind.
        threads: The most threads to use; by default, every core.
        reading: How to read the table, such as `columns={"bid": "Max CPC"}` for a column of
            another name, or `constants={"ad_factor": 0.02}` for one that is missing.

    Raises:
        AuctionError: If a page or a rule is malformed.
        ValueError: If a column is absent, repeated or of an unusable type.
    """
    job = Job([Scenario.baseline(page, locals(), recorded=False)])
    frame = read_frame(ads, reading)
    outcome = job.run(frame.table, threads)
    return TableResult(
        placements=restore_ids(outcome.placements, frame.id_types),
        totals=outcome.tally.totals(),
        problems=restore_ids(outcome.problems, frame.id_types),
        notes=tuple(frame.notes),
    )
