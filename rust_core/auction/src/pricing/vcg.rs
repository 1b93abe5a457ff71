//! VCG with reserves: a bidder owes what the page would gain if its ads bid only their reserves.

use super::bidders::Bidders;
use super::quote::Quote;
use crate::layout::{Placed, total_cost, total_value};
use crate::market::Market;
use crate::outcome::PriceCause;
use crate::refusal::Refusal;
use crate::value::Value;

/// Prices the ads of each bidder that is not priced yet, with one more layout for each.
pub(super) fn price<V: Value>(
    market: &mut Market<V>,
    bidders: &Bidders<V>,
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let (auction, entries, layout) = (market.auction, market.entries, bidders.layout);
    let (total, cost) = (total_value(layout), total_cost(layout));
    let unpriced = bidders.unpriced(quotes);
    for (done, &(bidder, own)) in unpriced.iter().enumerate() {
        let account = Account::new(market, layout, own);
        let others = total - account.at_bids;
        let unchanged = others + account.at_reserves;
        let (mut best, mut saving) = (unchanged, 0.0);
        market.effort.start_task(unpriced.len() - done);
        if !market.effort.is_over() {
            market.gather(|ad| {
                let takes_part = || !auction.rules.ignore_own_ads || bidders.is_shown(ad);
                let reserve = || auction.ads[ad].reserve_score(auction.rules.reserve_micros);
                (entries.bidder(ad) == bidder)
                    .then(|| if takes_part() { reserve() } else { V::default() })
            });
            if let Some(rival) = market.best_rival(unchanged)? {
                (best, saving) = (total_value(rival), cost - total_cost(rival));
            }
        }
        let is_all_cost = saving > 0.0 && best - saving.into() <= unchanged + market.tie();
        let cause = if is_all_cost { PriceCause::SquareCost } else { PriceCause::DisplacedValue };
        account.settle(market, best - others, cause, quotes);
    }
    Ok(())
}

/// One bidder's shown ads.
pub(super) struct Account<'a, V> {
    layout: &'a [Placed<V>],
    own: &'a [usize],
    /// Their scores times their multipliers, at their bids and at their reserves.
    at_bids: V,
    at_reserves: V,
}

impl<'a, V: Value> Account<'a, V> {
    pub fn new(market: &Market<V>, layout: &'a [Placed<V>], own: &'a [usize]) -> Self {
        let (mut at_bids, mut at_reserves) = (V::default(), V::default());
        for Placed { offer, place, .. } in own.iter().map(|&shown| &layout[shown]) {
            at_bids = at_bids + offer.score * place.multiplier;
            at_reserves = at_reserves + market.reserve_score(offer.ad) * place.multiplier;
        }
        Self { layout, own, at_bids, at_reserves }
    }

    /// Shares what the bidder `owes` among its ads: each pays the same part of the way from its
    /// reserve to its bid.
    pub fn settle(&self, market: &Market<V>, owes: V, cause: PriceCause, quotes: &mut [Quote<V>]) {
        // Only beside a layout that is not the best can it owe more than it bid.
        let owes = if market.effort.ran_out() { owes.smaller(self.at_bids) } else { owes };
        let headroom = (self.at_bids - self.at_reserves).to_f64();
        let above_reserves = (owes - self.at_reserves).to_f64();
        let displaces = above_reserves > market.precision.tie && headroom > 0.0;
        for &shown in self.own {
            let offer = self.layout[shown].offer;
            let reserve = market.reserve_score(offer.ad);
            let mut quote = Quote::exact(reserve, PriceCause::Reserve);
            if displaces {
                let weight = (offer.score - reserve).to_f64() / headroom;
                quote.score = reserve + V::from(above_reserves * weight);
                quote.noise = market.precision.noise * weight;
                quote.cause = cause;
            }
            quote.displaced_value = Some(if displaces { owes } else { self.at_reserves }.to_f64());
            quotes[shown] = quote;
        }
    }
}
