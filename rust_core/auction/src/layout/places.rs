//! Where ads may stand, within one branch of the search.

use crate::page::Page;
use crate::width::Width::{Double, Single};
use crate::width::{PerWidth, Width};

/// By width and slot: the multiplier, if an ad may stand there.
///
/// A single may take a slot whose multiplier is 0, and adds nothing there. That spares the sweep's
/// dominance rules an exception.
#[derive(Clone)]
pub(super) struct Places(PerWidth<Vec<Option<f64>>>);

impl Places {
    pub fn of(page: &Page) -> Self {
        Self(PerWidth::from_fn(|width| {
            let multipliers = page.multipliers(width)[..page.slots()].iter();
            multipliers
                .map(|&multiplier| Some(multiplier).filter(|&m| width == Single || m > 0.0))
                .collect()
        }))
    }

    pub fn slots(&self) -> usize {
        self.0[Single].len()
    }

    pub fn multiplier(&self, width: Width, slot: usize) -> Option<f64> {
        self.0[width][slot]
    }

    /// Each place, with its multiplier.
    pub fn iter(&self) -> impl Iterator<Item = (Width, usize, f64)> {
        Width::BOTH.into_iter().flat_map(move |width| {
            let places = self.0[width].iter().enumerate();
            places.filter_map(move |(slot, &multiplier)| Some((width, slot, multiplier?)))
        })
    }

    /// Whether a double may start on `slot`, but need not.
    pub fn is_open_question(&self, slot: usize) -> bool {
        self.0[Double][slot].is_some() && self.0[Single][slot].is_some()
    }

    /// The two cases: a double starts on `slot`, or none does.
    pub fn split(&self, slot: usize) -> [Self; 2] {
        let (mut with, mut without) = (self.clone(), self.clone());
        with.0[Single][slot..=slot + 1].fill(None);
        with.0[Double][slot.saturating_sub(1)..slot].fill(None);
        with.0[Double][slot + 1] = None;
        without.0[Double][slot] = None;
        [with, without]
    }
}
