"""Replaying a log from files."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from doublewide._auction import Auction, Pricing
from doublewide._files.source import StrPath
from doublewide._native import DEFAULT_MAX_EFFORT
from doublewide._page import Page
from doublewide.replay._comparing.scenarios import MAX_SWEEP, alternatives, round_sweep
from doublewide.replay._comparing.tally import Tally
from doublewide.replay._reading.columns import LOG_COLUMNS, restore_ids
from doublewide.replay._reading.grouping import parts_of
from doublewide.replay._reading.sources import Source, naming_errors, open_source
from doublewide.replay._reporting.output import TableFile, check_targets, replacing
from doublewide.replay._reporting.progress import Progress
from doublewide.replay._running import cluster
from doublewide.replay._running.job import Job, Outcome, Pages
from doublewide.replay._running.problems import Problems
from doublewide.replay._running.results import LogResult

_AUCTIONS_THAT_CHOOSE_THE_SWEEP = 200
# The engine's limit on a reserve, which the worth of a bid per view can pass.
_HIGHEST_CHOSEN_RESERVE = 10**13


def run_log(
    log: StrPath,
    page: Pages,
    *,
    output: StrPath | None = None,
    problems: StrPath | None = None,
    report: StrPath | None = None,
    what_if: bool = False,
    sweep_micros: Iterable[int] | None = None,
    reserve_micros: int = 0,
    pricing: Pricing | str = Pricing.GSP,
    price_increment_micros: int = 0,
    skip_invalid_ads: bool = False,
    threads: int | None = None,
    max_effort: int = DEFAULT_MAX_EFFORT,
    scheduler: str | None = None,
    encoding: str | None = None,
    progress: bool = False,
) -> LogResult:
    """Run every auction of a log, in bounded memory. Files appear only once the run is complete.

    `run_table` describes the columns, and the arguments that are not listed here.

    Args:
        log: A Parquet file, a folder of them, or a CSV file.
        output: Where to write the placements: CSV if the name ends in `.csv`, and else Parquet.
        problems: Where to write every problem, likewise.
        report: Where to write the what-if as an HTML page. Implies `what_if`.
        what_if: Also run the log without double-wide ads, under the other pricing rules and at
            other reserves, and return the `comparisons`.
        sweep_micros: The reserves to compare. Implies `what_if`. By default, round amounts up to
            the high winning bids of the log's first auctions.
        scheduler: The address of a Dask scheduler whose workers run the auctions.
        encoding: The code page of a CSV file that is not Unicode.
        progress: Show progress on standard error.

    Raises:
        AuctionError: If a page or a setting is malformed.
        ValueError: If a file cannot be read or written.
        ConnectionError: If the cluster cannot be reached, or fails.
    """
    job = Job.checked(
        page, reserve_micros, pricing, price_increment_micros, skip_invalid_ads, max_effort
    )
    sweep = None if sweep_micros is None else _checked_sweep(sweep_micros)
    what_if = what_if or report is not None or sweep is not None
    check_targets([output, problems, report], [log])
    source = open_source(log, LOG_COLUMNS, encoding)

    with ExitStack() as commit:
        files = [None if path is None else TableFile(path, commit) for path in (output, problems)]
        report_draft = None if report is None else commit.enter_context(replacing(report))
        with ExitStack() as work:
            client = work.enter_context(cluster.connect(scheduler)) if scheduler else None
            scratch = Path(work.enter_context(tempfile.TemporaryDirectory(prefix="doublewide-")))
            parts: Iterator[pa.Table]
            parts = work.enter_context(closing(parts_of(source, scratch, Progress(progress))))
            if what_if:
                if sweep is None:
                    sweep, parts = _choose_sweep(job, parts, threads)
                job = replace(job, scenarios=alternatives(job.scenarios[0], sweep))
            if client is None:
                outcomes: Iterator[Outcome] = (job.run(part, threads) for part in parts)
            else:
                outcomes = cluster.run_on_cluster(client, job, parts)
            result = _collect(outcomes, job, source, *files)
        if report_draft:
            # matplotlib takes longer to load than a small replay takes to run.
            from doublewide.replay._reporting.report import render_report

            page_html = render_report(Path(log).name, result, job)
            with naming_errors(report or report_draft):
                report_draft.write_text(page_html, encoding="utf-8")
    return result


def _checked_sweep(reserves_micros: Iterable[int]) -> list[int]:
    reserves = list(itertools.islice(reserves_micros, MAX_SWEEP + 1))
    if len(reserves) > MAX_SWEEP:
        raise ValueError(f"a sweep is limited to {MAX_SWEEP} reserves")
    auctions = [Auction(Page(), (), reserve_micros=reserve) for reserve in reserves]
    for auction in auctions:
        auction.run()
    return [auction.reserve_micros for auction in auctions]


def _choose_sweep(
    job: Job, parts: Iterator[pa.Table], threads: int | None
) -> tuple[list[int], Iterator[pa.Table]]:
    """Reach up to where a reserve turns away most winners, and give the parts back unread."""
    first = next(parts)
    probe = replace(job.scenarios[0], pricing=Pricing.FIRST_PRICE, reserve_micros=0)
    ids = pc.unique(first["auction_id"])[:_AUCTIONS_THAT_CHOOSE_THE_SWEEP]
    rows = first.filter(pc.is_in(first["auction_id"], ids))
    measures = replace(job, scenarios=[probe]).run(rows, threads).measures
    value, clicks = (measures[name].to_numpy() for name in ("efficiency_micros", "clicks"))
    winning_bids = value[clicks > 0] / clicks[clicks > 0]
    top = float(np.quantile(winning_bids, 0.9)) if len(winning_bids) else 0
    return round_sweep(min(top, _HIGHEST_CHOSEN_RESERVE)), itertools.chain([first], parts)


def _collect(
    outcomes: Iterable[Outcome],
    job: Job,
    source: Source,
    output: TableFile | None,
    problem_file: TableFile | None,
) -> LogResult:
    tally, problems = Tally(job.scenarios), Problems(source)
    for outcome in outcomes:
        tally.add(outcome.measures)
        problems.add(outcome.problems)
        if output:
            output.add(restore_ids(outcome.placements, source.id_types))
        if problem_file:
            problem_file.add(problems.locate(outcome.problems))
    for file in filter(None, (output, problem_file)):
        file.finish()
    return LogResult(
        totals=tally.totals(),
        problems=problems.first_few(),
        problem_counts=dict(problems.counts),
        comparisons=tally.comparisons() if len(job.scenarios) > 1 else None,
        notes=tuple(source.notes),
    )
