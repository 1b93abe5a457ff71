//! The best layout for given bids.
//!
//! [`Table`] is the paper's dynamic programme, and is all that an auction without shared products
//! needs. [`Search`] adds the rule of one ad per product.

mod places;
mod relaxation;
mod search;
mod sweep;
mod table;

pub(crate) use search::Search;
pub(crate) use table::Table;

use crate::page::Page;
use crate::value::Value;
use crate::width::{PerWidth, Width};

/// An ad at the score that it bids in one layout problem.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer<V> {
    pub score: V,
    pub ad: usize,
    pub product: usize,
}

/// For each width: positive scores, best first, with no product twice.
pub(crate) type Offers<V> = PerWidth<Vec<Offer<V>>>;

/// A shown ad.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placed<V> {
    pub offer: Offer<V>,
    pub width: Width,
    /// How many shown ads of its width precede it.
    pub rank: usize,
    pub slot: usize,
    pub multiplier: f64,
}

impl<V: Value> Placed<V> {
    pub fn value(&self) -> V {
        self.offer.score * self.multiplier
    }
}

/// The shown ads, by slot.
pub(crate) type Layout<V> = Vec<Placed<V>>;

pub(crate) fn total_value<'a, V: Value + 'a>(ads: impl IntoIterator<Item = &'a Placed<V>>) -> V {
    ads.into_iter().fold(V::default(), |total, placed| total + placed.value())
}

/// A layout's value as a function of one ad's score.
pub(crate) struct Line<V> {
    /// The value of the other ads.
    pub rest: V,
    /// The ad's multiplier, or 0 if it is not shown.
    pub slope: f64,
}

impl<V: Value> Line<V> {
    pub fn of(layout: &[Placed<V>], ad: usize) -> Self {
        let own = layout.iter().find(|placed| placed.offer.ad == ad);
        Self {
            rest: total_value(layout.iter().filter(|placed| placed.offer.ad != ad)),
            slope: own.map_or(0.0, |placed| placed.multiplier),
        }
    }

    pub fn at(&self, score: V) -> V {
        self.rest + score * self.slope
    }

    /// The score at which this line overtakes a flatter one.
    pub fn overtakes(&self, flatter: &Self) -> V {
        (flatter.rest - self.rest) / (self.slope - flatter.slope)
    }
}

/// One layout problem.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, V> {
    pub page: &'a Page,
    pub offers: &'a Offers<V>,
    /// Every offer's product is below this.
    pub products: usize,
    /// Values this close are equal.
    pub tie: V,
}
