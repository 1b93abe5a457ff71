"""The report's chart of revenue and fill against the reserve."""

import io
from collections.abc import Sequence

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from doublewide._money import MICROS_PER_UNIT
from doublewide.replay._reporting.wording import Comparison

# Stand-ins for the report's own colours, which follow the reader's theme.
_INK, _RULE, _ACCENT = "#010101", "#020202", "#030303"
_CSS_COLOURS = {_INK: "var(--ink)", _RULE: "var(--rule)", _ACCENT: "var(--accent)"}
_STYLE = {
    "axes.edgecolor": _RULE,
    "axes.grid": True,
    "axes.labelcolor": _INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "grid.color": _RULE,
    "svg.fonttype": "none",
    "svg.hashsalt": "doublewide",
    "text.color": _INK,
    "xtick.color": _INK,
    "ytick.color": _INK,
}


def draw_sweep(sweep: Sequence[Comparison], baseline: Comparison, name: str) -> str:
    """Draw `revenue_micros` or `fill_rate` as an SVG element. `sweep` is ordered by reserve."""
    is_fill = name == "fill_rate"
    unit = 1 if is_fill else MICROS_PER_UNIT
    reserves = [row["reserve_micros"] / MICROS_PER_UNIT for row in sweep]
    values = np.array([row[name] for row in sweep]) / unit
    if is_fill:
        margins = np.array([row["fill_rate_margin"] for row in sweep])
    else:
        margins = np.array([row["revenue_margin"] for row in sweep]) * baseline[name] / unit
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(5.2, 3.3), layout="constrained")
        axes = figure.subplots()
        axes.fill_between(
            reserves, values - margins, values + margins, color=_ACCENT, alpha=0.3, linewidth=0
        )
        axes.plot(reserves, values, color=_ACCENT, marker="o", markersize=4, clip_on=False)
        here = baseline["reserve_micros"] / MICROS_PER_UNIT, baseline[name] / unit
        axes.plot(*here, "o", color=_INK, markersize=9, fillstyle="none", clip_on=False)
        axes.set_title("Fill rate" if is_fill else "Expected revenue")
        axes.set_xlabel("Reserve per click")
        axes.set_ylim(0, 1.03 if is_fill else 1.15 * values.max() or 1)
        axes.yaxis.set_major_formatter(
            PercentFormatter(1) if is_fill else StrMethodFormatter("{x:,.12g}")
        )
        document = io.StringIO()
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(document, format="svg", transparent=True, metadata=no_metadata)
    svg = document.getvalue()
    for stand_in, colour in _CSS_COLOURS.items():
        svg = svg.replace(stand_in, colour)
    return svg[svg.index("<svg") :]
