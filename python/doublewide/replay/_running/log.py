"""Replaying a log from files."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Unpack

import pyarrow.compute as pc

from doublewide._files.errors import naming_errors
from doublewide._files.reading import Paths, Reading, StrPath
from doublewide._files.storage import as_list
from doublewide._pricing import Pricing
from doublewide.replay._comparing.named import Changes, NamedScenarios, read_scenarios
from doublewide.replay._comparing.scenarios import Kind, Pages, Scenario
from doublewide.replay._reading.logs import open_log
from doublewide.replay._reading.records import RecordSource, holds_records
from doublewide.replay._reading.sources import Source
from doublewide.replay._reporting.output import TableTarget, replacing
from doublewide.replay._reporting.progress import Progress
from doublewide.replay._reporting.targets import check_targets
from doublewide.replay._results import LogResult
from doublewide.replay._running.job import Job
from doublewide.replay._running.replaying import replay
from doublewide.replay._running.summary import Summary
from doublewide.replay._running.what_if import WhatIf, notes_on_unseen_formats
from doublewide.replay._sample import is_generated


def run_log(
    log: Paths,
    page: Pages | None = None,
    *,
    output: StrPath | None = None,
    problems: StrPath | None = None,
    report: StrPath | None = None,
    what_if: bool = False,
    scenarios: StrPath | Mapping[str, Changes] | None = None,
    sweep_micros: Iterable[int] | None = None,
    sweep_max_ads: Iterable[int] | None = None,
    reserve_micros: int | None = None,
    pricing: Pricing | str | None = None,
    price_increment_micros: int | None = None,
    skip_invalid_ads: bool | None = None,
    max_ads_per_advertiser: int | None = None,
    max_ads_per_group: int | None = None,
    ignore_own_ads: bool | None = None,
    max_ads: int | None = None,
    max_ads_per_row: int | None = None,
    min_gap: int | None = None,
    max_effort: int | None = None,
    best_effort: bool | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> LogResult:
    """Run every auction of a log, in bounded memory. Files appear only once the run is complete.

    `run_table` describes the columns, and the arguments that are not listed here. A rule that is
    not given has its default, or for a recorded auction the value that it was served with.

    Args:
        log: Files, folders, globs or URLs of tables with one row per candidate ad, or the folder in
            which a server recorded its auctions.
        page: Recorded auctions keep their own if it is not given.
        output: Where to write the placements, in the format that the name's ending asks for. A
            name that ends in `/` is a folder of Parquet files.
        problems: Where to write every problem, likewise.
        report: Where to write the what-if as an HTML page.
        what_if: Also run the log without each format, under the other pricing rules, and at other
            reserves and ad loads. `report`, `scenarios` and each sweep imply it.
        scenarios: More to compare: a scenarios file, or the changes for each name, as in
            `{"Calm": {"max_ads": 6, "without": ["banner"], "page": other_page}}`.
        sweep_micros: The reserves to compare. By default, round amounts up to the high winning
            bids of the log's first auctions.
        sweep_max_ads: The ad loads to compare. By default, up to the most that a page holds.
        scheduler: The address of a Dask scheduler whose workers run the auctions.
        progress: Show progress on standard error.

    Raises:
        AuctionError: If a page or a rule is malformed.
        ValueError: If a scenario is malformed, or a file cannot be read or written.
        ConnectionError: If the cluster cannot be reached, or fails.
    """
    records = _records_among(log, reading)
    baseline = Scenario.baseline(page, locals(), recorded=bool(records))
    if isinstance(scenarios, str | os.PathLike):
        named = read_scenarios(scenarios)
    else:
        named = NamedScenarios(scenarios or {})
    plan = WhatIf.checked(baseline, named.based_on(baseline), sweep_micros, sweep_max_ads)
    implying = (report, scenarios, sweep_micros, sweep_max_ads)
    what_if = what_if or any(argument is not None for argument in implying)
    source = RecordSource(*records) if records else open_log(log, reading)
    check_targets([output, problems, report], [*source.inputs, *named.files])

    with ExitStack() as commit:
        tables = [
            None if it is None else TableTarget.drafted(it, commit) for it in (output, problems)
        ]
        report_draft = None if report is None else commit.enter_context(replacing(report))
        job, summary = replay(
            source,
            Job([baseline]),
            plan.plan if what_if else None,
            tables,
            threads=threads,
            scheduler=scheduler,
            progress=Progress(progress),
        )
        result = _result(job, summary, source)
        if report_draft:
            # Only a report needs the template engine, which takes a while to load.
            from doublewide.replay._reporting.report import render_report

            html = render_report(source.name, is_generated(source.inputs), result, job.scenarios)
            with naming_errors(report or report_draft):
                report_draft.write_text(html, encoding="utf-8")
    return result


def _records_among(log: Paths, reading: Reading) -> list[StrPath]:
    """Give the paths of a server's records, if that is what the log is."""
    paths = as_list(log)
    records = list(filter(holds_records, paths))
    if records and (other := next((path for path in paths if path not in records), None)):
        raise ValueError(f"{records[0]} holds recorded auctions, but {other} does not")
    if records and (given := [name for name, value in reading.items() if value]):
        raise ValueError(f"{records[0]} holds recorded auctions, so {given[0]} does not apply")
    return records


def _result(job: Job, summary: Summary, source: Source) -> LogResult:
    tally, problems = summary.tally, summary.problems
    compared = {"comparisons": None}
    if len(job.scenarios) > 1:
        rows = tally.comparisons(job.scenarios)
        is_ad_load = pc.equal(rows["kind"], Kind.AD_LOAD.value)
        compared = {
            "comparisons": rows.filter(pc.invert(is_ad_load)),
            "ad_loads": rows.filter(is_ad_load),
            "advertisers": tally.advertisers(job.scenarios),
            "squares": tally.squares(job.scenarios),
        }
    return LogResult(
        totals=tally.totals(),
        problems=problems.first_few(source),
        problem_counts=dict(problems.counts),
        notes=(*source.notes, *notes_on_unseen_formats(job)),
        **compared,
    )
