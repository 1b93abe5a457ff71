//! The checked ads of one auction: their formats, scores, ranks, products and bidders.

use crate::ad::Ad;
use crate::auction::{Auction, Pricing};
use crate::exclusions::{ADVERTISER, Exclusions, GROUP, PRODUCT};
use crate::interner::Interner;
use crate::ranking::{Key, Ranking};
use crate::refusal::Refusal;

/// Ads are named by their index in the auction, and a product by the index of its first ad.
#[derive(Default)]
pub(crate) struct Entries {
    /// By ad.
    formats: Vec<u8>,
    /// By ad. Zero unless the ad is valid and eligible.
    scores: Vec<f64>,
    keys: Vec<Key>,
    /// The malformed ads that were skipped, in order.
    invalid: Vec<(usize, Refusal)>,
    /// By format. Any beyond the page's formats are stale.
    rankings: Vec<Ranking>,
    /// By ad, or empty if no two ads share one.
    products: Vec<usize>,
    bidders: Vec<usize>,
    groups: Vec<usize>,
    exclusions: Exclusions,
    features: Features,
    interner: Interner,
}

/// What some ad has, so that an auction pays nothing for what none has.
#[derive(Clone, Copy, Default)]
pub(crate) struct Features {
    pub boost: bool,
    pub house: bool,
    owner: bool,
}

impl Entries {
    /// Refuses the first malformed ad, or lists them all if they are to be skipped.
    pub fn check(&mut self, auction: &Auction) -> Result<(), Refusal> {
        auction.check()?;
        self.invalid.clear();
        self.formats.clear();
        self.formats.resize(auction.ads.len(), 0);
        self.interner.reset(auction.ads.iter().map(|ad| ad.id));
        let mut next = 0;
        while let Some((index, refusal)) = self.next_fault(auction, next) {
            let refusal = refusal.within(format_args!("ads[{index}]"));
            if !auction.rules.skip_invalid_ads {
                return Err(refusal);
            }
            self.invalid.push((index, refusal));
            next = index + 1;
        }
        Ok(())
    }

    /// The first malformed ad from `start` on. The valid ads before it enter the interner.
    #[inline(never)] // Its loop needs the registers.
    #[expect(clippy::cast_possible_truncation, reason = "a page has at most 32 formats")]
    fn next_fault(&mut self, auction: &Auction, start: usize) -> Option<(usize, Refusal)> {
        let ads = auction.ads;
        for ((index, ad), format) in (start..).zip(&ads[start..]).zip(&mut self.formats[start..]) {
            *format = if ad.is_ordinary() {
                u8::from(ad.width == 2)
            } else {
                match ad.check().and_then(|()| auction.page.format_of(ad)) {
                    Ok(found) => found as u8,
                    Err(refusal) => return Some((index, refusal)),
                }
            };
            if let Some(first) = self.interner.earlier(index, |ad| ads[ad].id) {
                return Some((index, duplicate(ad.id, first)));
            }
        }
        None
    }

    /// Scores, groups and ranks the ads that [`check`](Self::check) has passed.
    pub fn rank(&mut self, auction: &Auction) -> Result<(), Refusal> {
        let Auction { page, rules, .. } = *auction;
        self.score_all(auction);
        self.products.clear();
        self.bidders.clear();
        self.exclusions.clear();
        if self.features.owner {
            self.group(auction);
        }
        // Otherwise no rule looks past the first ad that cannot fit.
        let needs_all = !self.exclusions.is_empty()
            || (self.shares_bidders() && (rules.pricing == Pricing::Vcg || rules.ignore_own_ads));
        if self.rankings.len() < page.formats().len() {
            self.rankings.resize_with(page.formats().len(), Ranking::default);
        }
        for ((number, format), ranking) in (0..).zip(page.formats()).zip(&mut self.rankings) {
            let keys = std::iter::zip(&self.keys, &self.formats);
            ranking.load(keys.map(|(&key, &own)| if own == number { key } else { Key::ABSENT }));
            ranking.select(if needs_all { usize::MAX } else { format.capacity + 1 }, &self.scores);
            if !ranking.ranked().is_empty() {
                page.check_covers(number.into())?;
            }
        }
        Ok(())
    }

    #[inline(never)] // Its loop needs the registers.
    fn score_all(&mut self, auction: &Auction) {
        let Auction { ads, rules, .. } = *auction;
        let (mut features, mut owner_bytes) = (Features::default(), 0);
        self.scores.resize(ads.len(), 0.0);
        for (ad, score) in ads.iter().zip(&mut self.scores) {
            *score = ad.eligible_score(rules.reserve_micros);
            owner_bytes |= ad.product_id.len() | ad.advertiser_id.len() | ad.group_id.len();
            features.boost |= ad.boost.is_some();
            features.house |= ad.house;
        }
        for &(index, _) in &self.invalid {
            self.scores[index] = 0.0;
        }
        self.keys.clear();
        self.keys.extend(self.scores.iter().map(|&score| Key::of(score)));
        self.features = Features { owner: owner_bytes > 0, ..features };
    }

    fn group(&mut self, auction: &Auction) {
        let Auction { ads, rules, .. } = *auction;
        let (interner, invalid) = (&mut self.interner, &self.invalid);
        number(&mut self.products, ads, invalid, interner, |ad| ad.product_id);
        number(&mut self.bidders, ads, invalid, interner, |ad| ad.advertiser_id);
        if let Some(cap) = rules.max_ads_per_advertiser {
            let has_id = |ad: usize| !ads[ad].advertiser_id.is_empty();
            self.exclusions.add(ADVERTISER, cap, &self.bidders, has_id);
        }
        if let Some(cap) = rules.max_ads_per_group {
            number(&mut self.groups, ads, invalid, interner, |ad| ad.group_id);
            self.exclusions.add(GROUP, cap, &self.groups, |ad| !ads[ad].group_id.is_empty());
        }

        let is_shared = |owners: &[usize]| owners.iter().enumerate().any(|(ad, &id)| id != ad);
        if is_shared(&self.products) {
            self.exclusions.add(PRODUCT, 1, &self.products, |_| true);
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

    pub fn features(&self) -> Features {
        self.features
    }

    pub fn exclusions(&self) -> &Exclusions {
        &self.exclusions
    }

    pub fn format(&self, ad: usize) -> usize {
        self.formats[ad].into()
    }

    /// Zero unless the ad is valid and eligible.
    pub fn score(&self, ad: usize) -> f64 {
        self.scores[ad]
    }

    /// The valid ads, with their indices.
    pub fn valid<'a>(&self, ads: &'a [Ad<'a>]) -> impl Iterator<Item = (usize, &'a Ad<'a>)> {
        ads.iter().enumerate().filter(|&(index, _)| !is_listed(&self.invalid, index))
    }

    pub fn invalid(&self) -> &[(usize, Refusal)] {
        &self.invalid
    }

    /// The eligible ads of a format that can matter, best first.
    pub fn ranked(&self, format: usize) -> &[usize] {
        self.rankings[format].ranked()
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
    owners: &mut Vec<usize>,
    ads: &[Ad<'a>],
    invalid: &[(usize, Refusal)],
    interner: &mut Interner,
    id_of: impl Fn(&Ad<'a>) -> &'a str,
) {
    interner.reset(ads.iter().map(&id_of));
    owners.clear();
    owners.extend(ads.iter().enumerate().map(|(index, ad)| {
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
