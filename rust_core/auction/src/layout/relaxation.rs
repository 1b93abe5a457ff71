//! The layout problem as a linear programme, in which a product may be split among places.
//!
//! Its dual gives each slot a *rent*, from which the sweep makes a tight bound. That bound is valid
//! for any rents at all, so nothing here can make a result wrong, only a search slow.
//!
//! The problems of one auction differ only in their scores. So this is a primal simplex method that
//! keeps its basis from one to the next, and mostly needs a few pivots. Columns are never stored:
//! each has a 1 in its product's row and in the row of each slot that it covers. The basis is
//! inverted in whole numbers over its determinant (Bareiss's method), because rounding in an inverse
//! that is never rebuilt grows until the rents are useless.

use super::places::Places;
use super::search::Product;
use super::sweep::MOST_PRODUCTS;
use crate::effort::Effort;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::{PerWidth, Width};

/// Room for one problem's products, and for some that earlier problems had.
const MOST_PRODUCT_ROWS: usize = MOST_PRODUCTS + 32;
/// A gain below this share of the largest score is not worth a pivot.
const NEGLIGIBLE_GAIN: f64 = 1e-14;
/// Levels this close to a whole number differ from it only through the capacities.
const TRACE: f64 = 1e-3;
/// Ends a solve that rounding has sent in circles.
const MOST_PIVOTS_PER_ROW: usize = 50;

#[derive(Clone, Copy)]
enum Column {
    Slack { row: usize },
    Ad { product: usize, width: Width, slot: usize },
}

/// A product's row.
struct Held {
    id: usize,
    /// Its place in the current problem, if it is on offer.
    place: Option<usize>,
    scores: PerWidth<f64>,
}

/// The rows are the slots and then the products.
#[derive(Default)]
pub(super) struct Relaxation {
    slots: usize,
    products: Vec<Held>,
    /// By row: the basic column and its level.
    basis: Vec<(Column, f64)>,
    /// The inverse of the basis times `determinant`, as a list of columns of whole numbers.
    inverse: Vec<Vec<f64>>,
    determinant: f64,
    duals: Vec<f64>,
    /// The entering column, in terms of the basis, times `determinant`.
    direction: Vec<f64>,
}

impl Relaxation {
    pub fn reset(&mut self) {
        self.slots = 0;
        self.determinant = 1.0;
        self.products.clear();
        self.basis.clear();
        self.inverse.clear();
    }

    pub fn solve<V: Value>(
        &mut self,
        places: &Places,
        products: &[Product<V>],
        effort: &mut Effort,
    ) -> Result<(), Refusal> {
        self.load(places, products);
        self.refresh_duals(places);
        let rows = self.basis.len();
        effort.spend(rows * rows)?;

        let top_score = self.products.iter().flat_map(|held| held.scores.0).fold(0.0, f64::max);
        let top_multiplier = places.iter().map(|(.., multiplier)| multiplier).fold(0.0, f64::max);
        let negligible = NEGLIGIBLE_GAIN * top_score * top_multiplier;
        for _ in 0..MOST_PIVOTS_PER_ROW * rows {
            let (entering, gain) = self.best_column(places);
            if gain <= negligible {
                break;
            }
            let updated = self.pivot(entering, gain);
            effort.spend(self.products.len() * self.slots + (updated + 8) * rows / 2)?;
        }
        self.refresh_duals(places);
        Ok(())
    }

    /// By slot, what the programme would give for one more of it.
    pub fn rents(&self) -> &[f64] {
        &self.duals[..self.slots]
    }

    /// By place, the width in which most of each product is shown, if any of it is.
    pub fn round(&self, widths: &mut [Option<Width>]) {
        let mut shown = vec![PerWidth([0.0; 2]); self.products.len()];
        for &(column, level) in &self.basis {
            if let Column::Ad { product, width, .. } = column {
                shown[product][width] += level;
            }
        }
        for (held, PerWidth([single, double])) in self.products.iter().zip(shown) {
            if let Some(place) = held.place {
                let width = if double > single { Width::Double } else { Width::Single };
                let is_shown = single + double > TRACE && held.scores[width] > 0.0;
                widths[place] = is_shown.then_some(width);
            }
        }
    }

    /// The last slot where only part of a double starts. Gaps mostly come from the weakest ads.
    pub fn split_slot(&self, places: &Places) -> Option<usize> {
        let mut started = vec![0.0; self.slots];
        for &(column, level) in &self.basis {
            if let Column::Ad { product, width: Width::Double, slot } = column
                && self.products[product].scores[Width::Double] > 0.0
                && places.is_open_question(slot)
            {
                started[slot] += level;
            }
        }
        started.iter().rposition(|level| (TRACE..1.0 - TRACE).contains(level))
    }

    fn load<V: Value>(&mut self, places: &Places, products: &[Product<V>]) {
        let find = |rows: &[Held], id| rows.iter().position(|held| held.id == id);
        let new = products.iter().filter(|product| find(&self.products, product.id).is_none());
        if self.products.len() + new.count() > MOST_PRODUCT_ROWS {
            self.reset();
        }
        while self.slots < places.slots() {
            self.slots += 1;
            self.add_row();
        }
        for held in &mut self.products {
            (held.place, held.scores) = (None, PerWidth::default());
        }
        for (place, product) in products.iter().enumerate() {
            let scores = PerWidth(product.scores.0.map(V::to_f64));
            let held = Held { id: product.id, place: Some(place), scores };
            if let Some(row) = find(&self.products, product.id) {
                self.products[row] = held;
            } else {
                self.products.push(held);
                self.add_row();
            }
        }
    }

    /// No basic column has an entry in a new row, so its slack extends the basis.
    #[expect(clippy::cast_precision_loss, reason = "rows are few")]
    fn add_row(&mut self) {
        let row = self.basis.len();
        // Capacities that differ slightly, and by unrelated amounts, keep pivots from stalling on ties.
        let capacity = 1.0 + 1e-6 * ((row * row) as f64 + 0.3).sqrt().sqrt().fract();
        self.basis.push((Column::Slack { row }, capacity));
        for column in &mut self.inverse {
            column.push(0.0);
        }
        self.inverse.push(
            (0..=row).map(|other| if other == row { self.determinant } else { 0.0 }).collect(),
        );
    }

    fn refresh_duals(&mut self, places: &Places) {
        self.direction.clear();
        self.direction.extend(self.basis.iter().map(|&(column, _)| match column {
            Column::Slack { .. } => 0.0,
            Column::Ad { product, width, slot } => {
                self.products[product].scores[width] * places.multiplier(width, slot).unwrap_or(0.0)
            }
        }));
        let values = &self.direction;
        let dual = |column: &Vec<f64>| column.iter().zip(values).map(|(a, b)| a * b).sum::<f64>();
        self.duals.clear();
        self.duals.extend(self.inverse.iter().map(|column| dual(column) / self.determinant));
    }

    /// The column with the largest reduced cost, and that cost.
    fn best_column(&self, places: &Places) -> (Column, f64) {
        let mut best = (Column::Slack { row: 0 }, 0.0);
        for (row, &dual) in self.duals.iter().enumerate() {
            if -dual > best.1 {
                best = (Column::Slack { row }, -dual);
            }
        }
        let (rents, product_duals) = self.duals.split_at(self.slots);
        for (width, slot, multiplier) in places.iter() {
            let rent: f64 = rents[slot..slot + width.squares()].iter().sum();
            for (product, (held, dual)) in self.products.iter().zip(product_duals).enumerate() {
                let gain = held.scores[width] * multiplier - dual - rent;
                if gain > best.1 {
                    best = (Column::Ad { product, width, slot }, gain);
                }
            }
        }
        best
    }

    /// Brings a column into the basis, and returns how many columns of the inverse changed.
    fn pivot(&mut self, entering: Column, gain: f64) -> usize {
        let (own_row, covered) = match entering {
            Column::Slack { row } => (row, 0..0),
            Column::Ad { product, width, slot } => {
                (self.slots + product, slot..slot + width.squares())
            }
        };
        self.direction.clone_from(&self.inverse[own_row]);
        for row in covered {
            add_multiple(&mut self.direction, 1.0, &self.inverse[row]);
        }

        let blocking = self.direction.iter().zip(&self.basis).enumerate();
        let Some((leaving, step)) = blocking
            .filter(|(_, (rate, _))| **rate > 0.0)
            .map(|(row, (rate, (_, level)))| (row, level.max(0.0) / rate))
            .min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return 0;
        };
        for ((_, level), rate) in self.basis.iter_mut().zip(&self.direction) {
            *level -= step * rate;
        }
        self.basis[leaving] = (entering, step * self.determinant);

        let (old, new) = (self.determinant, self.direction[leaving]);
        let mut updated = 0;
        for (column, dual) in self.inverse.iter_mut().zip(&mut self.duals) {
            let entry = column[leaving];
            if entry == 0.0 && new == old {
                continue;
            }
            if new == 1.0 && old == 1.0 {
                add_multiple(column, -entry, &self.direction);
            } else {
                for (cell, rate) in column.iter_mut().zip(&self.direction) {
                    *cell = (*cell * new - entry * rate) / old;
                }
            }
            column[leaving] = entry;
            *dual += gain * entry / new;
            updated += 1;
        }
        self.determinant = new;
        updated
    }
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}
