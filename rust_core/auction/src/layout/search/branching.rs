//! Branch and bound on the ads that exclude each other.
//!
//! Arrange the ads as if they did not. If that overfills a quota, say with A, B and C under a cap
//! of 2, then every lawful layout is in one of three branches:
//!
//! ```text
//! keep A and B, so that no other ad of the quota fits
//! keep A, ban B
//! ban A
//! ```
//!
//! A branch is dropped once its arrangement is no better than the best lawful layout so far.

use std::cmp::Reverse;

use crate::effort::Effort;
use crate::exclusions::{PRODUCT, Tally};
use crate::few::sort_few;
use crate::layout::arranger::Arranger;
use crate::layout::problem::{Best, Offer, Placed, Problem};
use crate::refusal::Refusal;
use crate::value::Value;

/// Bounds the stack.
const MOST_DEPTH: usize = 2_000;

#[derive(Clone, Copy, PartialEq)]
enum Hold {
    Free,
    /// It counts towards its quotas, so it keeps other ads out.
    Kept,
    Banned,
}

#[derive(Default)]
pub(super) struct Branching<V> {
    /// By ad. Stale for one that is not on offer.
    holds: Vec<Hold>,
    kept: Tally,
    /// What the open branches have kept, each with its format, and banned, so that they can undo it.
    kept_ads: Vec<(Offer<V>, usize)>,
    banned_ads: Vec<usize>,

    allowed: Vec<Vec<Offer<V>>>,
    trial: Best<V>,
    /// Empty between uses.
    shown: Tally,
    /// The ads of `trial` in overfilled quotas, by index.
    suspects: Vec<(Reverse<V>, usize)>,
}

/// What the branches of one problem share.
pub(super) struct Tree<'a, 'e, V> {
    pub problem: Problem<'a, V>,
    pub arranger: Arranger<'a, V>,
    pub best: &'a mut Best<V>,
    /// Falls to the value of the first arrangement.
    pub bound: &'a mut V,
    pub effort: &'a mut Effort<'e>,
    pub branches_left: usize,
}

impl<V: Value> Branching<V> {
    /// Improves `tree.best`. False if it ran out of branches before it had the proof.
    pub fn run(&mut self, tree: &mut Tree<V>) -> Result<bool, Refusal> {
        let Problem { offers, exclusions, ads, .. } = tree.problem;
        self.holds.resize(ads, Hold::Free);
        offers.iter().flatten().for_each(|offer| self.holds[offer.ad] = Hold::Free);
        self.kept.clear(exclusions);
        self.shown.clear(exclusions);
        self.kept_ads.clear();
        self.banned_ads.clear();
        self.allowed.resize_with(offers.len(), Vec::new);
        self.branch(tree, 0)
    }

    fn branch(&mut self, tree: &mut Tree<V>, depth: usize) -> Result<bool, Refusal> {
        if tree.branches_left == 0 || depth == MOST_DEPTH {
            return Ok(false);
        }
        tree.branches_left -= 1;
        let value = self.arrange(tree)?;
        if depth == 0 {
            *tree.bound = value.smaller(*tree.bound);
        }
        if value <= tree.best.value + tree.problem.tie {
            return Ok(true);
        }
        let kept_before = self.kept_ads.len();
        self.keep_best_of_overfilled_quota();
        if self.kept_ads.len() == kept_before {
            std::mem::swap(tree.best, &mut self.trial);
            return Ok(true);
        }

        let mut is_complete = self.branch(tree, depth + 1)?;
        while is_complete && self.kept_ads.len() > kept_before {
            let Some((offer, format)) = self.kept_ads.pop() else { break };
            self.kept.remove(offer.claims);
            let banned_before = self.banned_ads.len();
            self.ban(&offer, &tree.problem.offers[format]);
            is_complete = self.branch(tree, depth + 1)?;
            self.banned_ads.drain(banned_before..).for_each(|ad| self.holds[ad] = Hold::Free);
        }
        Ok(is_complete)
    }

    /// Arranges the offers that this branch allows, into `trial` if that beats the best.
    fn arrange(&mut self, tree: &mut Tree<V>) -> Result<V, Refusal> {
        let Problem { page, offers, .. } = tree.problem;
        let (holds, kept) = (self.holds.as_slice(), &self.kept);
        let is_allowed = |offer: &Offer<V>| match holds[offer.ad] {
            Hold::Free => kept.has_room(offer.claims),
            hold => hold == Hold::Kept,
        };
        for ((allowed, offers), format) in self.allowed.iter_mut().zip(offers).zip(page.formats()) {
            allowed.clear();
            // The allowed come in long runs, which are quicker to copy whole.
            let mut rest = offers.as_slice();
            while allowed.len() < format.capacity && !rest.is_empty() {
                let wanted = rest.iter().take(format.capacity - allowed.len());
                let run = wanted.take_while(|offer| is_allowed(offer)).count();
                allowed.extend_from_slice(&rest[..run]);
                rest = rest.get(run + 1..).unwrap_or_default();
            }
        }
        tree.effort.spend(4 * tree.problem.offer_count())?;
        self.trial.value = tree.best.value;
        let problem = Problem { offers: &self.allowed, ..tree.problem };
        tree.arranger.improve(&mut self.trial, problem, tree.effort)
    }

    /// Finds the most valuable ad of `trial` that better ones leave no room for, and keeps those.
    fn keep_best_of_overfilled_quota(&mut self) {
        let Self { trial, shown, suspects, holds, kept, kept_ads, .. } = self;
        suspects.clear();
        shown.with(trial.layout.iter().map(|placed| placed.offer.claims), |shown| {
            for (index, placed) in trial.layout.iter().enumerate() {
                if shown.is_overfilled(placed.offer.claims) && holds[placed.offer.ad] == Hold::Free
                {
                    suspects.push((Reverse(placed.value()), index));
                }
            }
        });
        sort_few(suspects, |&(value, _)| value);

        let mut suspects = suspects.iter().map(|&(_, index)| &trial.layout[index]);
        let (better, mut fitting) = (suspects.clone(), 0);
        let full = suspects.find_map(|Placed { offer, .. }| {
            if kept.has_room(offer.claims) {
                kept.add(offer.claims);
                fitting += 1;
                return None;
            }
            kept.full_kind(offer.claims).map(|kind| (kind, offer.claims.quota(kind)))
        });
        let Some((kind, quota)) = full else { return };
        for Placed { offer, place, .. } in better.take(fitting) {
            if offer.claims.quota(kind) == quota {
                holds[offer.ad] = Hold::Kept;
                kept_ads.push((*offer, place.format));
            } else {
                kept.remove(offer.claims);
            }
        }
    }

    /// Bans an ad, and with it the worse ads that it could always stand in for.
    fn ban(&mut self, banned: &Offer<V>, of_format: &[Offer<V>]) {
        self.holds[banned.ad] = Hold::Banned;
        self.banned_ads.push(banned.ad);
        // It stands in for no other product's ad, as its own product may be shown already.
        if banned.claims.quota(PRODUCT).is_some() {
            return;
        }
        for offer in of_format.iter().skip_while(|offer| offer.ad != banned.ad) {
            if self.holds[offer.ad] == Hold::Free && banned.claims.is_within(offer.claims) {
                self.holds[offer.ad] = Hold::Banned;
                self.banned_ads.push(offer.ad);
            }
        }
    }
}
