//! Counts work, so that a search ends repeatably and a caller can stop it.

use crate::limits::DEFAULT_MAX_EFFORT;
use crate::refusal::Refusal;

/// Work between two questions to the caller: some tens of microseconds.
const POLL_INTERVAL: u64 = 1 << 15;

/// An allowance of work for one auction.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    limit: u64,
    patience: u64,
    spent: u64,
    next_poll: u64,
    should_stop: Option<&'a dyn Fn() -> bool>,
}

impl Default for Effort<'_> {
    fn default() -> Self {
        Self::new(DEFAULT_MAX_EFFORT)
    }
}

impl<'a> Effort<'a> {
    /// Allows `limit` units of search. Only auctions with shared products search.
    pub fn new(limit: u64) -> Self {
        Self { limit, patience: u64::MAX, spent: 0, next_poll: POLL_INTERVAL, should_stop: None }
    }

    /// Ends a long auction with [`Refusal::stopped`] soon after `should_stop` turns true.
    #[must_use]
    pub fn stop_when(self, should_stop: &'a dyn Fn() -> bool) -> Self {
        Self { should_stop: Some(should_stop), ..self }
    }

    /// Ends the auction with [`Refusal::stopped`] before work of any kind would pass about `units`.
    #[must_use]
    pub fn stop_after(self, units: u64) -> Self {
        Self { patience: units, ..self }
    }

    /// For work that the size limits already bound.
    pub(crate) fn lift_limit(&mut self) {
        self.limit = u64::MAX;
    }

    /// Call it before the work.
    #[inline]
    pub(crate) fn spend(&mut self, units: usize) -> Result<(), Refusal> {
        self.spent += units as u64;
        if self.spent > self.limit.min(self.next_poll) { self.review() } else { Ok(()) }
    }

    #[cold]
    fn review(&mut self) -> Result<(), Refusal> {
        if self.spent > self.limit {
            let limit = self.limit;
            let message = format!(
                "the search among ads that share a product_id is past the effort limit of {limit}: \
                 send fewer such ads or fewer squares, or raise max_effort"
            );
            return Err(Refusal::limit("ads", message));
        }
        if self.spent > self.patience || self.should_stop.is_some_and(|should_stop| should_stop()) {
            return Err(Refusal::stopped());
        }
        self.next_poll = self.spent + POLL_INTERVAL;
        Ok(())
    }
}
