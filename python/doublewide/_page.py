"""Where ads may stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import auto
from typing import Self

from doublewide._record import Choice, Record

_FREE = "."
_TAKEN = "#"
_LISTS = (
    "available_squares",
    "single_multipliers",
    "double_multipliers",
    "formats",
    "square_costs_micros",
)


class DoubleModel(Choice):
    """Derives a double-wide ad's multiplier from the single multipliers."""

    SAME_AS_SINGLE = auto()
    """The multiplier of the ad's first square."""
    SUM_OF_SQUARES = auto()
    """The sum of the multipliers of its two squares."""


@dataclass(frozen=True, repr=False)
class Format(Record):
    """A kind of ad with its own width and click curve, such as a banner or a video tile.

    Attributes:
        name: What an `Ad` gives as its `format`. Unique within the page.
        width: Squares covered, side by side in one row.
        multipliers: Entry `j - 1` scales the click rate of an ad whose first square is `j`.
            If there are none, the format has no room on this page.
    """

    name: str
    width: int
    multipliers: Sequence[float] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "multipliers", tuple(self.multipliers))


@dataclass(frozen=True, repr=False, kw_only=True)
class Page(Record):
    """A product grid. Squares are numbered from 1 in row-major order.

    Give `available_squares` with `columns`, or `intervals`, or use `from_picture`.

    Attributes:
        columns: Squares in a row, or 0 if unknown.
        available_squares: Squares open to ads, in any order.
        intervals: `(first, last)` runs of available squares within one row, both ends included.
        single_multipliers: Entry `j - 1` scales the click rate of a single ad on square `j`.
        double_multipliers: The same for a double-wide ad on squares `j` and `j + 1`.
        double_model: A `DoubleModel` or its lower-case name, in place of `double_multipliers`.
        formats: Kinds of ad besides singles and doubles.
        max_ads: The most ads shown, whatever their widths. 0 shows none.
        max_ads_per_row: The most ads shown in each row. Needs `columns`.
        min_gap: At least this many squares without an ad lie between two ads, in reading order.
        square_costs_micros: Entry `j - 1` is what the shop loses per page view when an ad covers
            square `j`. Empty, or covering every available square.
    """

    columns: int = 0
    available_squares: Sequence[int] = ()
    intervals: Sequence[tuple[int, int]] = ()
    single_multipliers: Sequence[float] = ()
    double_multipliers: Sequence[float] = ()
    double_model: DoubleModel | str | None = None
    formats: Sequence[Format] = ()
    max_ads: int | None = None
    max_ads_per_row: int | None = None
    min_gap: int = 0
    square_costs_micros: Sequence[float] = ()

    def __post_init__(self) -> None:
        for field in _LISTS:
            object.__setattr__(self, field, tuple(getattr(self, field)))
        object.__setattr__(self, "intervals", tuple(map(tuple, self.intervals)))
        if self.double_model is not None:
            object.__setattr__(self, "double_model", DoubleModel(self.double_model))

    @classmethod
    def from_picture(
        cls,
        picture: str,
        *,
        single_multipliers: Sequence[float] = (),
        double_multipliers: Sequence[float] = (),
        double_model: DoubleModel | str | None = None,
        formats: Sequence[Format] = (),
        max_ads: int | None = None,
        max_ads_per_row: int | None = None,
        min_gap: int = 0,
        square_costs_micros: Sequence[float] = (),
    ) -> Self:
        """Make a page from rows of `.` (free) and `#` (taken), one row to a line.

        Spaces and blank lines are ignored. `Page` describes the other arguments.

        >>> Page.from_picture('''
        ...     . . #
        ...     # . .
        ... ''', single_multipliers=[6, 5, 4, 3, 2, 1]).available_squares
        (1, 2, 5, 6)
        """
        rows = ["".join(line.split()) for line in picture.splitlines() if line.strip()]
        columns = len(rows[0]) if rows else 0
        for number, row in enumerate(rows, start=1):
            if strays := row.replace(_FREE, "").replace(_TAKEN, ""):
                raise ValueError(
                    f"picture: row {number} holds {strays[0]!r}; "
                    f"use {_FREE!r} for a free square and {_TAKEN!r} for a taken one"
                )
            if len(row) != columns:
                raise ValueError(
                    f"picture: row {number} has {len(row)} squares, but row 1 has {columns}"
                )
        marks = enumerate("".join(rows), start=1)
        return cls(
            columns=columns,
            available_squares=[square for square, mark in marks if mark == _FREE],
            single_multipliers=single_multipliers,
            double_multipliers=double_multipliers,
            double_model=double_model,
            formats=formats,
            max_ads=max_ads,
            max_ads_per_row=max_ads_per_row,
            min_gap=min_gap,
            square_costs_micros=square_costs_micros,
        )
