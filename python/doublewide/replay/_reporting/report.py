"""The what-if report: one HTML file that loads nothing and runs nothing."""

from collections.abc import Sequence

import jinja2
import pyarrow.compute as pc

from doublewide._money import format_micros
from doublewide._native import __version__
from doublewide._text import printable
from doublewide.replay._comparing.scenarios import Kind, Scenario
from doublewide.replay._comparing.tally import CONFIDENCE
from doublewide.replay._reporting import amounts, breakdowns, plots, wording
from doublewide.replay._reporting.findings import findings, ordinal
from doublewide.replay._reporting.study import PER_PAGE_VIEWS, Study
from doublewide.replay._results import LogResult


def render_report(
    log_name: str, is_generated: bool, result: LogResult, scenarios: Sequence[Scenario]
) -> str:
    assert result.advertisers is not None
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "change_in_money": amounts.change_in_money,
        "counted": amounts.counted,
        "exact_money": format_micros,
        "money": amounts.money,
        "number": amounts.number,
        "ordinal": ordinal,
        "percent": amounts.percent,
        "printable": printable,
        "short": amounts.short,
    }
    study, baseline = Study(result), scenarios[0]
    templates.globals |= {
        "study": study,
        "wording": wording,
        "plots": plots,
        "confidence": f"{CONFIDENCE:.0%}",
        "per_views": f"per {PER_PAGE_VIEWS:,} page views",
    }
    changed = [row for row in study.highlights() if not study.changes_nothing(row)]
    drawn = [study.baseline, *(row for row in changed if row["kind"] != Kind.PRICING)]
    movers = [
        (row, breakdowns.movers(result.advertisers, baseline.name, row["scenario"]))
        for row in changed
    ]
    return templates.get_template("report.html").render(
        log_name=log_name,
        is_generated=is_generated,
        version=__version__,
        result=result,
        findings=findings(study),
        baseline_rules=wording.describe_baseline(baseline),
        changes={
            scenario.name: wording.describe_changes(scenario, baseline)
            for scenario in scenarios
            if scenario.kind == Kind.NAMED
        },
        pages=[(row, *breakdowns.grids(result.squares, row["scenario"])) for row in drawn],
        has_advertisers=any(pc.unique(result.advertisers["advertiser_id"]).to_pylist()),
        movers=[(row, moved) for row, moved in movers if moved.listed],
    )
