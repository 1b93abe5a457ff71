//! A page as the caller gave it, and its checks.

use crate::limits::MAX_SQUARES;
use crate::refusal::{Refusal, check_factor};

/// Where a double-wide ad's multipliers come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DoubleModel {
    /// [`PageSpec::double_multipliers`].
    #[default]
    Explicit,
    /// The single multiplier of the ad's first square.
    SameAsSingle,
    /// The sum of the single multipliers of its two squares.
    SumOfSquares,
    /// A value from a later release. It makes the page malformed.
    Unknown(i32),
}

/// An unchecked page. Squares are numbered from 1 in row-major order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PageSpec {
    /// Squares in a row, or 0 if unknown.
    pub columns: u32,
    /// In any order. Needs `columns`.
    pub available_squares: Vec<u32>,
    /// In place of `available_squares`: the first and last square of each run within a row.
    pub intervals: Vec<(u32, u32)>,
    /// Entry `j - 1` is for a single ad on square `j`: the paper's `β`.
    pub single_multipliers: Vec<f64>,
    /// Entry `j - 1` is for a double-wide ad on squares `j` and `j + 1`: the paper's `γ`.
    pub double_multipliers: Vec<f64>,
    /// Derives the double multipliers instead.
    pub double_model: DoubleModel,
    /// Kinds of ad besides singles and doubles.
    pub formats: Vec<FormatSpec>,
    /// The most ads shown, whatever their widths.
    pub max_ads: Option<u32>,
    /// The most ads shown in each row. Needs `columns`.
    pub max_ads_per_row: Option<u32>,
    /// The fewest squares between two ads, in reading order.
    pub min_gap: u32,
    /// Entry `j - 1` is what the shop loses when an ad covers square `j`. May be empty.
    pub square_costs_micros: Vec<f64>,
}

/// An unchecked kind of ad, such as a banner.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FormatSpec {
    /// What ads call it.
    pub name: String,
    /// Squares covered.
    pub width: u32,
    /// Entry `j - 1` is for an ad whose first square is `j`. Empty if the format has no room.
    pub multipliers: Vec<f64>,
}

/// An available square.
#[derive(Clone, Copy)]
pub(super) struct Square {
    pub number: u32,
    /// Whether the next square is available and in the same interval.
    pub starts_pair: bool,
}

impl PageSpec {
    /// The available squares in order.
    pub(super) fn squares(&self) -> Result<Vec<Square>, Refusal> {
        match (self.available_squares.is_empty(), self.intervals.is_empty()) {
            (false, false) => {
                Err(Refusal::invalid("intervals", "give available_squares or intervals, not both"))
            }
            (false, true) => self.listed_squares(),
            (true, _) => self.interval_squares(),
        }
    }

    fn listed_squares(&self) -> Result<Vec<Square>, Refusal> {
        let listed = &self.available_squares;
        if listed.len() > MAX_SQUARES {
            return Err(too_many_squares("available_squares"));
        }
        if self.columns == 0 {
            return Err(Refusal::invalid("columns", "is required with available_squares, got 0"));
        }
        let refuse = |number: u32, fault: &str| {
            let index = listed.iter().rposition(|&square| square == number).unwrap_or_default();
            Refusal::invalid(format!("available_squares[{index}]"), format!("{number} {fault}"))
        };
        let mut squares: Vec<_> =
            listed.iter().map(|&number| Square { number, starts_pair: false }).collect();
        squares.sort_unstable_by_key(|square| square.number);
        if squares[0].number == 0 {
            return Err(refuse(0, "is not a square: they are numbered from 1"));
        }
        for next in 1..squares.len() {
            let number = squares[next - 1].number;
            match squares[next].number - number {
                0 => return Err(refuse(number, "is listed twice")),
                step => {
                    squares[next - 1].starts_pair =
                        step == 1 && !number.is_multiple_of(self.columns);
                }
            }
        }
        Ok(squares)
    }

    fn interval_squares(&self) -> Result<Vec<Square>, Refusal> {
        if self.intervals.len() > MAX_SQUARES {
            return Err(too_many_squares("intervals"));
        }
        let mut intervals: Vec<_> = self.intervals.iter().copied().zip(0_usize..).collect();
        intervals.sort_unstable();
        let mut squares: Vec<Square> = Vec::new();
        let mut previous = 0;
        for ((first, last), index) in intervals {
            let refuse = |fault: &str| {
                let message = format!("squares {first} to {last} {fault}");
                Err(Refusal::invalid(format!("intervals[{index}]"), message))
            };
            if first == 0 || last < first {
                return refuse("are no interval: it needs 1 <= first <= last");
            }
            if self.columns > 0 && (first - 1) / self.columns != (last - 1) / self.columns {
                return refuse(&format!("cross the end of a row of {} columns", self.columns));
            }
            if squares.last().is_some_and(|square| square.number >= first) {
                return refuse(&format!("overlap intervals[{previous}]"));
            }
            if (last - first) as usize >= MAX_SQUARES - squares.len() {
                return Err(too_many_squares("intervals"));
            }
            squares
                .extend((first..=last).map(|number| Square { number, starts_pair: number < last }));
            previous = index;
        }
        Ok(squares)
    }
}

fn too_many_squares(field: &str) -> Refusal {
    Refusal::limit(field, format_args!("is past the limit of {MAX_SQUARES} available squares"))
}

/// Reads one list of multipliers at the squares where an ad could stand, first to last.
pub(super) struct Curve<'a> {
    field: &'static str,
    entries: &'a [f64],
    previous: (u32, f64),
}

impl<'a> Curve<'a> {
    pub fn new(field: &'static str, entries: &'a [f64]) -> Self {
        Self { field, entries, previous: (0, f64::INFINITY) }
    }

    /// `None` if the list is too short.
    pub fn at(&mut self, square: u32) -> Result<Option<f64>, Refusal> {
        let index = square as usize - 1;
        let Some(&multiplier) = self.entries.get(index) else { return Ok(None) };
        check_factor(format_args!("{}[{index}]", self.field), multiplier)?;
        let (previous_square, previous) = self.previous;
        if multiplier > previous {
            let message = format!(
                "rises from {previous:?} on square {previous_square} to {multiplier:?} on square \
                 {square}; multipliers must not rise, and `doublewide fit` makes such a curve \
                 from measured clicks"
            );
            return Err(Refusal::invalid(format_args!("{}[{index}]", self.field), message));
        }
        self.previous = (square, multiplier);
        Ok(Some(multiplier))
    }
}

pub(super) fn too_short(field: &str, entries: usize, square: u32) -> Refusal {
    let message = format!("has {entries} entries, but an ad could stand on square {square}");
    Refusal::invalid(field, message)
}
