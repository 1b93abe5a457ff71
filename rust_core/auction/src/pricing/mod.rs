//! Prices for a chosen layout.
//!
//! Each rule finds, for every shown ad, the score that it should pay for. [`Quote::charge`] turns
//! that into whole micros in the ad's own unit. `gsp` and `vcg` follow the definitions, and ask the
//! market for rival layouts. Where they apply, `table` and `graph` are shortcuts that read the
//! same prices off the pass that found the layout.

mod bidders;
mod graph;
mod gsp;
mod quote;
mod table;
mod vcg;

use bidders::Bidders;
use quote::Margins;
pub(crate) use quote::Quote;

use crate::auction::Pricing;
use crate::layout::Placed;
use crate::market::Market;
use crate::refusal::Refusal;
use crate::value::Value;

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
        quotes.extend(layout.iter().map(Quote::at_own_bid));
        let pricing = market.auction.rules.pricing;
        if pricing == Pricing::FirstPrice {
            return Ok(quotes);
        }
        let shortcut = match pricing {
            Pricing::Vcg if table::applies(market) => {
                table::vcg(market, layout, &mut self.row, quotes)
            }
            _ if table::applies(market) => table::gsp(market, layout, quotes),
            _ if graph::applies(market) => graph::gsp(market, layout, quotes),
            _ => Ok(()),
        };
        market.effort.excuse(shortcut)?;
        if !quotes.iter().any(Quote::is_open) {
            return Ok(quotes);
        }
        let bidders = Bidders::new(market.entries, layout);
        match pricing {
            Pricing::Vcg => vcg::price(market, &bidders, quotes)?,
            _ => gsp::price(market, &bidders, quotes)?,
        }
        Ok(quotes)
    }

    /// Whether the last prices would round the same in any arithmetic.
    pub fn is_beyond_doubt(&self, market: &Market<V>, layout: &[Placed<V>]) -> bool {
        let Market { auction, precision, .. } = *market;
        let doubt =
            |placed: &Placed<V>| 2.0 * precision.noise / auction.page.step_below(&placed.place);
        // A bidder's ads pass their errors on to each other, which is not worth following.
        let is_chained = self.quotes.iter().any(|quote| quote.noise.is_infinite());
        std::iter::zip(&self.quotes, layout).all(|(quote, placed)| {
            let ad = &auction.ads[placed.offer.ad];
            quote.is_open() || quote.withstands(doubt(placed), ad, is_chained)
        })
    }
}

impl<V: Value> Margins<V> {
    fn of(market: &Market<V>) -> Self {
        let smallest_step = market.auction.page.smallest_step();
        Self { tie: market.tie(), noise: market.precision.noise, smallest_step }
    }
}
