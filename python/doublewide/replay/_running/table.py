"""Auctions from a table in memory."""

from doublewide._auction import Pricing
from doublewide._native import DEFAULT_MAX_EFFORT
from doublewide.replay._comparing.tally import Tally
from doublewide.replay._reading.columns import (
    LOG_COLUMNS,
    as_table,
    conform,
    id_types,
    ignored_notes,
    match_columns,
    restore_ids,
)
from doublewide.replay._running.job import Job, Pages
from doublewide.replay._running.results import TableResult


def run_table(
    ads: object,
    page: Pages,
    *,
    reserve_micros: int = 0,
    pricing: Pricing | str = Pricing.GSP,
    price_increment_micros: int = 0,
    skip_invalid_ads: bool = False,
    threads: int | None = None,
    max_effort: int = DEFAULT_MAX_EFFORT,
) -> TableResult:
    """Run every auction of a table that has one row per candidate ad.

    An auction's rows may lie anywhere; among equal ads the upper row goes first. A refused auction
    is listed in the result's `problems`, and the rest go on.

    Args:
        ads: A pyarrow, pandas or polars table with `auction_id`, `ad_id`, `bid_micros` or `bid`,
            and `ad_factor`. It may add `page_id` and the other fields of `doublewide.Ad`.
        page: The page of every auction, or a page for each `page_id`.
        reserve_micros: As in `doublewide.Auction`, for every auction.
        pricing: Likewise.
        price_increment_micros: Likewise.
        skip_invalid_ads: Leave out a malformed row instead of refusing its auction.
        threads: The most threads to use; by default, every core.
        max_effort: The limit on search per auction. The default is about a second.

    Raises:
        AuctionError: If a page or a setting is malformed.
        ValueError: If a column is absent, repeated or of an unusable type.
    """
    job = Job.checked(
        page, reserve_micros, pricing, price_increment_micros, skip_invalid_ads, max_effort
    )
    table = as_table(ads)
    matches = match_columns(table.schema, LOG_COLUMNS)
    outcome = job.run(conform(table, matches), threads)
    tally = Tally(job.scenarios)
    tally.add(outcome.measures)
    types = id_types(table.schema, matches)
    return TableResult(
        placements=restore_ids(outcome.placements, types),
        totals=tally.totals(),
        problems=restore_ids(outcome.problems, types),
        notes=tuple(ignored_notes(table.schema, matches)),
    )
