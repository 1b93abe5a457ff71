"""`doublewide fit`"""

import click

from doublewide._cli._analysis import ending_cleanly
from doublewide._cli._options import encoding_option, note
from doublewide._files import read_page
from doublewide._page import Page


@click.command("fit")
@click.argument("clicks")
@click.option("--page", metavar="FILE", help="Take the available squares from this page file.")
@click.option(
    "--columns",
    type=click.IntRange(1, 2**32 - 1),
    metavar="COUNT",
    help="In place of --page: the squares in a row. Those that CLICKS names are available.",
)
@click.option("--output", metavar="FILE", required=True, help="The page file to write.")
@encoding_option
def command(
    clicks: str, page: str | None, columns: int | None, output: str, encoding: str | None
) -> None:
    """Fit a page's multipliers to measured clicks.

    CLICKS is a CSV or Parquet table with the columns square, impressions and clicks, and
    optionally width and ad_factor.
    """
    if (page is None) == (columns is None):
        raise click.UsageError("Give either --page or --columns.")
    with ending_cleanly():
        from doublewide.replay import fit_page
        from doublewide.replay._reporting import terminal
        from doublewide.replay._reporting.output import check_targets, page_json, replacing

        check_targets([output], filter(None, [clicks, page]))
        layout = Page(columns=columns or 0) if page is None else read_page(page)
        with replacing(output) as draft:
            fit = fit_page(clicks, layout, encoding=encoding)
            draft.write_text(page_json(fit.page))
    for text in fit.notes:
        note(text)
    click.echo("\n".join(terminal.describe_fit(fit)))
