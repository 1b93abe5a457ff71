//! A kind of ad, and its click curve on one page.

use super::spec::Square;
use crate::money::ROUNDING;
use crate::refusal::Refusal;
use crate::value::Value;

/// A format is named by its index on the page: singles, doubles, and then those that it lists.
pub(crate) const SINGLE: usize = 0;
pub(crate) const DOUBLE: usize = 1;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Format {
    /// Empty for singles and doubles.
    pub name: String,
    pub width: u32,
    /// By first slot, and 0 where no such ad can stand. One more 0 stands for the page's end.
    pub multipliers: Vec<f64>,
    /// The highest of them.
    pub top_multiplier: f64,
    /// Whether the curve never rises from one position to the next.
    pub is_falling: bool,
    /// No layout holds more ads of the format.
    pub capacity: usize,
}

impl Format {
    /// Asks `multiplier` about each slot where an ad of this width fits. The page sets `capacity`.
    pub(super) fn new(
        name: &str,
        width: u32,
        squares: &[Square],
        mut multiplier: impl FnMut(usize, u32) -> Result<f64, Refusal>,
    ) -> Result<Self, Refusal> {
        let mut multipliers = vec![0.0; squares.len() + 1];
        let (mut is_falling, mut previous, mut top_multiplier) = (true, f64::INFINITY, 0.0);
        for (slot, square) in squares.iter().enumerate().filter(|(_, square)| square.room >= width)
        {
            multipliers[slot] = multiplier(slot, square.number)?;
            is_falling &= multipliers[slot] <= previous;
            previous = multipliers[slot];
            top_multiplier = previous.larger(top_multiplier);
        }
        Ok(Self { name: name.into(), width, multipliers, top_multiplier, is_falling, capacity: 0 })
    }

    /// The slots where an ad can start, in rank: highest multiplier first, then by slot.
    pub fn ranked_slots(&self) -> Vec<usize> {
        let multipliers = &self.multipliers;
        let mut slots: Vec<_> = (0..multipliers.len()).filter(|&s| multipliers[s] > 0.0).collect();
        slots.sort_by(|&a, &b| multipliers[b].total_cmp(&multipliers[a]));
        slots
    }

    /// Makes sums such as 0.1 + 0.2 and 0.3 + 0 equal, so that they rank by square.
    pub(super) fn level_rounding(&mut self) {
        for pair in self.ranked_slots().windows(2) {
            let higher = self.multipliers[pair[0]];
            if self.multipliers[pair[1]] >= higher * (1.0 - ROUNDING) {
                self.multipliers[pair[1]] = higher;
            }
        }
    }

    /// The least that an ad's multiplier can fall by, leaving out falls under `negligible` of it.
    pub(super) fn smallest_step(&self, negligible: f64) -> f64 {
        let mut sorted;
        let mut falling = &self.multipliers;
        if !self.is_falling {
            sorted = self.multipliers.clone();
            sorted.sort_unstable_by(|a, b| b.total_cmp(a));
            falling = &sorted;
        }
        let (mut smallest, mut lower) = (f64::INFINITY, 0.0);
        for &multiplier in falling.iter().rev() {
            if multiplier * (1.0 - negligible) > lower {
                smallest = smallest.smaller(multiplier - lower);
            }
            lower = multiplier.larger(lower);
        }
        smallest
    }
}
