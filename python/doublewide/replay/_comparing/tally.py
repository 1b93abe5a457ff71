"""Totals over auctions, and paired intervals between scenarios."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from doublewide.replay._comparing.scenarios import Scenario
from doublewide.replay._running.results import Totals

CONFIDENCE = 0.95

Floats = NDArray[np.float64]

_MEASURES = [field for field in fields(Totals) if field.name != "auctions"]
_MEASURE_NAMES = [field.name for field in _MEASURES]
_RATES = ["mean_price_micros", "fill_rate", "double_wide_share"]
# For each comparison: the measure that changes, and the baseline's measure that it is a share of.
_COMPARED = {
    "revenue": ("revenue_micros", "revenue_micros"),
    "efficiency": ("efficiency_micros", "efficiency_micros"),
    "clicks": ("clicks", "clicks"),
    "fill_rate": ("filled_squares", "available_squares"),
}
_CHANGING = [_MEASURE_NAMES.index(changing) for changing, _ in _COMPARED.values()]
_BASES = [_MEASURE_NAMES.index(base) for _, base in _COMPARED.values()]


class Tally:
    """Sums the engine's measures. Scenario 0 is the baseline."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self._scenarios = scenarios
        self._auctions = 0
        self._baseline: Floats = np.zeros(len(_MEASURES))
        # These cover only the auctions that every scenario accepts.
        self._pairs = 0
        self._sums: Floats = np.zeros((len(scenarios), len(_MEASURES)))
        self._moments = [np.zeros((len(scenarios), len(_COMPARED))) for _ in range(5)]

    def add(self, measures: pa.Table) -> None:
        """Take one row per auction and scenario, all NaN where the scenario was refused."""
        values = np.column_stack([measures[name].to_numpy() for name in _MEASURE_NAMES])
        values = values.reshape(-1, *self._sums.shape)
        self._auctions += len(values)
        self._baseline = _add_in_order(self._baseline, values[:, 0])
        if len(self._scenarios) == 1:
            return
        paired = values[~np.isnan(values).any(axis=(1, 2))]
        self._pairs += len(paired)
        self._sums = _add_in_order(self._sums, paired)
        change = (paired - paired[:, :1])[..., _CHANGING]
        base = np.broadcast_to(paired[:, :1, _BASES], change.shape)
        moments = change, base, change * change, change * base, base * base
        self._moments = list(map(_add_in_order, self._moments, moments))

    def totals(self) -> Totals:
        return _totals(self._auctions, self._baseline)

    def comparisons(self) -> pa.Table:
        """One row per scenario, with its changes from the baseline."""
        changes, margins = self._intervals()
        rows = []
        for index, scenario in enumerate(self._scenarios):
            totals = _totals(self._pairs, self._sums[index])
            row = asdict(scenario) | asdict(totals)
            row |= {rate: getattr(totals, rate) for rate in _RATES}
            for name, change, margin in zip(_COMPARED, changes[index], margins[index], strict=True):
                row |= {f"{name}_change": change, f"{name}_margin": margin}
            rows.append(row)
        return pa.Table.from_pylist(rows)

    def _intervals(self) -> tuple[Floats, Floats]:
        """Give each total change as a share of its total base, and half its interval's width.

        The base varies from sample to sample too, so the interval is the ratio estimator's:
        Student's t on each auction's `change - share * base`.
        """
        # scipy takes longer to load than a small replay takes to run.
        from scipy.special import stdtrit

        change, base, change_squared, product, base_squared = self._moments
        base = np.where(base > 0, base, np.nan)
        share = change / base
        if self._pairs < 2:
            return share, np.full_like(share, np.nan)
        residual = np.maximum(change_squared - 2 * share * product + share**2 * base_squared, 0)
        quantile = stdtrit(self._pairs - 1, (1 + CONFIDENCE) / 2)
        return share, quantile * np.sqrt(residual * self._pairs / (self._pairs - 1)) / base


def _add_in_order(total: Floats, values: Floats) -> Floats:
    """Add one auction at a time, so that no digit depends on where the log was cut into parts."""
    sums: Floats = np.cumsum(np.concatenate([total[np.newaxis], values]), axis=0)[-1].copy()
    return sums


def _totals(auctions: int, sums: Floats) -> Totals:
    values = zip(_MEASURES, sums.tolist(), strict=True)
    typed = {field.name: int(value) if field.type is int else value for field, value in values}
    return Totals(auctions=auctions, **typed)
