"""The chart of `docs/benchmarks.md`."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from benchmarks.markdown import duration
from benchmarks.timing import Figures

_OURS, _OTHERS = "#1a6fc4", "#9aa4af"


def draw(microseconds: Figures, ours: str, path: Path) -> None:
    """One bar for each label, with ours in colour."""
    bars = sorted(
        (
            (time, label, _OURS if label == ours else _OTHERS)
            for label, time in microseconds.items()
        ),
        reverse=True,
    )
    times, labels, colours = zip(*bars, strict=True)
    figure = Figure(figsize=(8, 2.4), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(labels, times, color=colours), [*map(duration, times)], padding=4)
    axes.set(xscale="log", xlim=(0.2, max(times) * 6))
    axes.set_xlabel("Microseconds per auction of 100 ads on 12 squares (log scale)")
    axes.spines[["top", "right"]].set_visible(False)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "doublewide"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
