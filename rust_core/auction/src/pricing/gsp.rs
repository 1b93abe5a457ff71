//! GSP: each ad pays its critical bid, the lowest that keeps the layout.
//!
//! A bidder's ads are priced from its last to its first, each staying at its price while the next
//! is priced (section 5.2 of the paper).

use super::{Quote, places_by_bidder};
use crate::layout::{Line, Placed};
use crate::market::{Market, reserve_score, score};
use crate::money::ROUNDING;
use crate::outcome::PriceCause;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::Width;

impl<V: Value> Quote<V> {
    /// The reserve, or the score of the next ad if that is more.
    fn at_least(reserve: V, next: Option<(usize, V)>) -> Self {
        match next {
            Some((ad, score)) if score * (1.0 - ROUNDING) > reserve => {
                Self::exact(score, PriceCause::NextAd(ad))
            }
            _ => Self::exact(reserve, PriceCause::Reserve),
        }
    }

    /// Rises to where the chosen layout overtakes a rival, and tells whether it had to.
    #[inline]
    fn outbid(&mut self, chosen: &Line<V>, rival: &Line<V>, tie: V, noise: f64) -> bool {
        let step = chosen.slope - rival.slope;
        let is_behind = rival.rest - chosen.rest > self.score * step + tie && step > 0.0;
        if is_behind {
            let score = chosen.overtakes(rival);
            *self = Self { noise: noise / step, ..Self::exact(score, PriceCause::RivalLayout) };
        }
        is_behind
    }

    /// The score at which an ad stays while its bidder's earlier ads are priced.
    fn lowered(&self, placed: &Placed<V>) -> V {
        if self.score < placed.offer.score { self.score } else { placed.offer.score }
    }
}

/// A price set by a rival layout passes its noise on to the bidder's earlier ads, magnified.
fn spread_noise<V>(places: &[usize], quotes: &mut [Quote<V>]) {
    if let Some(first) = places.iter().position(|&place| quotes[place].noise > 0.0) {
        for &place in &places[first + 1..] {
            quotes[place].noise = f64::INFINITY;
        }
    }
}

/// For offers with no shared product. The table must have `best_from` filled.
pub(super) fn from_table<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let page = market.auction.page;
    market.work.table.fill_forward(page);
    for (placed, quote) in layout.iter().zip(quotes.iter_mut()) {
        *quote = critical_in_table(market, placed);
    }
    if !market.entries.shares_bidders() {
        return Ok(());
    }
    // Each bidder's last ad is now priced; its earlier ones need the table at lowered scores.
    for places in places_by_bidder(market.entries, layout) {
        for pair in places.windows(2) {
            let (later, table) = (&layout[pair[0]], &mut market.work.table);
            market.effort.spend(2 * table.cost())?;
            table.set_score(later.width, later.rank, quotes[pair[0]].lowered(later));
            table.fill_backward(page);
            table.fill_forward(page);
            quotes[pair[1]] = critical_in_table(market, &layout[pair[1]]);
        }
        for placed in places.iter().map(|&place| &layout[place]) {
            market.work.table.set_score(placed.width, placed.rank, placed.offer.score);
        }
        spread_noise(&places, quotes);
    }
    Ok(())
}

/// Above the next score an ad keeps its rank, so its rivals are the table's paths through that
/// rank on a later slot, and those that end before it.
#[inline]
fn critical_in_table<V: Value>(market: &Market<V>, placed: &Placed<V>) -> Quote<V> {
    let (page, table) = (market.auction.page, &market.work.table);
    let (tie, noise) = (market.tie(), market.precision.noise);
    let Placed { width, rank, slot, .. } = *placed;
    let next = market.work.offers[width].get(rank + 1);
    let mut quote = Quote::at_least(
        reserve_score::<V>(market.auction, placed.offer.ad),
        next.map(|next| (next.ad, table.score(width, rank + 1))),
    );
    let others = if width == Width::Single { (slot - rank) / 2 } else { slot - 2 * rank };
    let chosen = table.line(page, width, rank, others);
    for rival in table.later_lines(page, width, rank, others) {
        quote.outbid(&chosen, &rival, tie, noise);
    }
    quote.outbid(&chosen, &Line { rest: table.best_before(width, rank), slope: 0.0 }, tie, noise);
    quote
}

/// Leaves one ad per product on offer and in the table: its shown ad, or else its first eligible.
pub(super) fn keep_chosen_widths<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
) -> Result<(), Refusal> {
    let entries = market.entries;
    let mut kept = vec![None; entries.len()];
    for ad in (0..entries.len()).rev().filter(|&ad| entries.is_eligible(ad)) {
        kept[entries.product(ad)] = Some(ad);
    }
    // The shown ads go in afterwards, so that they lead whatever ties with them.
    for placed in layout {
        kept[placed.offer.product] = None;
    }
    market.gather(|ad| (kept[entries.product(ad)] != Some(ad)).then(V::default))?;
    let work = &mut *market.work;
    for width in Width::BOTH {
        let shown = layout.iter().filter(|placed| placed.width == width);
        work.offers[width].splice(..0, shown.map(|placed| placed.offer));
    }
    work.table.load(market.auction.page, &work.offers);
    work.table.fill_backward(market.auction.page);
    Ok(())
}

/// For any auction.
///
/// The best layout's value is a convex function of one ad's score, and the critical bid is its last
/// breakpoint. So start from a lower bound, move up to where the chosen layout overtakes the best
/// rival, and repeat until there is none.
pub(super) fn by_search<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let (entries, tie, noise) = (market.entries, market.tie(), market.precision.noise);
    let mut place_of_product = vec![None; entries.len()];
    for (place, placed) in layout.iter().enumerate() {
        place_of_product[placed.offer.product] = Some(place);
    }
    let mut lowered = layout.to_vec();
    for places in places_by_bidder(entries, layout) {
        let bidder = entries.bidder(layout[places[0]].offer.ad);
        // Of the products that it has on the page, the bidder keeps only the shown ads.
        let rebid = |ad: usize, lowered: &[Placed<V>]| {
            let shown = lowered[place_of_product[entries.product(ad)]?].offer;
            (entries.bidder(ad) == bidder && entries.bidder(shown.ad) == bidder)
                .then(|| if shown.ad == ad { shown.score } else { V::default() })
        };
        for &place in &places {
            let Placed { offer, width, .. } = layout[place];
            let next_shown = lowered[place + 1..].iter().find(|later| later.width == width);
            let next_shown = next_shown.map(|later| (later.offer.ad, later.offer.score));
            let stand_in = entries.ranked(width).iter().find(|&&ad| {
                let is_free = place_of_product[entries.product(ad)].is_none_or(|p| p == place);
                is_free && rebid(ad, &lowered).is_none()
            });
            let stand_in = stand_in.map(|&ad| (ad, score(market.auction, ad)));
            let next = [next_shown, stand_in].into_iter().flatten();
            let next = next.reduce(|shown, other| if other.1 > shown.1 { other } else { shown });

            let mut quote = Quote::at_least(reserve_score::<V>(market.auction, offer.ad), next);
            let chosen = Line::of(&lowered, offer.ad);
            loop {
                let trial = quote.lowered(&layout[place]);
                lowered[place].offer.score = trial;
                market.gather(|ad| rebid(ad, &lowered))?;
                let Some(rival) = market.best_rival(chosen.at(trial))? else { break };
                let rival = Line::of(rival, offer.ad);
                if !quote.outbid(&chosen, &rival, tie, noise)
                    || quote.lowered(&layout[place]) <= trial
                {
                    break;
                }
            }
            quotes[place] = quote;
        }
        lowered.copy_from_slice(layout);
        spread_noise(&places, quotes);
    }
    Ok(())
}
