"""Where the marks of the report's charts go, in percent of each chart's width and height.

The template draws them as SVG at whatever width the screen has. So text keeps its size on a phone,
where a plotting library's finished picture would be shrunk, text and all.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from doublewide._money import MICROS_PER_UNIT
from doublewide.replay._reporting.amounts import round_step, short
from doublewide.replay._reporting.study import Study
from doublewide.replay._reporting.wording import Comparison

_ONE_PERCENT = 0.01
_MOST_TICKS = 7
# A sweep's axis reaches this far down, or further if it must to show this many points.
_LOSS_IN_VIEW, _POINTS_IN_VIEW = 0.05, 3
# Half a character of a tick's label, on the narrowest screen.
_HALF_CHARACTER = 1.9


class Tick(NamedTuple):
    at: float
    label: str
    is_zero: bool


@dataclass(frozen=True)
class Axis:
    """Maps `low` to 0 and `high` to 100, evenly after `warp`."""

    low: float
    high: float
    warp: Callable[[float], float] = float

    def at(self, value: float) -> float:
        low, high = self.warp(self.low), self.warp(self.high)
        return round(100 * (self.warp(value) - low) / (high - low), 2) if high > low else 50

    def ticks(self, values: Iterable[float], label: Callable[[float], str]) -> list[Tick]:
        """Take, in the order given, those that are in view and have room for their labels."""
        ticks: list[Tick] = []
        for value in (value for value in values if self.low <= value <= self.high):
            at, text = self.at(value), label(value)
            if all(abs(at - t.at) >= _HALF_CHARACTER * len(text + t.label) for t in ticks):
                ticks.append(Tick(at, text, value == 0))
        return ticks

    def round_ticks(self, label: Callable[[float], str], least_step: float = 0) -> list[Tick]:
        step = round_step(max((self.high - self.low) / _MOST_TICKS, least_step) or 1)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step + 1e-9) + 1)
        return [Tick(self.at(n * step), label(n * step), n == 0) for n in counts]


class Estimate(NamedTuple):
    """A change in net revenue, with the ends of its interval."""

    value: float
    low: float
    high: float


class Point(NamedTuple):
    row: Comparison
    x: float
    y: Estimate
    is_in_view: bool


class Curve(NamedTuple):
    points: list[Point]
    x_ticks: list[Tick]
    y_ticks: list[Tick]


class Whiskers(NamedTuple):
    marks: list[tuple[Comparison, Estimate]]
    ticks: list[Tick]
    zero: float


def whiskers(study: Study, rows: Sequence[Comparison]) -> Whiskers:
    """Place scenarios on one axis, stretched near zero so that 1% shows beside 50%."""
    estimates = [_estimate(study, row) for row in rows]
    ends = [end for estimate in estimates for end in estimate]
    if _has_shares(study):
        low, high = min([-_ONE_PERCENT, *ends]), max([_ONE_PERCENT, *ends])
        axis = Axis(1.3 * low, 1.3 * high, lambda share: math.asinh(2 * share / _ONE_PERCENT))
        sizes = (0, 0.01, 0.1, 1, 10, 0.05, 0.5, 0.02, 0.2)
        ticks = axis.ticks((sign * size for size in sizes for sign in (1, -1)), _label(study))
    else:
        axis = Axis(1.1 * min([0, *ends]), 1.1 * max([0, *ends]))
        ticks = axis.round_ticks(_label(study))
    placed = [Estimate(*map(axis.at, estimate)) for estimate in estimates]
    return Whiskers(list(zip(rows, placed, strict=True)), ticks, axis.at(0))


def curve(study: Study, rows: Sequence[Comparison], rule: str) -> Curve:
    """Place a sweep of `rule`, close up: deep losses run off the bottom, so small gains show."""
    estimates = [_estimate(study, row) for row in rows]
    high = max(0, *(estimate.high for estimate in estimates))
    low = min(0, *(estimate.low for estimate in estimates))
    if _has_shares(study):
        high = max(high, _ONE_PERCENT)
        needed = min(estimate.low for estimate in sorted(estimates)[-_POINTS_IN_VIEW:])
        low = min(max(low, -max(_LOSS_IN_VIEW, high)), needed, -_ONE_PERCENT)
    y_axis = Axis(low - 0.05 * (high - low), high + 0.16 * (high - low))

    unit = MICROS_PER_UNIT if rule.endswith("_micros") else 1
    x_axis = Axis(rows[0][rule] / unit, rows[-1][rule] / unit)
    x_ticks = x_axis.round_ticks(lambda x: short(x) if x >= 1e4 else f"{x:g}", 1 / unit)
    points = [
        Point(row, x_axis.at(row[rule] / unit), Estimate(*map(y_axis.at, y)), y.value >= y_axis.low)
        for row, y in zip(rows, estimates, strict=True)
    ]
    return Curve(points, x_ticks, y_axis.round_ticks(_label(study)))


def bar_axis(values: Iterable[float]) -> Axis:
    ends = [0, *values]
    return Axis(min(ends), max(ends))


def _has_shares(study: Study) -> bool:
    """A change from nothing has no percentage, so it is drawn as an amount."""
    return not math.isnan(study.baseline["net_revenue_change"])


def _estimate(study: Study, row: Comparison) -> Estimate:
    if not _has_shares(study):
        return Estimate(*[study.gain_micros(row) / MICROS_PER_UNIT] * 3)
    share, margin = row["net_revenue_change"], row["net_revenue_margin"]
    margin = 0 if math.isnan(margin) else margin
    return Estimate(share, share - margin, share + margin)


def _label(study: Study) -> Callable[[float], str]:
    def label(value: float) -> str:
        sign = "+" if value > 0 else ""
        if not value or not _has_shares(study):
            return sign + short(value)
        return f"{sign}{short(100 * value) if abs(value) >= 10 else f'{100 * value:g}'}%"

    return label
