//! The checked ads of one auction: their scores, ranks, products and bidders.

use crate::ad::Ad;
use crate::auction::{Auction, Pricing};
use crate::interner::Interner;
use crate::money::to_float;
use crate::ranking::Ranking;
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
    pub fn load(&mut self, auction: &Auction) -> Result<(), Refusal> {
        auction.check()?;
        let has_groups = self.score(auction)?;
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

    /// Checks and scores each ad, and tells whether any has a product or an advertiser.
    fn score(&mut self, auction: &Auction) -> Result<bool, Refusal> {
        let Auction { ads, rules, .. } = *auction;
        self.invalid.clear();
        self.scores.resize(ads.len(), 0.0);
        self.interner.reset(ads.len());
        for ranking in &mut self.rankings.0 {
            ranking.reset(ads.len());
        }
        let mut has_groups = false;
        for (index, (ad, score)) in ads.iter().zip(&mut self.scores).enumerate() {
            let checked = ad.check().and_then(|()| {
                let first = self.interner.first(index, |ad| ads[ad].id);
                if first == index { Ok(()) } else { Err(duplicate(ad.id, first)) }
            });
            if let Err(refusal) = checked {
                let refusal = refusal.within(format_args!("ads[{index}]"));
                if !rules.skip_invalid_ads {
                    return Err(refusal);
                }
                self.invalid.push((index, refusal));
                *score = 0.0;
                continue;
            }
            let meets_reserve = ad.bid_micros >= ad.floor(rules.reserve_micros);
            let bid = std::hint::select_unpredictable(meets_reserve, ad.bid_micros, 0);
            *score = to_float(bid) * ad.score_per_micro();
            self.rankings[ad.shape()].add(index, *score);
            has_groups |= ad.product_id.len() | ad.advertiser_id.len() != 0;
        }
        Ok(has_groups)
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

/// Gives each ad the index of the first valid ad with the same id.
fn number<'a>(
    groups: &mut Vec<usize>,
    ads: &[Ad<'a>],
    invalid: &[(usize, Refusal)],
    interner: &mut Interner,
    id_of: impl Fn(&Ad<'a>) -> &'a str,
) {
    interner.reset(ads.len());
    groups.extend(ads.iter().enumerate().map(|(index, ad)| {
        let is_alone = id_of(ad).is_empty() || is_listed(invalid, index);
        if is_alone { index } else { interner.first(index, |index| id_of(&ads[index])) }
    }));
}

fn is_listed(invalid: &[(usize, Refusal)], ad: usize) -> bool {
    invalid.binary_search_by_key(&ad, |&(ad, _)| ad).is_ok()
}

#[cold]
fn duplicate(id: &str, first: usize) -> Refusal {
    Refusal::invalid("id", format_args!("{id:?} is already the id of ads[{first}]"))
}
