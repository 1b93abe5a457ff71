"""Position multipliers from measured clicks.

A position's exposure is its impressions times their ad factors, and its measured multiplier is
clicks over exposure. Isotonic regression weighted by exposure gives the most likely curve that
never rises, when clicks are Poisson.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from doublewide._ad import Ad
from doublewide._auction import Auction
from doublewide._page import DoubleModel, Page
from doublewide.replay._comparing.tally import Floats
from doublewide.replay._reading.clicks import MAX_SQUARE, Measurements, measure

_SIGNIFICANT_DIGITS = 6
_MAX_SQUARES_NAMED = 12


@dataclass(frozen=True, kw_only=True)
class FitResult:
    """What `fit_page` returns.

    Attributes:
        page: The page, with multipliers that the auction accepts.
        positions: One row per measured square and width: `impressions`, `clicks`, and the
            `measured` and `fitted` multipliers.
        misfit: The distance between fitted and measured clicks, summed over the positions, as a
            share of all clicks. 0 if the measurements never rise.
        notes: The rows that were left out, and what was assumed.
    """

    page: Page
    positions: pa.Table
    misfit: float
    notes: tuple[str, ...]


def fit_page(clicks: object, layout: Page, *, encoding: str | None = None) -> FitResult:
    """Fit multipliers that never rise to measured clicks.

    Args:
        clicks: A pyarrow, pandas or polars table, or the path of a CSV or Parquet one. It has
            `square`, `impressions` and `clicks`, and may add `width` and `ad_factor`. Without ad
            factors, the curve is scaled so that the best single square has the multiplier 1.
        layout: The page whose multipliers are wanted. If it has only `columns`, the squares that
            `clicks` names are the available ones. Its `double_model` serves if no double-wide ad
            was measured.
        encoding: The code page of a CSV file that is not Unicode.

    Raises:
        ValueError: If the clicks cannot be read or hold nothing to fit, or the layout is malformed.
    """
    # scipy takes longer to load than a small replay takes to run.
    from scipy.optimize import isotonic_regression

    found = measure(clicks, encoding)
    if not found.clicks[0].any():
        causes = "".join(f"; {note}" for note in found.notes[:3])
        raise ValueError(f"nothing to fit: no single ad has a click{causes}")
    notes = found.notes
    layout = _with_squares(layout, found)
    last = max([*layout.available_squares, *(last for _, last in layout.intervals)])
    if last > MAX_SQUARE:
        raise ValueError(f"square {last} is past the limit of {MAX_SQUARE:,} for a fit")

    exposure = _exposure(found, notes)
    widths, squares = np.nonzero(exposure)
    weights = exposure[widths, squares]
    measured = found.clicks[widths, squares] / weights
    fitted = np.empty_like(measured)
    for own in (widths == width for width in np.unique(widths)):
        fitted[own] = isotonic_regression(measured[own], weights=weights[own], increasing=False).x
    misfit = float(np.abs(fitted - measured) @ weights / (measured @ weights))

    if not found.factored_impressions.any():
        measured, fitted = measured / fitted[0], fitted / fitted[0]
        notes.append(
            "no ad factors were logged, so the best square has the multiplier 1, "
            "and an ad's factor is its click rate there"
        )
    single, double = (_curve(squares[own], fitted[own], last) for own in (widths == 0, widths == 1))
    model = None if double else layout.double_model or DoubleModel.SAME_AS_SINGLE
    page = replace(layout, single_multipliers=single, double_multipliers=double, double_model=model)
    notes += _check(page, squares[widths == 0], squares[widths == 1])

    positions = {
        "square": squares,
        "width": widths + 1,
        "impressions": found.impressions[widths, squares],
        "clicks": found.clicks[widths, squares],
        "measured": measured,
        "fitted": fitted,
    }
    return FitResult(page=page, positions=pa.table(positions), misfit=misfit, notes=tuple(notes))


def _with_squares(layout: Page, found: Measurements) -> Page:
    if layout.available_squares or layout.intervals:
        return layout
    singles, doubles = map(np.flatnonzero, found.rows)
    squares = np.unique(np.concatenate([singles, doubles, doubles + 1]))
    return replace(layout, available_squares=squares.tolist())


def _exposure(found: Measurements, notes: list[str]) -> Floats:
    if not found.factored_impressions.any():
        return found.impressions
    unfactored = found.impressions - found.factored_impressions
    if unfactored.any():
        notes.append("rows without an ad factor were given the mean of their position, or of all")
    sums, impressions = found.factor_sums, found.factored_impressions
    overall = np.full_like(sums, sums.sum() / impressions.sum())
    means = np.divide(sums, impressions, out=overall, where=impressions > 0)
    return sums + unfactored * means


def _curve(squares: NDArray[np.intp], fitted: Floats, last: int) -> list[float]:
    """Join the measured squares by straight lines, and stay level beyond them."""
    if not len(squares):
        return []
    curve = np.interp(np.arange(1, last + 1), squares, fitted)
    rounded = [float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in curve]
    # Rounding errors must not make it rise.
    level: list[float] = np.minimum.accumulate(rounded).tolist()
    return level


def _check(page: Page, *measured: NDArray[np.intp]) -> list[str]:
    """Have the engine accept the page, and note where it rests on no data or takes no ad."""
    available = Auction(page, ()).run().empty_squares
    Auction(page, [Ad("single", 1, 1.0), Ad("double", 1, 1.0, width=2)]).run()
    notes = []
    if page.double_model:
        notes.append(f"no double-wide ad was measured, so double_model is {page.double_model}")
    starts = available, [first for first in available if _takes_double(page, first)]
    curves = page.single_multipliers, page.double_multipliers
    for kind, squares, curve, known in zip(
        ("single", "double-wide"), starts, curves, measured, strict=True
    ):
        if curve and (unknown := np.setdiff1d(squares, known).tolist()):
            notes.append(
                f"no data for {kind} ads on {_squares(unknown)}: filled in from neighbours"
            )
        if curve and (dead := [square for square in squares if not curve[square - 1]]):
            notes.append(f"no {kind} ad will be shown on {_squares(dead)}: the multiplier is 0")
    return notes


def _takes_double(page: Page, square: int) -> bool:
    if page.intervals:
        return any(first <= square < last for first, last in page.intervals)
    return square % page.columns != 0 and square + 1 in page.available_squares


def _squares(squares: list[int]) -> str:
    named = ", ".join(map(str, squares[:_MAX_SQUARES_NAMED]))
    more = ", ..." if len(squares) > _MAX_SQUARES_NAMED else ""
    return f"square{'s' if squares[1:] else ''} {named}{more}"
