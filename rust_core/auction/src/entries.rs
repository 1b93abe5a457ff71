//! The checked ads of one auction: their scores, ranks, products and bidders.

use std::hint::select_unpredictable;

use crate::ad::Ad;
use crate::auction::{Auction, Pricing};
use crate::interner::Interner;
use crate::ranking::{Key, Ranking};
use crate::refusal::Refusal;
use crate::width::{PerWidth, Width};

/// Ads are named by their index in the auction, and a product by the index of its first ad.
#[derive(Default)]
pub(crate) struct Entries {
    /// By ad. Zero unless the ad is valid and eligible.
    scores: Vec<f64>,
    /// The malformed ads that were skipped, in order.
    invalid: Vec<(usize, Refusal)>,
    rankings: PerWidth<Ranking>,
    /// By ad, or empty if no two ads share one.
    products: Vec<usize>,
    bidders: Vec<usize>,
    interner: Interner,
}

impl Entries {
    /// Scores, groups and ranks the ads that [`check`](Self::check) has passed.
    pub fn rank(&mut self, auction: &Auction) -> Result<(), Refusal> {
        let has_groups = self.score(auction);
        self.products.clear();
        self.bidders.clear();
        if has_groups {
            self.group(auction);
        }
        // Otherwise no rule looks past the first ad that cannot fit.
        let needs_all = self.shares_products()
            || (self.shares_bidders() && auction.rules.pricing == Pricing::Vcg);
        for width in Width::BOTH {
            let depth = if needs_all { usize::MAX } else { auction.page.capacity(width) + 1 };
            self.rankings[width].select(depth, &self.scores);
            if !self.ranked(width).is_empty() {
                auction.page.check_covers(width)?;
            }
        }
        Ok(())
    }

    /// Refuses the first malformed ad, or lists them all if they are to be skipped.
    pub fn check(&mut self, auction: &Auction) -> Result<(), Refusal> {
        auction.check()?;
        let ads = auction.ads;
        self.invalid.clear();
        self.interner.reset(ads.iter().map(|ad| ad.id));
        let mut next = 0;
        while let Some((index, refusal)) = next_fault(ads, next, &mut self.interner) {
            let refusal = refusal.within(format_args!("ads[{index}]"));
            if !auction.rules.skip_invalid_ads {
                return Err(refusal);
            }
            self.invalid.push((index, refusal));
            next = index + 1;
        }
        Ok(())
    }

    /// Scores each ad, and tells whether any has a product or an advertiser.
    #[inline(never)] // Its loop needs the registers.
    fn score(&mut self, auction: &Auction) -> bool {
        let Auction { ads, rules, .. } = *auction;
        self.scores.resize(ads.len(), 0.0);
        let [singles, doubles] = self.rankings.0.each_mut().map(|ranking| ranking.keys(ads.len()));
        let mut group_bytes = 0;
        for (((ad, score), single), double) in
            ads.iter().zip(&mut self.scores).zip(singles).zip(doubles)
        {
            *score = ad.score(rules.reserve_micros);
            // Widths come at random, so a branch on them would be mispredicted.
            let key = Key::of(*score);
            *double = select_unpredictable(ad.shape() == Width::Double, key, Key::ABSENT);
            *single = select_unpredictable(ad.shape() == Width::Single, key, Key::ABSENT);
            group_bytes |= ad.product_id.len() | ad.advertiser_id.len();
        }
        for &(index, _) in &self.invalid {
            self.scores[index] = 0.0;
            self.rankings[ads[index].shape()].keys(ads.len())[index] = Key::ABSENT;
        }
        group_bytes > 0
    }

    fn group(&mut self, auction: &Auction) {
        let ads = auction.ads;
        let (interner, invalid) = (&mut self.interner, &self.invalid);
        number(&mut self.products, ads, invalid, interner, |ad| ad.product_id);
        number(&mut self.bidders, ads, invalid, interner, |ad| ad.advertiser_id);

        let is_shared = |groups: &[usize]| groups.iter().enumerate().any(|(ad, &id)| id != ad);
        if is_shared(&self.products) {
            for (ad, bidder) in self.bidders.iter_mut().enumerate() {
                if ads[ad].advertiser_id.is_empty() {
                    // Numbered apart, so that a product is never taken for an advertiser.
                    *bidder = ads.len() + self.products[ad];
                }
            }
        } else {
            self.products.clear();
            if !is_shared(&self.bidders) {
                self.bidders.clear();
            }
        }
    }

    pub fn len(&self) -> usize {
        self.scores.len()
    }

    pub fn is_eligible(&self, ad: usize) -> bool {
        self.scores[ad] > 0.0
    }

    pub fn is_valid(&self, ad: usize) -> bool {
        !is_listed(&self.invalid, ad)
    }

    pub fn invalid(&self) -> &[(usize, Refusal)] {
        &self.invalid
    }

    /// The eligible ads of a width that can matter, best first.
    pub fn ranked(&self, width: Width) -> &[usize] {
        self.rankings[width].ranked()
    }

    pub fn shares_products(&self) -> bool {
        !self.products.is_empty()
    }

    /// False only if every ad is its own bidder.
    pub fn shares_bidders(&self) -> bool {
        !self.bidders.is_empty()
    }

    pub fn product(&self, ad: usize) -> usize {
        self.products.get(ad).copied().unwrap_or(ad)
    }

    pub fn bidder(&self, ad: usize) -> usize {
        self.bidders.get(ad).copied().unwrap_or(ad)
    }
}

/// The first malformed ad from `start` on. The valid ads before it enter the interner.
#[inline(never)] // Its loop needs the registers.
fn next_fault(ads: &[Ad], start: usize, interner: &mut Interner) -> Option<(usize, Refusal)> {
    for (index, ad) in (start..).zip(&ads[start..]) {
        if let Err(refusal) = ad.check() {
            return Some((index, refusal));
        }
        if let Some(first) = interner.earlier(index, |ad| ads[ad].id) {
            return Some((index, duplicate(ad.id, first)));
        }
    }
    None
}

/// Gives each ad the index of the first valid ad with the same id.
fn number<'a>(
    groups: &mut Vec<usize>,
    ads: &[Ad<'a>],
    invalid: &[(usize, Refusal)],
    interner: &mut Interner,
    id_of: impl Fn(&Ad<'a>) -> &'a str,
) {
    interner.reset(ads.iter().map(&id_of));
    groups.extend(ads.iter().enumerate().map(|(index, ad)| {
        let is_alone = id_of(ad).is_empty() || is_listed(invalid, index);
        if is_alone {
            index
        } else {
            interner.earlier(index, |ad| id_of(&ads[ad])).unwrap_or(index)
        }
    }));
}

fn is_listed(invalid: &[(usize, Refusal)], ad: usize) -> bool {
    invalid.binary_search_by_key(&ad, |&(ad, _)| ad).is_ok()
}

#[cold]
fn duplicate(id: &str, first: usize) -> Refusal {
    Refusal::invalid("id", format_args!("{id:?} is already the id of ads[{first}]"))
}
