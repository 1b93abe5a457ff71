//! An auction in progress: its chosen layout, and the best layout had the bids been different.
//!
//! [`Market::best_rival`] is the seam between layout and pricing. General pricing needs nothing
//! else, so it holds for any rule that the layout comes to obey.

use crate::auction::Auction;
use crate::effort::Effort;
use crate::entries::Entries;
use crate::layout::{Layout, Offer, Offers, Problem, Search, Table};
use crate::money::to_float;
use crate::precision::Precision;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::Width;

/// Memory that one auction leaves to the next.
#[derive(Default)]
pub(crate) struct Workspace<V> {
    pub offers: Offers<V>,
    /// Without shared products, [`Market::choose_layout`] leaves it with `best_from` filled.
    pub table: Table<V>,
    search: Search<V>,
    /// By product: the last gathering that met it.
    met_in: Vec<u64>,
    gatherings: u64,
}

pub(crate) struct Market<'a, 'e, V> {
    pub auction: &'a Auction<'a>,
    pub entries: &'a Entries,
    pub precision: Precision,
    pub effort: &'a mut Effort<'e>,
    pub work: &'a mut Workspace<V>,
}

impl<V: Value> Workspace<V> {
    /// Fills `offers` with the ads that can matter. `rebid` may lower an ad's score; 0 withdraws it.
    /// Returns the number of ads looked at.
    pub fn gather(
        &mut self,
        auction: &Auction,
        entries: &Entries,
        rebid: impl Fn(usize) -> Option<V>,
    ) -> usize {
        let mut visited = 0;
        for width in Width::BOTH {
            // The best ads of one width may all be shown in the other.
            let crowding = if entries.shares_products() { Width::Single } else { width };
            let depth = auction.page.capacity(crowding) + 1;
            let (mut standing, mut any_lowered) = (0, false);
            self.offers[width].clear();
            self.begin_gathering(entries);
            for &ad in entries.ranked(width) {
                visited += 1;
                let product = entries.product(ad);
                if let Some(score) = rebid(ad) {
                    if score > V::default() {
                        self.offers[width].push(Offer { score, ad, product });
                        any_lowered = true;
                    }
                } else if self.meets_first(entries, product) {
                    self.offers[width].push(Offer { score: score(auction, ad), ad, product });
                    standing += 1;
                    if standing == depth {
                        break;
                    }
                }
            }
            if any_lowered {
                self.restore_order(entries, width);
                self.offers[width].truncate(depth);
            }
        }
        visited
    }

    /// Sorts the offers of a width, and keeps each product's best.
    fn restore_order(&mut self, entries: &Entries, width: Width) {
        let mut offers = std::mem::take(&mut self.offers[width]);
        offers.sort_by(|a, b| b.score.order(a.score));
        self.begin_gathering(entries);
        offers.retain(|offer| self.meets_first(entries, offer.product));
        self.offers[width] = offers;
    }

    fn begin_gathering(&mut self, entries: &Entries) {
        if entries.shares_products() {
            self.met_in.resize(entries.len(), 0);
            self.gatherings += 1;
        }
    }

    fn meets_first(&mut self, entries: &Entries, product: usize) -> bool {
        !entries.shares_products()
            || std::mem::replace(&mut self.met_in[product], self.gatherings) != self.gatherings
    }
}

impl<'a, 'e, V: Value> Market<'a, 'e, V> {
    pub fn open(
        auction: &'a Auction<'a>,
        entries: &'a Entries,
        precision: Precision,
        effort: &'a mut Effort<'e>,
        work: &'a mut Workspace<V>,
    ) -> Self {
        work.search.reset();
        Self { auction, entries, precision, effort, work }
    }

    pub fn tie(&self) -> V {
        self.precision.tie.into()
    }

    /// A product that no ad has.
    pub fn fresh_product(&self) -> usize {
        self.entries.len()
    }

    /// Replaces the offers, as [`Workspace::gather`] does.
    pub fn gather(&mut self, rebid: impl Fn(usize) -> Option<V>) -> Result<(), Refusal> {
        let visited = self.work.gather(self.auction, self.entries, rebid);
        self.effort.spend(16 * visited)
    }

    /// The layout to show for the current offers.
    pub fn choose_layout(&mut self, layout: &mut Layout<V>) -> Result<(), Refusal> {
        let (page, tie, products) = (self.auction.page, self.tie(), self.fresh_product() + 1);
        let Workspace { offers, table, search, .. } = self.work;
        if self.entries.shares_products() {
            layout.clone_from(search.choose(Problem { page, offers, products, tie }, self.effort)?);
        } else {
            table.load(page, offers);
            self.effort.spend(table.cost())?;
            table.fill_backward(page);
            table.trace(page, offers, tie, layout);
        }
        Ok(())
    }

    /// The best layout for the current offers, if it is better than `floor`.
    pub fn best_rival(&mut self, floor: V) -> Result<Option<&Layout<V>>, Refusal> {
        let (page, tie, products) = (self.auction.page, self.tie(), self.fresh_product() + 1);
        let Workspace { offers, search, .. } = self.work;
        search.better_than(floor, Problem { page, offers, products, tie }, self.effort)
    }
}

/// The score of an eligible ad at its own bid.
pub(crate) fn score<V: Value>(auction: &Auction, ad: usize) -> V {
    let ad = &auction.ads[ad];
    V::from(to_float(ad.bid_micros)) * ad.score_per_micro()
}

/// The score of an ad that bids its reserve.
pub(crate) fn reserve_score<V: Value>(auction: &Auction, ad: usize) -> V {
    let ad = &auction.ads[ad];
    V::from(to_float(ad.reserve(auction.rules.reserve_micros))) * ad.factor()
}

/// The precision that these offers need, to resolve bids of ads with `least_score_per_micro`.
pub(crate) fn precision_for(
    auction: &Auction,
    offers: &Offers<f64>,
    least_score_per_micro: f64,
) -> Precision {
    let mut top_value = 0.0;
    let mut least = least_score_per_micro;
    for width in Width::BOTH {
        for (offer, multiplier) in offers[width].iter().zip(auction.page.best_multipliers(width)) {
            top_value += offer.score * multiplier;
        }
        for offer in &offers[width] {
            least = least.min(auction.ads[offer.ad].score_per_micro());
        }
    }
    Precision::new(auction.page, top_value, least)
}
