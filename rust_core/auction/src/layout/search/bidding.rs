//! The ads' side of a walk: which offers may take the next place of a format.
//!
//! Exchanging two ads shows that some best layout obeys these rules, so only such layouts are tried:
//! 1. The ads of a format take its places in order of score. So an offer that is passed over for a
//!    worse one is out for good.
//! 2. An offer is passed over only if it could not stand in for the worse one: a cap of its own
//!    fills up, or its product is shown later. If only the second can happen, the product is
//!    *promised*.
//! 3. A product is not promised where the two could swap formats at no loss. So equal products are
//!    never tried in two orders.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::bound::Rented;
use crate::exclusions::{CAPS, Exclusions, PRODUCT};
use crate::few::sort_few;
use crate::layout::problem::Offer;
use crate::layout::set::Set;
use crate::value::Value;

/// All that the rest of a walk depends on, of the ads that it has placed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pool<const W: usize> {
    /// The offers that may still be shown.
    pub open: Set<W>,
    /// Products, each named by its first offer.
    pub promised: Set<W>,
    /// For each kind of cap, the ads shown under it, kept by [`Set::count_up`].
    pub counts: [Set<W>; 2],
}

/// A quota of advertiser or group.
#[derive(Clone, Copy)]
pub(super) struct Cap<const W: usize> {
    pub quota: usize,
    pub members: Set<W>,
    pub limit: u32,
}

pub(super) struct Candidate<const W: usize, V> {
    pub offer: Rented<Offer<V>, V>,
    format: usize,
    /// The first offer of its product.
    pub product: usize,
    /// The other offers of its product.
    siblings: Set<W>,
    pub caps: [Option<Cap<W>>; 2],
}

/// Offers are named by their index in `candidates`: format by format, best first.
pub(super) struct Bidding<const W: usize, V> {
    pub candidates: Vec<Candidate<W, V>>,
    /// By format: its offers.
    pub formats: Vec<Set<W>>,
}

impl<const W: usize, V: Value> Bidding<W, V> {
    pub fn new(mut offers: Vec<Vec<Rented<Offer<V>, V>>>, exclusions: &Exclusions) -> Self {
        if exclusions.has(PRODUCT) {
            order_equals(&mut offers, exclusions);
        }
        let mut members: HashMap<usize, Set<W>> = HashMap::default();
        let mut formats = vec![Set::EMPTY; offers.len()];
        let listed =
            || (0..).zip(&offers).flat_map(|(format, list)| list.iter().map(move |&o| (format, o)));
        for (index, (format, offer)) in listed().enumerate() {
            formats[format].insert(index);
            for quota in offer.item.claims.quotas() {
                members.entry(quota).or_insert(Set::EMPTY).insert(index);
            }
        }
        let candidates = listed().enumerate().map(|(index, (format, offer))| {
            let claims = offer.item.claims;
            let mut siblings = claims.quota(PRODUCT).map_or(Set::EMPTY, |quota| members[&quota]);
            let product = siblings.first().unwrap_or(index);
            siblings.remove(index);
            let cap =
                |quota| Cap { quota, members: members[&quota], limit: exclusions.limit(quota) };
            Candidate {
                offer,
                format,
                product,
                siblings,
                caps: CAPS.map(|kind| claims.quota(kind).map(cap)),
            }
        });
        Self { candidates: candidates.collect(), formats }
    }

    pub fn start(&self) -> Pool<W> {
        Pool {
            open: (0..self.candidates.len()).collect(),
            promised: Set::EMPTY,
            counts: [Set::EMPTY; 2],
        }
    }

    /// Whether any worse offer could be shown in place of this one.
    #[inline]
    pub fn may_pass(&self, pool: &Pool<W>, offer: usize) -> bool {
        pool.open.meets(self.candidates[offer].siblings)
            || self.may_be_capped(pool, offer, [None; 2])
    }

    /// The pool after showing `offer`, for which `passed` are passed over. `None` if the rules
    /// above forbid that.
    pub fn show(&self, before: &Pool<W>, offer: usize, passed: Set<W>) -> Option<Pool<W>> {
        let shown = &self.candidates[offer];
        let mut pool = *before;
        pool.open = pool.open - passed - shown.siblings;
        pool.open.remove(offer);
        for (cap, counts) in shown.caps.iter().zip(&mut pool.counts) {
            if let Some(cap) = cap
                && counts.count_up(cap.members) == cap.limit
            {
                pool.open = pool.open - cap.members;
            }
        }
        pool.promised.remove(shown.product);

        let shared_caps = shown.caps.map(|cap| cap.map(|cap| cap.quota));
        for better in passed {
            if self.may_be_capped(&pool, better, shared_caps) {
                continue;
            }
            let mut later = (pool.open & self.candidates[better].siblings).into_iter();
            if later.all(|later| self.could_swap(better, later, shown)) {
                return None;
            }
            pool.promised.insert(self.candidates[better].product);
        }

        for (kind, counts) in pool.counts.iter_mut().enumerate() {
            for counted in *counts {
                if self.candidates[counted].caps[kind]
                    .is_none_or(|cap| !pool.open.meets(cap.members))
                {
                    counts.remove(counted);
                }
            }
        }
        Some(pool)
    }

    /// Whether a cap of this offer, other than the `shared` ones, is full or could still fill.
    #[inline]
    fn may_be_capped(&self, pool: &Pool<W>, offer: usize, shared: [Option<usize>; 2]) -> bool {
        (0..CAPS.len()).any(|kind| {
            self.candidates[offer].caps[kind].is_some_and(|cap| {
                let within_reach =
                    (pool.counts[kind] & cap.members).len() + (pool.open & cap.members).len();
                Some(cap.quota) != shared[kind] && within_reach >= cap.limit
            })
        })
    }

    /// Whether `better` could take the place of `shown`, and an ad of that product the place of
    /// `later`, at no loss and with the same counts under every cap.
    fn could_swap(&self, better: usize, later: usize, shown: &Candidate<W, V>) -> bool {
        let (better, later) = (&self.candidates[better], &self.candidates[later]);
        (shown.siblings & self.formats[later.format]).first().is_some_and(|other| {
            let [better, later, shown, other] = [better, later, shown, &self.candidates[other]]
                .map(|candidate| candidate.offer.item);
            other.score >= later.score
                && better.claims == later.claims
                && shown.claims == other.claims
        })
    }
}

/// Among equal scores, puts first the products that are worth least elsewhere. Rule 3 then keeps
/// them from being passed over.
fn order_equals<V: Value>(offers: &mut [Vec<Rented<Offer<V>, V>>], exclusions: &Exclusions) {
    let mut totals = vec![0.0; exclusions.quotas()];
    for Rented { item, .. } in offers.iter().flatten() {
        totals[item.claims.quota(PRODUCT).unwrap_or(0)] += item.score.to_f64();
    }
    totals[0] = 0.0;
    let total = |offer: &Offer<V>| totals[offer.claims.quota(PRODUCT).unwrap_or(0)];
    for list in offers {
        sort_few(list, |Rented { item, .. }| (Reverse(item.score), total(item)));
    }
}
