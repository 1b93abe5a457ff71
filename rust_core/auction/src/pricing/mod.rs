//! Prices for a chosen layout.
//!
//! Each rule finds, for every shown ad, the score that it should pay for. [`Quote::charge`] turns
//! that into whole micros in the ad's own unit.

mod gsp;
mod vcg;

use crate::ad::{Ad, BidUnit};
use crate::auction::{Pricing, Rules};
use crate::entries::Entries;
use crate::layout::Placed;
use crate::market::Market;
use crate::money::round_up;
use crate::outcome::PriceCause;
use crate::refusal::Refusal;
use crate::value::Value;

/// An unrounded price, as a score.
#[derive(Clone, Copy)]
pub(crate) struct Quote<V> {
    score: V,
    /// How far rounding in sums may have moved the score.
    noise: f64,
    cause: PriceCause,
    pub displaced_value: Option<f64>,
}

impl<V: Value> Quote<V> {
    fn exact(score: V, cause: PriceCause) -> Self {
        Self { score, noise: 0.0, cause, displaced_value: None }
    }

    /// The price to bill, and what set it.
    pub fn charge(&self, ad: &Ad, rules: &Rules) -> (i64, PriceCause) {
        let per_micro = ad.score_per_micro();
        let floor = ad.floor(rules.reserve_micros);
        let price = match self.cause {
            PriceCause::OwnBid => ad.bid_micros,
            PriceCause::Reserve => floor,
            _ => round_up(self.score.to_f64() / per_micro, self.noise / per_micro)
                .clamp(floor, ad.bid_micros),
        };
        let increment = rules.price_increment_micros;
        if increment == 0 || ad.bid_unit != BidUnit::Click {
            return (price, self.cause);
        }
        let rounded = (price + increment - 1) / increment * increment;
        if rounded > ad.bid_micros {
            (ad.bid_micros, PriceCause::OwnBid)
        } else {
            (rounded, self.cause)
        }
    }
}

/// Prices layouts, and keeps its memory from one to the next.
#[derive(Default)]
pub(crate) struct Pricer<V> {
    /// One for each shown ad.
    quotes: Vec<Quote<V>>,
    row: Vec<V>,
}

impl<V: Value> Pricer<V> {
    /// One quote for each ad of `layout`, which `market` has just chosen.
    pub fn price(
        &mut self,
        market: &mut Market<V>,
        layout: &[Placed<V>],
    ) -> Result<&[Quote<V>], Refusal> {
        let quotes = &mut self.quotes;
        quotes.clear();
        quotes.extend(layout.iter().map(|p| Quote::exact(p.offer.score, PriceCause::OwnBid)));
        match (market.auction.rules.pricing, market.entries.shares_products()) {
            (Pricing::FirstPrice, _) => {}
            (Pricing::Gsp | Pricing::GspChosenWidths, false) => {
                gsp::from_table(market, layout, quotes)?;
            }
            (Pricing::Gsp, true) => gsp::by_search(market, layout, quotes)?,
            (Pricing::GspChosenWidths, true) => {
                gsp::keep_chosen_widths(market, layout)?;
                gsp::from_table(market, layout, quotes)?;
            }
            (Pricing::Vcg, _) if market.entries.shares_bidders() => {
                vcg::by_search(market, layout, quotes)?;
            }
            (Pricing::Vcg, _) => vcg::from_table(market, layout, &mut self.row, quotes)?,
        }
        Ok(quotes)
    }
}

/// For each bidder on the page, its ads' places in `layout`, last first.
fn places_by_bidder<V>(entries: &Entries, layout: &[Placed<V>]) -> Vec<Vec<usize>> {
    let bidder = |place: usize| entries.bidder(layout[place].offer.ad);
    let mut places: Vec<_> = (0..layout.len()).rev().collect();
    places.sort_by_key(|&place| bidder(place));
    places.chunk_by(|&a, &b| bidder(a) == bidder(b)).map(<[usize]>::to_vec).collect()
}
