"""Totals over auctions, and paired intervals between scenarios."""

from collections.abc import Sequence
from dataclasses import asdict, fields

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from doublewide.replay._results import Totals
from doublewide.replay._scenarios import Scenario

CONFIDENCE = 0.95

Floats = NDArray[np.float64]

_MEASURES = [field for field in fields(Totals) if field.name != "auctions"]
_MEASURE_NAMES = [field.name for field in _MEASURES]
_RATES = ["mean_price_micros", "fill_rate", "double_wide_share"]


class Tally:
    """Sums the engine's measures. Scenario 0 is the baseline."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self._scenarios = scenarios
        shape = (len(scenarios), len(_MEASURES))
        self._auctions = 0
        self._baseline: Floats = np.zeros(len(_MEASURES))
        # These cover only the auctions that every scenario accepts.
        self._pairs = 0
        self._sums: Floats = np.zeros(shape)
        self._changes: Floats = np.zeros(shape)
        self._squared_changes: Floats = np.zeros(shape)

    def add(self, measures: pa.Table) -> None:
        """Take one row per auction and scenario, all NaN where the scenario was refused."""
        values = np.column_stack([measures[name].to_numpy() for name in _MEASURE_NAMES])
        values = values.reshape(-1, *self._sums.shape)
        self._auctions += len(values)
        self._baseline = _add_in_order(self._baseline, values[:, 0])
        if len(self._scenarios) == 1:
            return
        paired = values[~np.isnan(values).any(axis=(1, 2))]
        changes = paired - paired[:, :1]
        self._pairs += len(paired)
        self._sums = _add_in_order(self._sums, paired)
        self._changes = _add_in_order(self._changes, changes)
        self._squared_changes = _add_in_order(self._squared_changes, changes**2)

    def totals(self) -> Totals:
        return _totals(self._auctions, self._baseline)

    def comparisons(self) -> pa.Table:
        """One row per scenario, with its changes from the baseline."""
        margins = self._margins()
        rows = []
        for index, scenario in enumerate(self._scenarios):
            totals = _totals(self._pairs, self._sums[index])
            row = asdict(scenario) | asdict(totals)
            row |= {rate: getattr(totals, rate) for rate in _RATES}
            # No scenario changes the available squares, so the fill rate varies as a sum does.
            for name, measure, divisor in (
                ("revenue_micros", "revenue_micros", 1),
                ("efficiency_micros", "efficiency_micros", 1),
                ("clicks", "clicks", 1),
                ("fill_rate", "filled_squares", totals.available_squares or 1),
            ):
                cell = index, _MEASURE_NAMES.index(measure)
                row[f"{name}_change"] = float(self._changes[cell]) / divisor
                row[f"{name}_margin"] = float(margins[cell]) / divisor
            rows.append(row)
        return pa.Table.from_pylist(rows)

    def _margins(self) -> Floats:
        """Half the width of Student's paired interval for each total change."""
        # scipy takes longer to load than a small replay takes to run.
        from scipy.special import stdtrit

        pairs = self._pairs
        if pairs < 2:
            return np.full_like(self._changes, np.nan)
        spread = np.maximum(self._squared_changes - self._changes**2 / pairs, 0)
        quantile = float(stdtrit(pairs - 1, (1 + CONFIDENCE) / 2))
        margins: Floats = quantile * np.sqrt(spread * pairs / (pairs - 1))
        return margins


def _add_in_order(total: Floats, values: Floats) -> Floats:
    """Add one auction at a time, so that no digit depends on where the log was cut into parts."""
    sums: Floats = np.cumsum(np.concatenate([total[np.newaxis], values]), axis=0)[-1].copy()
    return sums


def _totals(auctions: int, sums: Floats) -> Totals:
    values = zip(_MEASURES, sums.tolist(), strict=True)
    typed = {field.name: int(value) if field.type is int else value for field, value in values}
    return Totals(auctions=auctions, **typed)
