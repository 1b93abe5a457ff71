//! An auction in progress: its chosen layout, and the best layout had the bids been different.
//!
//! [`Market::best_rival`] is the seam between layout and pricing. General pricing needs nothing
//! else, so it holds for any rule that the layout comes to obey.

use crate::auction::Auction;
use crate::effort::Effort;
use crate::entries::Entries;
use crate::layout::{Ground, Layout, Offer, Problem, Search, total_value};
use crate::offers::Gatherer;
use crate::precision::Precision;
use crate::refusal::Refusal;
use crate::value::Value;

/// Memory that one auction leaves to the next.
#[derive(Default)]
pub(crate) struct Workspace<V> {
    pub gatherer: Gatherer<V>,
    pub search: Search<V>,
}

impl<V: Value> Workspace<V> {
    /// Keeps the offers that were gathered last.
    pub fn open<'a, 'e>(
        &'a mut self,
        auction: &'a Auction<'a>,
        entries: &'a Entries,
        ground: &Ground,
        precision: Precision,
        effort: &'a mut Effort<'e>,
    ) -> Market<'a, 'e, V> {
        self.search.open(ground.clone());
        Market { auction, entries, precision, effort, work: self }
    }
}

pub(crate) struct Market<'a, 'e, V> {
    pub auction: &'a Auction<'a>,
    pub entries: &'a Entries,
    pub precision: Precision,
    pub effort: &'a mut Effort<'e>,
    pub work: &'a mut Workspace<V>,
}

impl<'e, V: Value> Market<'_, 'e, V> {
    pub fn tie(&self) -> V {
        self.precision.tie.into()
    }

    /// The index of an imagined ad.
    pub fn entrant(&self) -> usize {
        self.entries.len()
    }

    /// The score of an ad that bids its reserve.
    pub fn reserve_score(&self, ad: usize) -> V {
        self.auction.ads[ad].reserve_score(self.auction.rules.reserve_micros)
    }

    /// Replaces the offers. `rebid` may lower an ad's score, and 0 withdraws it.
    pub fn gather(&mut self, rebid: impl Fn(usize) -> Option<V>) {
        self.effort.note(self.work.gatherer.gather(self.auction, self.entries, rebid));
    }

    /// Adds an offer to those gathered.
    pub fn enter(&mut self, offer: Offer<V>, format: usize) {
        let offers = &mut self.work.gatherer.offers[format];
        offers.insert(offers.partition_point(|other| other.score >= offer.score), offer);
    }

    /// Finds the layout to show for the current offers. Returns a bound on the value of any.
    pub fn choose_layout(&mut self, layout: &mut Layout<V>) -> Result<f64, Refusal> {
        self.effort.start_task(2);
        self.search(V::impossible())?;
        let is_proven = !self.effort.ran_out();
        let (problem, search, effort) = self.parts();
        search.choose(problem, layout, effort);
        let bound = if is_proven { total_value(layout) } else { search.bound() };
        Ok(bound.to_f64().min(self.precision.top_value))
    }

    /// The best layout for the current offers, if it is better than `floor`. In overtime, the best
    /// that was found.
    pub fn best_rival(&mut self, floor: V) -> Result<Option<&Layout<V>>, Refusal> {
        self.search(floor)?;
        Ok(self.work.search.found())
    }

    fn search(&mut self, floor: V) -> Result<(), Refusal> {
        let (problem, search, effort) = self.parts();
        let searched = search.run(floor, problem, effort);
        if effort.excuse(searched)?.is_none() {
            search.guess(problem, effort);
        }
        Ok(())
    }

    fn parts(&mut self) -> (Problem<'_, V>, &mut Search<V>, &mut Effort<'e>) {
        let (tie, ads) = (self.tie(), self.entrant() + 1);
        let Workspace { gatherer, search } = self.work;
        let (page, exclusions) = (self.auction.page, self.entries.exclusions());
        (Problem { page, offers: gatherer.offers(), exclusions, ads, tie }, search, self.effort)
    }
}
