//! VCG with reserves: a bidder owes what the page would gain if its ads bid only their reserves.

use super::{Quote, places_by_bidder};
use crate::layout::{Placed, total_value};
use crate::market::{Market, reserve_score};
use crate::outcome::PriceCause;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::Width;

/// One bidder's shown ads.
struct Account<'a, V> {
    layout: &'a [Placed<V>],
    places: &'a [usize],
    /// Their value at their bids and at their reserves.
    at_bids: V,
    at_reserves: V,
}

impl<'a, V: Value> Account<'a, V> {
    fn new(market: &Market<V>, layout: &'a [Placed<V>], places: &'a [usize]) -> Self {
        let (mut at_bids, mut at_reserves) = (V::default(), V::default());
        for placed in places.iter().map(|&place| &layout[place]) {
            at_bids = at_bids + placed.value();
            at_reserves = at_reserves
                + reserve_score::<V>(market.auction, placed.offer.ad) * placed.multiplier;
        }
        Self { layout, places, at_bids, at_reserves }
    }

    /// Shares what the bidder `owes` among its ads: each pays the same part of the way from its
    /// reserve to its bid.
    fn settle(&self, market: &Market<V>, owes: V, quotes: &mut [Quote<V>]) {
        let headroom = (self.at_bids - self.at_reserves).to_f64();
        let above_reserves = (owes - self.at_reserves).to_f64();
        let displaces = above_reserves > market.precision.tie && headroom > 0.0;
        for &place in self.places {
            let offer = self.layout[place].offer;
            let reserve = reserve_score::<V>(market.auction, offer.ad);
            let mut quote = Quote::exact(reserve, PriceCause::Reserve);
            if displaces {
                let weight = (offer.score - reserve).to_f64() / headroom;
                quote.score = reserve + V::from(above_reserves * weight);
                quote.noise = market.precision.noise * weight;
                quote.cause = PriceCause::DisplacedValue;
            }
            quote.displaced_value = Some(if displaces { owes } else { self.at_reserves }.to_f64());
            quotes[place] = quote;
        }
    }
}

/// For an auction in which every ad is its own bidder. The table must have `best_from` filled.
///
/// When an ad drops out, the later ranks of its width each take the next score. So one backward
/// pass with shifted scores serves all ads of the width. An ad that still ranks at its reserve
/// shifts only the ranks that it falls past, and takes a pass over those alone.
pub(super) fn from_table<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    row: &mut Vec<V>,
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let page = market.auction.page;
    let total = total_value(layout);
    market.work.table.fill_forward(page);
    let table = &market.work.table;
    for width in Width::BOTH {
        let most = table.most(width);
        // The rank from which `row` holds shifted scores, if it does.
        let mut shifted_from = None;
        for (place, placed) in layout.iter().enumerate().rev().filter(|(_, p)| p.width == width) {
            let reserve = reserve_score::<V>(market.auction, placed.offer.ad);
            let drops_out = reserve <= table.score(width, most);
            let start = shifted_from.filter(|_| drops_out).unwrap_or_else(|| {
                let undisturbed = |&rank: &usize| table.score(width, rank) < reserve;
                let start = (placed.rank + 1..most).find(undisturbed).unwrap_or(most);
                table.copy_row(width, start, row);
                start
            });
            market.effort.spend((start - placed.rank) * row.len() * V::COST)?;
            for rank in (placed.rank..start).rev() {
                let score = table.score(width, rank + 1).larger(reserve);
                table.step_row(page, width, rank, score, row);
            }
            shifted_from = drops_out.then_some(placed.rank);

            let owes = table.join_row(width, placed.rank, row) - (total - placed.value());
            Account::new(market, layout, &[place]).settle(market, owes, quotes);
        }
    }
    Ok(())
}

/// For any auction: one more layout for each bidder on the page.
pub(super) fn by_search<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let (auction, entries, total) = (market.auction, market.entries, total_value(layout));
    for places in places_by_bidder(entries, layout) {
        let bidder = entries.bidder(layout[places[0]].offer.ad);
        let account = Account::new(market, layout, &places);
        let others = total - account.at_bids;
        let unchanged = others + account.at_reserves;
        market.gather(|ad| (entries.bidder(ad) == bidder).then(|| reserve_score(auction, ad)))?;
        let best = market.best_rival(unchanged)?.map_or(unchanged, total_value);
        account.settle(market, best - others, quotes);
    }
    Ok(())
}
