"""Results as lines for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from doublewide.replay._comparing.tally import CONFIDENCE
from doublewide.replay._fitting.fit import FitResult
from doublewide.replay._reporting import wording
from doublewide.replay._running.results import LogResult


def describe_problems(result: LogResult) -> Iterator[str]:
    for title, total, lines in wording.problem_lists(result):
        yield f"{title}: {total:,}"
        yield from (f"  {line}" for line in lines)
        if total > len(lines):
            yield f"  and {total - len(lines):,} more: --problems writes them all to a file"


def describe_replay(result: LogResult) -> Iterator[str]:
    figures = list(wording.summary(result.totals).items())
    refused = result.problem_counts.get("refused_auction", 0)
    figures.insert(1, ("Auctions refused", f"{refused:,}"))
    yield from _align(figures)
    if result.comparisons is not None:
        yield ""
        yield from _describe_comparisons(result.comparisons)
        yield ""
        yield wording.CAVEAT


def describe_fit(fit: FitResult) -> Iterator[str]:
    rows = [("Square", "Width", "Impressions", "Clicks", "Measured", "Fitted", "Difference")]
    rows += [
        (
            str(row["square"]),
            str(row["width"]),
            f"{row['impressions']:,.0f}",
            f"{row['clicks']:,.0f}",
            f"{row['measured']:.4f}",
            f"{row['fitted']:.4f}",
            f"{row['fitted'] - row['measured']:+z.4f}",
        )
        for row in fit.positions.to_pylist()
    ]
    yield from _align(rows)
    yield ""
    yield f"The fit differs from the measurements by {fit.misfit:.2%} of all clicks."


def _describe_comparisons(comparisons: pa.Table) -> Iterator[str]:
    scenarios = comparisons.to_pylist()
    baseline = scenarios[0]
    rows = [("Scenario", "Revenue", "Change", f"{CONFIDENCE:.0%} interval", "Fill rate")]
    for row in scenarios:
        estimate, interval, _ = wording.change(row, baseline, "revenue")
        revenue, fill = wording.money(row["revenue_micros"]), wording.percent(row["fill_rate"])
        rows.append((wording.label(row, baseline), revenue, estimate, interval, fill))
    return _align(rows)


def _align(rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """Set the first column flush left, and the figures flush right."""
    rows = list(rows)
    first_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for first, *figures in rows:
        yield "  ".join([first.ljust(first_width), *map(str.rjust, figures, widths)])
