//! The best layout with at most one ad per product.
//!
//! Branch and bound over the table: solve with both widths of every product allowed, and where a
//! product shows twice, try it in each width. The table's value bounds each branch.
//!
//! That bound counts the best products twice, so it is weak when many of them are about as good in
//! either width. Once a search outgrows its allowance of branches, the auction's problems go to
//! [`Relaxation`] and [`Sweep`], which cost more to start and have a far tighter bound.

use std::cmp::Ordering;

use super::places::Places;
use super::relaxation::Relaxation;
use super::sweep::{Branch, MOST_PRODUCTS, Sweep};
use super::{Layout, Offers, Problem, Table, total_value};
use crate::effort::Effort;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::{PerWidth, Width};

/// About where branching on has cost as much as the tighter bound would.
const BRANCHES_PER_SLOT: usize = 8;
/// The nodes of the first sweep. Nearly all problems need far fewer.
const FIRST_PATIENCE: usize = 4_000;
/// The nodes of a sweep within a split, and how many nodes cost as much as that split does.
const NODES_IN_SPLIT: usize = 20;
const NODES_PER_SPLIT: usize = 50;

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

    /// The relaxation may show half a double, which leaves a gap between its bound and any layout.
    /// Sweeping closes that quickly where squares are alike, and splitting where products are. So
    /// the two take turns, with growing patience.
    fn close_gap(&mut self, problem: Problem<V>, effort: &mut Effort) -> Result<(), Refusal> {
        let places = Places::of(problem.page);
        let mut patience = FIRST_PATIENCE;
        while self.relax_and_sweep(&places, patience, problem, effort)?.is_some()
            && !self.split(&places, patience / NODES_PER_SPLIT, NODES_IN_SPLIT, problem, effort)?
        {
            patience *= 4;
        }
        Ok(())
    }

    /// Decides the half-shown doubles one by one, depth first. False if it ran out of cases.
    fn split(
        &mut self,
        places: &Places,
        most_cases: usize,
        most_nodes: usize,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<bool, Refusal> {
        let mut cases = vec![places.clone()];
        for _ in 0..most_cases {
            let Some(case) = cases.pop() else { break };
            if let Some(slot) = self.relax_and_sweep(&case, most_nodes, problem, effort)? {
                cases.extend(case.split(slot).into_iter().rev());
            }
        }
        Ok(cases.is_empty())
    }

    /// Finds the best layout within `places`, or else gives up and names a slot to split on.
    fn relax_and_sweep(
        &mut self,
        places: &Places,
        most_nodes: usize,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<Option<usize>, Refusal> {
        self.relaxation.solve(places, &self.products, effort)?;
        self.relaxation.round(&mut self.widths);
        self.try_widths(problem, effort)?;

        let split_slot = self.relaxation.split_slot(places);
        let rents = self.relaxation.rents();
        let branch = Branch { products: &self.products, places, rents, tie: problem.tie };
        let most_nodes = if split_slot.is_some() { most_nodes } else { usize::MAX };
        let finding = self.sweep.run(branch, self.best_value, most_nodes, effort)?;
        if let Some(widths) = finding.widths {
            self.widths = widths;
            self.try_widths(problem, effort)?;
        }
        Ok(split_slot.filter(|_| !finding.is_complete))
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

    /// Changes one product's width at a time, while that gives an equally good layout that
    /// [`precedes`] the best.
    fn settle_ties(&mut self, problem: Problem<V>, effort: &mut Effort) -> Result<(), Refusal> {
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

#[cfg(test)]
mod tests;
