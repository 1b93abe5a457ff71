//! GSP: each ad pays its critical bid, the lowest that keeps the layout.
//!
//! The best layout's value is a convex function of one ad's score, and the critical bid is its last
//! breakpoint. So start from a lower bound, move up to where the chosen layout overtakes the best
//! rival, and repeat until there is none.
//!
//! A bidder's ads are priced one by one, each staying at its price while the next is priced
//! (section 5.2 of the paper).

use super::bidders::Bidders;
use super::quote::{Margins, Quote};
use crate::auction::Pricing;
use crate::exclusions::{ADVERTISER, Tally};
use crate::layout::{Layout, Line, Placed, total_cost};
use crate::market::Market;
use crate::outcome::PriceCause;
use crate::refusal::Refusal;
use crate::value::Value;

/// Prices the ads of each bidder that is not priced yet.
pub(super) fn price<V: Value>(
    market: &mut Market<V>,
    bidders: &Bidders<V>,
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let (rules, layout) = (market.auction.rules, bidders.layout);
    let unpriced = bidders.unpriced(quotes);
    let mut tasks_left = unpriced.iter().map(|(_, own)| own.len()).sum();
    let mut turn = Turn {
        bidders,
        is_kept: (rules.pricing == Pricing::GspChosenWidths).then(|| bidders.chosen_widths()),
        tally: Tally::of(
            market.entries.exclusions(),
            layout.iter().map(|placed| placed.offer.claims),
        ),
        is_layout_proven: !market.effort.ran_out(),
        lowered: layout.to_vec(),
        bidder: 0,
        withdraws_all: false,
    };
    for (bidder, own) in unpriced {
        let is_at_cap = turn.tally.room(layout[own[0]].offer.claims)[ADVERTISER] == 0;
        (turn.bidder, turn.withdraws_all) = (bidder, rules.ignore_own_ads || is_at_cap);
        for &shown in own {
            market.effort.start_task(tasks_left);
            tasks_left -= 1;
            quotes[shown] = turn.critical_bid(market, shown)?;
            turn.lowered[shown].offer.score = quotes[shown].lowered(&layout[shown]);
        }
        for &shown in own {
            turn.lowered[shown] = layout[shown];
        }
        spread_noise(own, quotes);
    }
    Ok(())
}

/// A price set by a rival layout passes its noise on to the bidder's later prices, magnified.
pub(super) fn spread_noise<V>(own: &[usize], quotes: &mut [Quote<V>]) {
    if let Some(first) = own.iter().position(|&shown| quotes[shown].noise > 0.0) {
        for &shown in &own[first + 1..] {
            quotes[shown].noise = f64::INFINITY;
        }
    }
}

/// The auction as it stands while one bidder is priced.
struct Turn<'a, V> {
    bidders: &'a Bidders<'a, V>,
    /// By ad, if only some take part.
    is_kept: Option<Vec<bool>>,
    /// Of the shown ads.
    tally: Tally,
    is_layout_proven: bool,
    /// The layout, with the bidder's priced ads at their prices.
    lowered: Layout<V>,
    bidder: usize,
    /// If not, the bidder withdraws only the other ads of the products that it has on the page.
    withdraws_all: bool,
}

impl<V: Value> Turn<'_, V> {
    fn critical_bid(&mut self, market: &mut Market<V>, shown: usize) -> Result<Quote<V>, Refusal> {
        let (placed, margins) = (&self.bidders.layout[shown], Margins::of(market));
        let floor =
            Quote::at_least(market.reserve_score(placed.offer.ad), self.next_ad(market, shown));
        let mut quote = floor;
        while !market.effort.is_over() {
            let chosen = Line::of(&self.lowered, placed.offer.ad);
            let (trial, entries) = (quote.lowered(placed), market.entries);
            self.lowered[shown].offer.score = trial;
            market.gather(|ad| self.rebid(ad, entries.bidder(ad)));
            let Some(rival) = market.best_rival(chosen.at(trial))? else { break };
            let saving = V::from(total_cost(&self.lowered) - total_cost(rival));
            let rival = Line::of(rival, placed.offer.ad);
            // A rival that wins even at the full bid shows a fault in the layout, and is no price.
            let is_fault = !self.is_layout_proven
                && rival.at(placed.offer.score) > chosen.at(placed.offer.score) + margins.tie;
            if is_fault || !quote.outbid(&chosen, &rival, margins) {
                break;
            }
            if saving > margins.tie
                && rival.at(floor.score) - saving <= chosen.at(floor.score) + margins.tie
            {
                quote.cause = PriceCause::SquareCost;
            }
            if quote.lowered(placed) <= trial {
                break;
            }
        }
        Ok(quote)
    }

    /// The next shown ad of the format, or a better one that could take this ad's place.
    fn next_ad(&mut self, market: &mut Market<V>, shown: usize) -> Option<(usize, V)> {
        let (entries, Placed { offer, place, rank }) = (market.entries, self.lowered[shown]);
        let is_next =
            |other: &&Placed<V>| other.rank == rank + 1 && other.place.format == place.format;
        let next_shown =
            self.lowered.iter().find(is_next).map(|next| (next.offer.ad, next.offer.score));

        self.tally.remove(offer.claims);
        let ranked = entries.ranked(place.format);
        let stand_in = ranked.iter().position(|&ad| {
            !self.bidders.is_shown(ad)
                && self.tally.has_room(entries.exclusions().claims(ad))
                && self.rebid(ad, entries.bidder(ad)).is_none()
        });
        self.tally.add(offer.claims);
        market.effort.note(100 + 2 * self.lowered.len() + 3 * stand_in.unwrap_or(ranked.len()));

        let stand_in =
            stand_in.map(|index| (ranked[index], market.auction.ads[ranked[index]].score()));
        let next = [next_shown, stand_in].into_iter().flatten();
        next.reduce(|shown, other| if other.1 > shown.1 { other } else { shown })
    }

    /// An ad's score if it is not its own, 0 meaning withdrawn.
    #[inline]
    fn rebid(&self, ad: usize, bidder: usize) -> Option<V> {
        if self.is_kept.as_ref().is_some_and(|is_kept| !is_kept[ad]) {
            return Some(V::default());
        }
        if bidder != self.bidder {
            return None;
        }
        match self.bidders.shown_of_product(ad) {
            Some(shown) if self.lowered[shown].offer.ad == ad => {
                Some(self.lowered[shown].offer.score)
            }
            Some(shown) if self.bidders.bidder_of(shown) == bidder => Some(V::default()),
            _ => self.withdraws_all.then(V::default),
        }
    }
}
