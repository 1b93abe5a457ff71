//! Gathers the ads that can matter in one layout problem.
//!
//! An ad cannot matter if, whatever else is shown, a better ad of its format could stand in for it.
//! Without exclusions that leaves as many ads as the page can hold. With them, go down the ranking
//! and collect ads that could all be shown together. Each other ad on the page can keep out one of
//! these for each way in which the quotas cross, so collect one more than they can keep out.

use crate::auction::Auction;
use crate::entries::Entries;
use crate::exclusions::{Claims, Tally};
use crate::layout::{Offer, Offers};
use crate::value::Value;

#[derive(Default)]
pub(crate) struct Gatherer<V> {
    /// By format.
    pub offers: Vec<Vec<Offer<V>>>,
    tally: Tally,
}

impl<V: Value> Gatherer<V> {
    /// Fills `offers`. `rebid` may lower an ad's score, and 0 withdraws it. Returns the effort.
    pub fn gather(
        &mut self,
        auction: &Auction,
        entries: &Entries,
        rebid: impl Fn(usize) -> Option<V>,
    ) -> usize {
        let (page, exclusions) = (auction.page, entries.exclusions());
        let mut visited = 0;
        self.offers.resize_with(page.formats().len(), Vec::new);
        for (format, offers) in self.offers.iter_mut().enumerate() {
            offers.clear();
            let capacity = page.formats()[format].capacity;
            if capacity == 0 {
                continue;
            }
            // One more than can be shown, for the price of the last.
            let enough = 1 + if exclusions.is_empty() {
                capacity
            } else {
                page.capacity().max(exclusions.crossings() * (page.capacity() - 1))
            };
            let mut sieve = Sieve::new(entries, &mut self.tally, enough);
            let mut any_lowered = false;
            for &ad in entries.ranked(format) {
                visited += 1;
                let claims = exclusions.claims(ad);
                match rebid(ad) {
                    None if sieve.admits(claims) => {
                        offers.push(Offer { score: auction.ads[ad].score(), ad, claims });
                        if sieve.wanted == 0 {
                            break;
                        }
                    }
                    Some(score) if score > V::default() => {
                        offers.push(Offer { score, ad, claims });
                        any_lowered = true;
                    }
                    _ => {}
                }
            }
            if any_lowered {
                offers.sort_by(|a, b| b.score.order(a.score));
                let mut sieve = Sieve::new(entries, &mut self.tally, enough);
                offers.retain(|offer| sieve.wanted > 0 && sieve.admits(offer.claims));
            }
        }
        50 + 14 * visited + exclusions.quotas() * self.offers.len() / 4
    }

    pub fn offers(&self) -> &Offers<V> {
        &self.offers
    }
}

struct Sieve<'a> {
    entries: &'a Entries,
    /// The ads collected, which could all be shown together.
    tally: &'a mut Tally,
    wanted: usize,
}

impl<'a> Sieve<'a> {
    fn new(entries: &'a Entries, tally: &'a mut Tally, wanted: usize) -> Self {
        if !entries.exclusions().is_empty() {
            tally.clear(entries.exclusions());
        }
        Self { entries, tally, wanted }
    }

    /// Whether the next best ad can matter.
    #[inline]
    fn admits(&mut self, claims: Claims) -> bool {
        let exclusions = self.entries.exclusions();
        if !exclusions.is_empty() {
            if !self.tally.has_room(claims) {
                // Unless quotas cross, one of the better ads that fill its quota is always free.
                return exclusions.crossings() > 1 && exclusions.allows(claims);
            }
            self.tally.add(claims);
        }
        self.wanted -= 1;
        true
    }
}
