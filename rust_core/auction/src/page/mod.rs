//! A checked page, with its multipliers arranged by slot.

mod spec;

use spec::{Curve, too_short};
pub use spec::{DoubleModel, FormatSpec, PageSpec};

use crate::refusal::Refusal;
use crate::width::{PerWidth, Width};

/// A valid page. Check it once and use it for any number of auctions.
#[derive(Clone, Debug)]
pub struct Page {
    field: &'static str,
    columns: u32,
    /// By slot: the paper's `s`.
    squares: Vec<u32>,
    /// By slot, and 0 where no ad of the width can stand. One more 0 stands for the page's end.
    multipliers: PerWidth<Vec<f64>>,
    /// How many double-wide ads fit wholly before each slot, and before the page's end.
    doubles_before: Vec<usize>,
    smallest_step: f64,
    /// The number of double multipliers, and the last square that lacks one.
    missing_doubles: Option<(usize, u32)>,
}

impl Page {
    /// Checks an auction's `page`.
    ///
    /// # Errors
    /// If the page is malformed or too large.
    pub fn new(spec: &PageSpec) -> Result<Self, Refusal> {
        Self::named("page", spec)
    }

    /// Like [`new`](Self::new), for a page that refusals should call `field`.
    ///
    /// # Errors
    /// If the page is malformed or too large.
    pub fn named(field: &'static str, spec: &PageSpec) -> Result<Self, Refusal> {
        Self::build(field, spec).map_err(|refusal| refusal.within(field))
    }

    fn build(field: &'static str, spec: &PageSpec) -> Result<Self, Refusal> {
        if let DoubleModel::Unknown(value) = spec.double_model {
            return Err(Refusal::unknown_value("double_model", value));
        }
        if spec.double_model != DoubleModel::Explicit && !spec.double_multipliers.is_empty() {
            let message = "give double_multipliers or double_model, not both";
            return Err(Refusal::invalid("double_model", message));
        }
        let squares = spec.squares()?;

        let mut singles = vec![0.0; squares.len() + 1];
        let mut curve = Curve::new("single_multipliers", &spec.single_multipliers);
        for (single, square) in singles.iter_mut().zip(&squares) {
            *single = curve.at(square.number)?.ok_or_else(|| {
                too_short("single_multipliers", spec.single_multipliers.len(), square.number)
            })?;
        }

        let mut doubles = vec![0.0; squares.len() + 1];
        let mut missing_doubles = None;
        let mut curve = Curve::new("double_multipliers", &spec.double_multipliers);
        for (slot, square) in squares.iter().enumerate().filter(|(_, square)| square.starts_pair) {
            doubles[slot] = match spec.double_model {
                DoubleModel::SameAsSingle => singles[slot],
                DoubleModel::SumOfSquares => singles[slot] + singles[slot + 1],
                _ => curve.at(square.number)?.unwrap_or_else(|| {
                    missing_doubles = Some((spec.double_multipliers.len(), square.number));
                    0.0
                }),
            };
        }

        let mut doubles_before = vec![0; squares.len() + 1];
        for end in 2..=squares.len() {
            let ending_here = doubles_before[end - 2] + usize::from(doubles[end - 2] > 0.0);
            doubles_before[end] = doubles_before[end - 1].max(ending_here);
        }
        Ok(Self {
            field,
            columns: spec.columns,
            squares: squares.iter().map(|square| square.number).collect(),
            smallest_step: smallest_step(&singles).min(smallest_step(&doubles)),
            multipliers: PerWidth([singles, doubles]),
            doubles_before,
            missing_doubles,
        })
    }

    /// The available squares, in order.
    pub fn squares(&self) -> &[u32] {
        &self.squares
    }

    /// The row and column of a square, from 1, if the page gives its columns.
    pub fn row_and_column(&self, square: u32) -> Option<(u32, u32)> {
        let before = square.checked_sub(1)?;
        Some((before.checked_div(self.columns)? + 1, before % self.columns + 1))
    }

    /// The paper's `T`.
    pub(crate) fn slots(&self) -> usize {
        self.squares.len()
    }

    pub(crate) fn multipliers(&self, width: Width) -> &[f64] {
        &self.multipliers[width]
    }

    /// The multiplier on a square, or 0 if no ad of the width can stand there.
    pub(crate) fn multiplier_on(&self, width: Width, square: u32) -> f64 {
        self.squares.binary_search(&square).map_or(0.0, |slot| self.multipliers[width][slot])
    }

    pub(crate) fn doubles_before(&self) -> &[usize] {
        &self.doubles_before
    }

    /// The most ads of a width that a layout can hold.
    pub(crate) fn capacity(&self, width: Width) -> usize {
        match width {
            Width::Single => self.slots(),
            Width::Double => self.doubles_before[self.slots()],
        }
    }

    /// The multipliers that ads of one width would get if they had the page to themselves.
    pub(crate) fn best_multipliers(&self, width: Width) -> impl Iterator<Item = f64> {
        let multipliers = &self.multipliers[width];
        let mut free = 0;
        std::iter::from_fn(move || {
            let slot = (free..self.slots()).find(|&slot| multipliers[slot] > 0.0)?;
            free = slot + width.squares();
            Some(multipliers[slot])
        })
    }

    /// The least that an ad's multiplier can fall by. Prices divide by such steps.
    pub(crate) fn smallest_step(&self) -> f64 {
        self.smallest_step
    }

    /// Whether an ad of this width could take part without the auction being refused.
    pub(crate) fn check_covers(&self, width: Width) -> Result<(), Refusal> {
        match (width, self.missing_doubles) {
            (Width::Double, Some((entries, square))) => {
                Err(too_short("double_multipliers", entries, square).within(self.field))
            }
            _ => Ok(()),
        }
    }
}

fn smallest_step(multipliers: &[f64]) -> f64 {
    let mut smallest = f64::INFINITY;
    let mut lower = 0.0;
    for &multiplier in multipliers.iter().rev() {
        if multiplier > lower {
            smallest = smallest.min(multiplier - lower);
            lower = multiplier;
        }
    }
    smallest
}
