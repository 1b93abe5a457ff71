"""The chart of `docs/benchmarks.md`."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from benchmarks.markdown import duration
from benchmarks.timing import Figures

_OURS, _OTHERS = "#1a6fc4", "#9aa4af"
_BARS = (
    ("doublewide: core", "core_solve_us", _OURS),
    ("One sort of the ads", "core_sort_us", _OTHERS),
    ("numpy GSP, singles only", "versus_numpy_us", _OTHERS),
    ("doublewide: bytes to bytes", "batch_gsp_us", _OURS),
    ("Python protobuf, parsing only", "batch_parse_us", _OTHERS),
    ("doublewide: typed Python classes", "versus_typed_us", _OURS),
    ("The paper's algorithm in Python", "versus_python_us", _OTHERS),
    ("HiGHS, layout only", "versus_highs_us", _OTHERS),
)


def draw(figures: Figures, path: Path) -> None:
    bars = sorted(((figures[key], label, colour) for label, key, colour in _BARS), reverse=True)
    times, labels, colours = zip(*bars, strict=True)
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(labels, times, color=colours), [*map(duration, times)], padding=4)
    axes.set(xscale="log", xlim=(0.2, max(times) * 6))
    axes.set_xlabel("Microseconds per auction of 100 ads on 12 squares (log scale)")
    axes.spines[["top", "right"]].set_visible(False)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "doublewide"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
