//! The paper's shortcut for GSP, on a page's graph: one forward pass gives every ad's rivals.

use super::quote::{Margins, Quote};
use crate::auction::Pricing;
use crate::layout::{Line, Placed};
use crate::market::{Market, Workspace};
use crate::refusal::Refusal;
use crate::value::Value;

/// Whether the paths of a graph would be the rivals.
pub(super) fn applies<V: Value>(market: &Market<V>) -> bool {
    let (rules, entries) = (&market.auction.rules, market.entries);
    rules.pricing != Pricing::Vcg
        && entries.exclusions().is_empty()
        && !(rules.ignore_own_ads && entries.shares_bidders())
        && !market.effort.ran_out()
}

/// Prices each ad that is its bidder's only one on the page, if the page has a graph.
pub(super) fn gsp<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let (auction, entries, margins) = (market.auction, market.entries, Margins::of(market));
    let Workspace { gatherer, search } = market.work;
    let offers = gatherer.offers();
    search.rivals_in_graph(layout, offers, market.effort, |shown, rivals| {
        let Placed { offer, place, rank } = layout[shown];
        let is_own =
            |other: &&Placed<V>| entries.bidder(other.offer.ad) == entries.bidder(offer.ad);
        if entries.shares_bidders() && layout.iter().filter(is_own).count() > 1 {
            return;
        }
        let reserve = auction.ads[offer.ad].reserve_score(auction.rules.reserve_micros);
        let next = offers[place.format].get(rank + 1).map(|next| (next.ad, next.score));
        let chosen = Line::of(layout, offer.ad);
        quotes[shown] = Quote::at_least(reserve, next);
        for rival in rivals {
            quotes[shown].outbid(&chosen, &rival, margins);
        }
    })
}
