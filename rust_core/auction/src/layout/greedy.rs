//! Lawful layouts, made quickly and with no proof. They give a search something to beat, and
//! `best_effort` something to return.

use std::cmp::Reverse;

use super::problem::{Layout, Offer, Placed, Problem};
use crate::exclusions::Tally;
use crate::page::{Occupancy, Place};
use crate::value::Value;

/// A layout that grows one ad at a time, and always keeps every rule.
#[derive(Default)]
pub(super) struct Greedy<V> {
    layout: Layout<V>,
    occupancy: Occupancy,
    tally: Tally,
    /// By ad.
    is_shown: Vec<bool>,
    /// By format: its first place and its first offer that may still fit.
    heads: Vec<(usize, usize)>,
}

impl<V: Value> Greedy<V> {
    /// The effort of making one layout out of so many places.
    pub fn cost(problem: Problem<V>, places: usize) -> usize {
        let ads = problem.page.capacity().min(places);
        150 + 12 * places + 4 * problem.offer_count() + (30 + 10 * V::COST) * ads
    }

    pub fn clear(&mut self, problem: Problem<V>) {
        self.layout.drain(..).for_each(|placed| self.is_shown[placed.offer.ad] = false);
        self.is_shown.resize(problem.ads, false);
        self.occupancy.clear(problem.page);
        self.tally.clear(problem.exclusions);
    }

    /// Shows an ad, unless that breaks a rule.
    pub fn add(&mut self, offer: Offer<V>, place: Place, problem: Problem<V>) {
        if self.may_show(&offer) && self.is_free(&place, problem) {
            self.occupancy.take(&problem.page.footprint(&place));
            self.enter(&offer);
            self.layout.push(Placed { offer, place, rank: 0 });
        }
    }

    /// Keeps adding the ad that adds most, for the `room` that it takes. `places` are by format and
    /// in rank.
    pub fn fill(
        &mut self,
        places: &[Vec<Place>],
        room: impl Fn(&Place) -> f64,
        problem: Problem<V>,
    ) {
        self.heads.clear();
        self.heads.resize(places.len(), (0, 0));
        loop {
            let heads = (0..places.len()).filter_map(|format| self.head(format, places, problem));
            let worth = |(offer, place): &(Offer<V>, Place)| offer.score.on(place) / room(place);
            let best = heads.min_by(|a, b| worth(b).order(worth(a)));
            let Some((offer, place)) = best else { return };
            self.add(offer, place, problem);
        }
    }

    /// The best offer of a format that may be shown, on the best free place that is worth its cost.
    fn head(
        &mut self,
        format: usize,
        places: &[Vec<Place>],
        problem: Problem<V>,
    ) -> Option<(Offer<V>, Place)> {
        let (offers, places) = (&problem.offers[format], &places[format]);
        let (mut place, mut offer) = self.heads[format];
        offer += offers[offer..].iter().take_while(|offer| !self.may_show(offer)).count();
        self.heads[format].1 = offer;
        let offer = *offers.get(offer)?;
        let is_useless = |p: &&Place| offer.score.on(p) < V::default() || !self.is_free(p, problem);
        place += places[place..].iter().take_while(is_useless).count();
        self.heads[format].0 = place;
        Some((offer, *places.get(place)?))
    }

    /// Lets each shown ad give way to one that comes before it on offer, where the quotas allow.
    pub fn promote(&mut self, problem: Problem<V>) {
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for index in 0..self.layout.len() {
                let Placed { offer, place, .. } = self.layout[index];
                self.is_shown[offer.ad] = false;
                self.tally.remove(offer.claims);
                let mut offers = problem.offers[place.format].iter();
                let first = *offers.find(|other| self.may_show(other)).unwrap_or(&offer);
                self.enter(&first);
                self.layout[index].offer = first;
                is_settled &= first.ad == offer.ad;
            }
        }
    }

    /// The layout, with the better ads of each format moved to its better places.
    pub fn finish(&mut self, problem: Problem<V>) -> &Layout<V> {
        self.layout.sort_unstable_by_key(|Placed { place, .. }| {
            (place.format, Reverse(place.multiplier.to_bits()), place.slot)
        });
        for shown in self.layout.chunk_by_mut(|a, b| a.place.format == b.place.format) {
            let offers = problem.offers[shown[0].place.format].iter();
            let offers = offers.filter(|offer| self.is_shown[offer.ad]);
            for (rank, (placed, &offer)) in shown.iter_mut().zip(offers).enumerate() {
                (placed.offer, placed.rank) = (offer, rank);
            }
        }
        &self.layout
    }

    fn may_show(&self, offer: &Offer<V>) -> bool {
        !self.is_shown[offer.ad] && self.tally.has_room(offer.claims)
    }

    fn is_free(&self, place: &Place, problem: Problem<V>) -> bool {
        self.occupancy.obstacle(problem.page, &problem.page.footprint(place)).is_none()
    }

    fn enter(&mut self, offer: &Offer<V>) {
        self.is_shown[offer.ad] = true;
        self.tally.add(offer.claims);
    }
}
