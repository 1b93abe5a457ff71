//! The best layout with at most one ad per product.
//!
//! Branch and bound over the table: solve with both widths of every product allowed, and where a
//! product shows twice, try it in each width. The table's value bounds each branch.
//!
//! That bound counts the best products twice, so it is weak when many of them are about as good in
//! either width. Once a search outgrows its allowance of branches, the auction's problems go to
//! [`Relaxation`] and [`Sweep`], which cost more to start and have a far tighter bound.

mod gap;
#[cfg(test)]
mod tests;
mod ties;

use super::relaxation::Relaxation;
use super::sweep::{MOST_PRODUCTS, Sweep};
use super::{Layout, Offers, Problem, Table};
use crate::effort::Effort;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::{PerWidth, Width};

/// About where branching on has cost as much as the tighter bound would.
const BRANCHES_PER_SLOT: usize = 8;

/// A product that is on offer, with its score in each width (0 if it has no such ad).
#[derive(Clone, Copy)]
pub(super) struct Product<V> {
    pub id: usize,
    pub scores: PerWidth<V>,
}

impl<V: Value> Product<V> {
    pub fn has(&self, width: Width) -> bool {
        self.scores[width] > V::default()
    }

    pub fn has_both(&self) -> bool {
        self.has(Width::Single) && self.has(Width::Double)
    }
}

#[derive(Default)]
pub(crate) struct Search<V> {
    products: Vec<Product<V>>,
    /// By product id: its place in `products`. Stale for a product that is not on offer.
    places: Vec<usize>,
    /// By place: the width that the product is held to.
    widths: Vec<Option<Width>>,
    /// By place: what the product adds to `trial`.
    shares: Vec<Option<V>>,

    allowed: Offers<V>,
    table: Table<V>,
    trial: Layout<V>,

    best: Layout<V>,
    best_value: V,
    branches_left: usize,
    outgrown: bool,
    relaxation: Relaxation,
    sweep: Sweep<V>,
}

impl<V: Value> Search<V> {
    /// Forgets the last auction, so that a result never depends on it.
    pub fn reset(&mut self) {
        self.outgrown = false;
        self.relaxation.reset();
    }

    /// The best layout, if it is better than `floor`.
    pub fn better_than(
        &mut self,
        floor: V,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<Option<&Layout<V>>, Refusal> {
        self.list_products(problem);
        self.best_value = floor;
        let can_sweep = self.products.len() <= MOST_PRODUCTS;
        self.branches_left = match (can_sweep, self.outgrown) {
            (false, _) => usize::MAX,
            (true, false) => BRANCHES_PER_SLOT * (problem.page.slots() + 1),
            (true, true) => 1,
        };
        if !self.branch(problem, effort)? {
            self.outgrown = true;
            self.close_gap(problem, effort)?;
        }
        Ok((self.best_value > floor).then_some(&self.best))
    }

    /// The best layout, with ties settled.
    pub fn choose(
        &mut self,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<&Layout<V>, Refusal> {
        self.better_than(V::impossible(), problem, effort)?;
        self.settle_ties(problem, effort)?;
        Ok(&self.best)
    }

    fn list_products(&mut self, problem: Problem<V>) {
        self.products.clear();
        self.places.resize(problem.products, 0);
        for width in Width::BOTH {
            for offer in &problem.offers[width] {
                let place = &mut self.places[offer.product];
                if self.products.get(*place).is_none_or(|product| product.id != offer.product) {
                    *place = self.products.len();
                    self.products.push(Product { id: offer.product, scores: PerWidth::default() });
                }
                self.products[*place].scores[width] = offer.score;
            }
        }
        self.widths.clear();
        self.widths.resize(self.products.len(), None);
    }

    /// Solves with the current `widths`. If the value passes `floor`, the layout is in `trial`.
    fn solve(
        &mut self,
        floor: V,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<Option<V>, Refusal> {
        for width in Width::BOTH {
            let allowed = problem.offers[width]
                .iter()
                .filter(|offer| self.widths[self.places[offer.product]] != Some(width.other()));
            self.allowed[width].clear();
            self.allowed[width].extend(allowed.take(problem.page.capacity(width)));
        }
        self.table.load(problem.page, &self.allowed);
        effort.spend(self.table.cost() + 8 * self.products.len())?;
        let value = self.table.fill_backward(problem.page);
        Ok((value > floor).then(|| {
            self.table.trace(problem.page, &self.allowed, problem.tie, &mut self.trial);
            value
        }))
    }

    /// False if it ran out of branches.
    fn branch(&mut self, problem: Problem<V>, effort: &mut Effort) -> Result<bool, Refusal> {
        if self.branches_left == 0 {
            return Ok(false);
        }
        self.branches_left -= 1;
        let Some(value) = self.solve(self.best_value + problem.tie, problem, effort)? else {
            return Ok(true);
        };
        let Some((place, likelier)) = self.worst_conflict() else {
            self.best_value = value;
            std::mem::swap(&mut self.best, &mut self.trial);
            return Ok(true);
        };
        for width in [likelier, likelier.other()] {
            self.widths[place] = Some(width);
            if !self.branch(problem, effort)? {
                return Ok(false);
            }
        }
        self.widths[place] = None;
        Ok(true)
    }

    /// Of the products that `trial` shows twice, the one whose lesser ad adds most, and the width
    /// of its greater ad.
    fn worst_conflict(&mut self) -> Option<(usize, Width)> {
        self.shares.clear();
        self.shares.resize(self.products.len(), None);
        let mut worst: Option<(V, usize, Width)> = None;
        for placed in &self.trial {
            let (place, share) = (self.places[placed.offer.product], placed.value());
            if let Some(earlier) = self.shares[place].replace(share) {
                let (lesser, width) = if share > earlier {
                    (earlier, placed.width)
                } else {
                    (share, placed.width.other())
                };
                if worst.is_none_or(|(most, ..)| lesser > most) {
                    worst = Some((lesser, place, width));
                }
            }
        }
        worst.map(|(_, place, width)| (place, width))
    }

    /// Holds each product that is still free to a width that it has, so that none shows twice.
    fn hold_the_rest(&mut self) {
        for (width, product) in self.widths.iter_mut().zip(&self.products) {
            width.get_or_insert(if product.has(Width::Single) {
                Width::Single
            } else {
                Width::Double
            });
        }
    }

    fn try_widths(&mut self, problem: Problem<V>, effort: &mut Effort) -> Result<(), Refusal> {
        self.hold_the_rest();
        if let Some(value) = self.solve(self.best_value + problem.tie, problem, effort)? {
            self.best_value = value;
            std::mem::swap(&mut self.best, &mut self.trial);
        }
        Ok(())
    }
}
