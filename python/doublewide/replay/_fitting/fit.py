"""A page's multipliers from measured clicks: one curve for each kind of ad, all on one scale."""

from dataclasses import dataclass, replace
from typing import Literal, Unpack, get_args

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from doublewide._files.reading import Reading
from doublewide._page import DoubleModel, Format, Page
from doublewide.replay._fitting.checks import check
from doublewide.replay._fitting.positions import DOUBLE, SINGLE, Kind, by_kind, total, with_exposure
from doublewide.replay._reading.clicks import MAX_SQUARE, read_clicks

_Shape = Literal["falling", "grid", "free"]
_SIGNIFICANT_DIGITS = 6
# A right shape is doubted about once in this many fits, or less.
_DOUBT_ODDS = 1000


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """What `fit_page` returns.

    Attributes:
        page: The page, with multipliers that the auction accepts.
        positions: One row per measured `square`, `width` and `format` (empty for singles and
            doubles): `impressions`, `clicks`, and the `measured` and `fitted` multipliers.
        misfit: The distance between fitted and measured clicks, summed over the positions, as a
            share of all clicks. 0 if the measurements have exactly the shape.
        notes: The rows that were left out, and what was assumed.
    """

    page: Page
    positions: pa.Table
    misfit: float
    notes: tuple[str, ...]


def fit_page(
    clicks: object,
    layout: Page,
    *,
    shape: _Shape = "falling",
    first_square: int = 1,
    **reading: Unpack[Reading],
) -> FitResult:
    """Fit multipliers to measured clicks, for singles, doubles and each format.

    Args:
        clicks: A pyarrow, pandas or polars table, or the paths of tables. It has `square`,
            `impressions` and `clicks`, and may add `width`, `format` and `ad_factor`. Without ad
            factors, the curves are scaled so that the best single square has the multiplier 1.
        layout: The page whose multipliers are wanted; all else of it is kept. If it lists no
            squares, those that `clicks` names are the available ones. Its `double_model` serves
            if no double-wide ad was measured.
        shape: `falling` never rises from one square to the next. `grid` is a row's effect times a
            column's. `free` follows each square's own clicks, as far as they are many.
        first_square: The number that `clicks` gives the page's first square: 0 or 1.
        **reading: How to read the table, as for `run_log`.

    Raises:
        ValueError: If the clicks cannot be read or hold nothing to fit, or the layout is malformed.
    """
    if shape not in get_args(_Shape):
        raise ValueError(f"shape: {shape!r} is not one of {', '.join(get_args(_Shape))}")
    if shape == "grid" and layout.columns < 1:
        raise ValueError("the shape grid needs the page's columns")
    if first_square not in (0, 1):
        raise ValueError(f"first_square: {first_square!r} is not 0 or 1")
    found = read_clicks(clicks, reading, first_square)
    named = by_kind(found.table, layout)
    tables = with_exposure(named)
    if SINGLE not in tables or not tables[SINGLE]["clicks"].to_numpy().any():
        causes = "".join(f"; {note}" for note in found.notes[:3])
        raise ValueError(f"nothing to fit: no single ad has a click{causes}")
    layout = _with_squares(layout, named)
    last = max([*layout.available_squares, *(last for _, last in layout.intervals)])
    if last > MAX_SQUARE:
        raise ValueError(f"square {last} is past the limit of {MAX_SQUARE:,} for a fit")

    curves = {kind: _fit(table, shape, layout.columns, last) for kind, table in tables.items()}
    notes = list(found.notes)
    factored, unit = total(tables, "factored_impressions"), 1.0
    if not factored:
        unit = curves[SINGLE].max()
        notes.append(
            "no ad factors were logged, so the best square has the multiplier 1, "
            "and an ad's factor is its click rate there"
        )
    elif factored < total(tables, "impressions"):
        notes.append("rows without an ad factor were given the mean of their position, or of all")
    page = _with_curves(layout, {kind: curve[:last] / unit for kind, curve in curves.items()})
    notes += check(page, tables)

    positions = pa.concat_tables(_positions(it, tables[it], curves[it], unit) for it in tables)
    exposure = np.concatenate([table["exposure"].to_numpy() for table in tables.values()])
    seen, expected = (
        positions["clicks"].to_numpy(),
        positions["fitted"].to_numpy() * unit * exposure,
    )
    if shape != "free" and _is_beyond_chance(seen, expected):
        notes.append(f"the clicks stray from the shape {shape} by more than chance: try free")
    misfit = float(np.abs(expected - seen).sum() / seen.sum())
    return FitResult(page=page, positions=positions, misfit=misfit, notes=tuple(notes))


def _with_squares(layout: Page, named: dict[Kind, pa.Table]) -> Page:
    if layout.available_squares or layout.intervals:
        return layout
    covered = {
        first + offset
        for kind, table in named.items()
        for first in table["square"].to_pylist()
        for offset in range(kind.width)
    }
    return replace(layout, available_squares=sorted(covered))


def _fit(table: pa.Table, shape: _Shape, columns: int, last: int) -> NDArray[np.float64]:
    """Give the multipliers from square 1 to `last`, or to the last measured if that is later."""
    # scipy takes longer to load than a small replay takes to run.
    from doublewide.replay._fitting.shapes import SHAPES, Counts

    counts = Counts(*(table[name].to_numpy() for name in ("square", "clicks", "exposure")))
    wanted = np.arange(1, max(last, counts.squares[-1]) + 1)
    return SHAPES[shape](counts, columns, wanted) if counts.clicks.any() else np.zeros(len(wanted))


def _with_curves(layout: Page, curves: dict[Kind, NDArray[np.float64]]) -> Page:
    rounded = {
        kind: [float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in curve]
        for kind, curve in curves.items()
    }
    single, double = rounded.pop(SINGLE), rounded.pop(DOUBLE, [])
    kept = [
        replace(
            listed, multipliers=rounded.pop(Kind(listed.name, listed.width), listed.multipliers)
        )
        for listed in layout.formats
    ]
    return replace(
        layout,
        single_multipliers=single,
        double_multipliers=double,
        double_model=None if double else layout.double_model or DoubleModel.SAME_AS_SINGLE,
        formats=[*kept, *(Format(*kind, curve) for kind, curve in rounded.items())],
    )


def _positions(kind: Kind, table: pa.Table, curve: NDArray[np.float64], unit: float) -> pa.Table:
    return pa.table(
        {
            "square": table["square"],
            "width": [kind.width] * len(table),
            "impressions": table["impressions"],
            "clicks": table["clicks"],
            "measured": table["clicks"].to_numpy() / table["exposure"].to_numpy() / unit,
            "fitted": curve[table["square"].to_numpy() - 1] / unit,
            "format": [kind.format] * len(table),
        }
    )


def _is_beyond_chance(seen: NDArray[np.float64], expected: NDArray[np.float64]) -> bool:
    """Compare the Poisson deviance with chi-squared, at one degree of freedom for each position."""
    from scipy.special import chdtrc, kl_div

    return bool(chdtrc(len(seen), 2 * kl_div(seen, expected).sum()) * _DOUBT_ODDS < 1)
