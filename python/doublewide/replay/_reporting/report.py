"""The what-if report: one HTML file that loads nothing."""

from operator import itemgetter

import jinja2

from doublewide._money import format_micros
from doublewide._native import __version__
from doublewide._text import printable
from doublewide.replay._comparing.tally import CONFIDENCE
from doublewide.replay._reporting import wording
from doublewide.replay._reporting.chart import draw_sweep
from doublewide.replay._running.job import Job
from doublewide.replay._running.results import LogResult


def render_report(log_name: str, result: LogResult, job: Job) -> str:
    assert result.comparisons is not None
    baseline, *others = result.comparisons.to_pylist()
    singles = [row for row in others if not row["double_wide"]]
    pricings = [row for row in others if row["pricing"] != baseline["pricing"]]
    reserves = [row for row in others if row["reserve_micros"] != baseline["reserve_micros"]]
    sweep = sorted([baseline, *reserves], key=itemgetter("reserve_micros"))
    charted = ("revenue_micros", "fill_rate") if reserves and baseline["auctions"] else ()

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        wording=wording,
        log_name=printable(log_name),
        version=__version__,
        confidence=f"{CONFIDENCE:.0%}",
        increment=job.price_increment_micros and format_micros(job.price_increment_micros),
        result=result,
        notes=[printable(note) for note in result.notes],
        baseline=baseline,
        groups=[[baseline], singles, pricings, reserves],
        charts={name: draw_sweep(sweep, baseline, name) for name in charted},
    )
