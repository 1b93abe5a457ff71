//! Why each ad that is not shown lost, and the bid that would have shown it.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use crate::ad::Ad;
use crate::entries::Entries;
use crate::layout::{Line, Offer, total_value};
use crate::limits::MAX_MICROS;
use crate::market::{Market, score};
use crate::money::{ROUNDING, truncate};
use crate::outcome::{Loss, LossReason, Placement};
use crate::precision::RESOLUTION_MICROS;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::Width;

/// The index of an imagined ad.
const ENTRANT: usize = usize::MAX;

/// What it takes for one more ad to get on the page.
struct Threshold {
    score: f64,
    /// The products of the layout that it gets into.
    beside: HashSet<usize>,
}

pub(crate) fn skipped(entries: &Entries) -> impl Iterator<Item = Loss> {
    entries.invalid().iter().map(|(ad, refusal)| Loss {
        ad_index: *ad,
        reason: LossReason::Invalid(Box::new(refusal.clone())),
        min_bid_to_win_micros: None,
    })
}

/// The valid ads, with their indices.
pub(crate) fn valid<'a>(
    ads: &'a [Ad<'a>],
    entries: &Entries,
) -> impl Iterator<Item = (usize, &'a Ad<'a>)> {
    ads.iter().enumerate().filter(|&(index, _)| entries.is_valid(index))
}

/// Adds a loss for each valid ad that is not shown.
pub(crate) fn explain<V: Value>(
    market: &mut Market<V>,
    placements: &[Placement],
    losses: &mut Vec<Loss>,
) -> Result<(), Refusal> {
    let (auction, entries) = (market.auction, market.entries);
    let shown: HashMap<_, _> =
        placements.iter().map(|shown| (entries.product(shown.ad_index), shown.ad_index)).collect();
    let chosen = placements.iter().fold(V::default(), |total, shown| {
        let multiplier =
            auction.page.multiplier_on(auction.ads[shown.ad_index].shape(), shown.square);
        total + score::<V>(auction, shown.ad_index) * multiplier
    });
    // The layout may have been chosen in narrower arithmetic, among values that now differ.
    market.gather(|_| None)?;
    let best = market.best_rival(chosen)?.map_or(chosen, total_value);
    let mut thresholds = Thresholds { best, known: HashMap::default() };

    for (index, ad) in valid(auction.ads, entries) {
        let product = entries.product(index);
        if shown.get(&product) == Some(&index) {
            continue;
        }
        let (width, floor) = (ad.shape(), ad.floor(auction.rules.reserve_micros));
        let has_room = auction.page.best_multipliers(width).next().is_some();
        let reason = if ad.bid_micros == 0 || ad.score_per_micro() == 0.0 {
            LossReason::NoValue
        } else if ad.bid_micros < floor {
            LossReason::BelowReserve(ad.shortfall(auction.rules.reserve_micros))
        } else if !has_room {
            LossReason::NoRoom
        } else if shown.contains_key(&product) {
            LossReason::OtherAdOfProduct
        } else {
            LossReason::Outbid
        };

        let mut min_bid_to_win_micros = None;
        if has_room && ad.score_per_micro() > 0.0 && auction.page.check_covers(width).is_ok() {
            let tying_bid = thresholds.score(market, product, width)? / ad.score_per_micro();
            // The ad might lose a tie, so the bid must pass the threshold by more than noise.
            let losing_bid = truncate(tying_bid * (1.0 + 4.0 * ROUNDING) + 8.0 * RESOLUTION_MICROS);
            let bid = losing_bid.saturating_add(1).max(floor);
            min_bid_to_win_micros = (bid <= MAX_MICROS).then_some(bid);
        }
        losses.push(Loss { ad_index: index, reason, min_bid_to_win_micros });
    }
    Ok(())
}

/// A threshold depends only on the ad's product and width.
struct Thresholds<V> {
    /// The value of the chosen layout.
    best: V,
    known: HashMap<(usize, Width), Threshold>,
}

impl<V: Value> Thresholds<V> {
    fn score(
        &mut self,
        market: &mut Market<V>,
        product: usize,
        width: Width,
    ) -> Result<f64, Refusal> {
        // A new product has it easiest. Any other can do the same, unless it is in that layout.
        let fresh = self.get(market, market.fresh_product(), width)?;
        if fresh.beside.contains(&product) {
            Ok(self.get(market, product, width)?.score)
        } else {
            Ok(fresh.score)
        }
    }

    fn get(
        &mut self,
        market: &mut Market<V>,
        product: usize,
        width: Width,
    ) -> Result<&Threshold, Refusal> {
        Ok(match self.known.entry((product, width)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => unknown.insert(find(market, self.best, product, width)?),
        })
    }
}

/// Starts where the ad alone would match the chosen layout, and lowers its score to where the best
/// layout with it does, until none is better.
fn find<V: Value>(
    market: &mut Market<V>,
    best: V,
    product: usize,
    width: Width,
) -> Result<Threshold, Refusal> {
    let entries = market.entries;
    let chosen = Line { rest: best, slope: 0.0 };
    let slope = market.auction.page.best_multipliers(width).next().unwrap_or_default();
    let mut score = Line { rest: V::default(), slope }.overtakes(&chosen);
    let mut beside = HashSet::default();
    while score > V::default() {
        market.gather(|ad| (entries.product(ad) == product).then(V::default))?;
        let offers = &mut market.work.offers[width];
        let rank = offers.partition_point(|offer| offer.score >= score);
        offers.insert(rank, Offer { score, ad: ENTRANT, product });

        let Some(rival) = market.best_rival(best)? else { break };
        let line = Line::of(rival, ENTRANT);
        if line.slope == 0.0 || line.overtakes(&chosen) >= score {
            break;
        }
        score = line.overtakes(&chosen);
        beside = rival.iter().map(|placed| placed.offer.product).collect();
    }
    Ok(Threshold { score: score.to_f64().max(0.0), beside })
}
