"""`doublewide replay`"""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from doublewide._auction import Pricing
from doublewide._cli._analysis import ending_cleanly
from doublewide._cli._options import MONEY, PRICING, encoding_option, note
from doublewide._files import read_page
from doublewide._native import DEFAULT_MAX_EFFORT
from doublewide._page import Page
from doublewide._text import quoted

_TARGETS = ("output", "problems", "report")


def _parse_sweep(ctx: click.Context, param: click.Parameter, text: str | None) -> list[int] | None:
    return None if text is None else [MONEY.convert(part, param, ctx) for part in text.split(",")]


@click.command("replay")
@click.argument("log", required=False)
@click.option(
    "--page",
    "page_options",
    metavar="[ID=]FILE",
    multiple=True,
    help="The page of every auction. Or repeat it as ID=FILE for each page_id.",
)
@click.option("--sample", is_flag=True, help="Replay a generated log, in place of LOG.")
@click.option("--output", metavar="FILE", help="Write the placements, as Parquet or .csv.")
@click.option("--problems", metavar="FILE", help="Write every problem, as Parquet or .csv.")
@click.option("--report", metavar="FILE", help="Compare scenarios, and write them as HTML.")
@click.option(
    "--sweep",
    "sweep_micros",
    metavar="AMOUNT,...",
    callback=_parse_sweep,
    help="Compare scenarios with these reserves.  [default: chosen from the bids]",
)
@click.option(
    "--reserve", "reserve_micros", type=MONEY, default=0, help="The reserve per click, as in 0.20."
)
@click.option(
    "--pricing", type=PRICING, default=Pricing.GSP, help="The pricing rule.  [default: gsp]"
)
@click.option(
    "--price-increment",
    "price_increment_micros",
    type=MONEY,
    default=0,
    help="Round prices per click up to a multiple of this, as in 0.01.",
)
@click.option(
    "--skip-invalid-ads", is_flag=True, help="Leave out a bad row instead of refusing its auction."
)
@click.option(
    "--max-effort",
    type=click.IntRange(1, 2**63 - 1),
    metavar="COUNT",
    default=DEFAULT_MAX_EFFORT,
    help="The limit on search per auction.  [default: about a second's worth]",
)
@click.option(
    "--threads",
    type=click.IntRange(1, 4096),
    metavar="COUNT",
    help="The most threads for auctions.  [default: every core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the auctions on this Dask cluster.")
@encoding_option
def command(log: str | None, page_options: tuple[str, ...], sample: bool, **options: Any) -> None:
    """Replay logged auctions, and compare rules on them.

    LOG is a Parquet file, a folder of them, or a CSV file, with one row per candidate ad. It needs
    the columns auction_id, ad_id, bid (or bid_micros) and ad_factor.

    A refused auction is listed, and the rest go on. The exit status is 1 if none ran.
    """
    if sample == (log is not None):
        raise click.UsageError("Give either LOG or --sample.")
    if not sample and not page_options:
        raise click.UsageError("Missing option '--page'.")
    page_files = _page_files(page_options)

    with ending_cleanly(), ExitStack() as stack:
        from doublewide.replay import _sample, run_log
        from doublewide.replay._reporting import terminal
        from doublewide.replay._reporting.output import check_targets

        check_targets([options[name] for name in _TARGETS], page_files.values())
        if log is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="doublewide-")))
            _sample.write_sample(folder)
            log = str(folder / _sample.LOG)
            page_files = page_files or {None: str(folder / _sample.PAGE)}
        result = run_log(log, _read_pages(page_files), progress=True, **options)

    for text in result.notes:
        note(text)
    for line in terminal.describe_problems(result):
        click.echo(line, err=True)
    click.echo("\n".join(terminal.describe_replay(result)))
    if not result.totals.auctions:
        raise click.ClickException("no auction ran")


def _page_files(page_options: tuple[str, ...]) -> dict[str | None, str]:
    """Map each page id to its file, or `None` to the one file for all."""
    files: dict[str | None, str] = {}
    for option in page_options:
        name, is_named, file = option.partition("=")
        if not is_named or Path(option).exists():
            if len(page_options) > 1:
                raise click.UsageError("Give each of several pages as --page ID=FILE.")
            return {None: option}
        if name in files:
            raise click.UsageError(f"The page {quoted(name)} is given twice.")
        files[name] = file
    return files


def _read_pages(files: dict[str | None, str]) -> Page | dict[str, Page]:
    if None in files:
        return read_page(files[None])
    return {str(name): read_page(file) for name, file in files.items()}
