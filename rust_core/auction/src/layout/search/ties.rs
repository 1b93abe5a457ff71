//! Chooses among equally good layouts of shared products.

use std::cmp::Ordering;

use super::Search;
use crate::effort::Effort;
use crate::layout::{Layout, Problem, total_value};
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::Width;

impl<V: Value> Search<V> {
    /// Changes one product's width at a time, while that gives an equally good layout that
    /// [`precedes`] the best.
    pub(super) fn settle_ties(
        &mut self,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<(), Refusal> {
        self.widths.fill(None);
        for placed in &self.best {
            self.widths[self.places[placed.offer.product]] = Some(placed.width);
        }
        self.hold_the_rest();
        let floor = total_value(&self.best) - problem.tie;
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for place in 0..self.products.len() {
                if !self.products[place].has_both() {
                    continue;
                }
                let held = self.widths[place];
                self.widths[place] = held.map(Width::other);
                if self.solve(floor, problem, effort)?.is_some()
                    && precedes(&self.trial, &self.best)
                {
                    std::mem::swap(&mut self.best, &mut self.trial);
                    is_settled = false;
                } else {
                    self.widths[place] = held;
                }
            }
        }
        Ok(())
    }
}

/// The order among equally good layouts: slot by slot, a double before a single before a gap; and
/// then the ad listed first.
fn precedes<V>(layout: &Layout<V>, other: &Layout<V>) -> bool {
    fn shapes<V>(layout: &Layout<V>) -> impl Iterator<Item = (usize, bool)> {
        let ads = layout.iter().map(|placed| (placed.slot, placed.width == Width::Single));
        ads.chain([(usize::MAX, true)])
    }
    fn ads<V>(layout: &Layout<V>) -> impl Iterator<Item = usize> {
        layout.iter().map(|placed| placed.offer.ad)
    }
    shapes(layout).cmp(shapes(other)).then_with(|| ads(layout).cmp(ads(other))) == Ordering::Less
}
