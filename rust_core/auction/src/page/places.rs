//! What the page allows: where an ad may stand, and which places rule each other out.
//!
//! Every page rule is a *quota*: a set of places, of which only so many may be taken. A place
//! claims the slots that it covers and those in the gap behind it, and each slot is a quota of one.
//! So with `min_gap` 1, a double on square 2 rules out any ad that claims 2, 3 or 4:
//!
//! ```text
//! square     1   2   3   4   5
//! double        [=======]---
//! single    [===]---               ruled out: its gap is on square 2
//! single                    [===]  free
//! ```
//!
//! A row with a cap is a quota too, and so is the whole page.

use std::ops::Range;

use super::Page;

/// A format on a run of squares.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place {
    pub format: usize,
    /// The first slot covered.
    pub slot: usize,
    pub multiplier: f64,
    /// What the shop loses by covering these squares.
    pub cost: f64,
}

/// The quotas that a place counts towards. Slots are numbered first, then rows, then the page.
#[derive(Clone, Debug)]
pub(crate) struct Footprint {
    pub slots: Range<usize>,
    pub row: Option<usize>,
    /// How many of the row's ads it counts as.
    row_shares: u32,
    pub page: Option<usize>,
}

impl Footprint {
    /// Each quota, once for each share of it.
    pub fn quotas(&self) -> impl Iterator<Item = usize> + use<> {
        let row = std::iter::repeat_n(self.row.unwrap_or_default(), self.row_shares as usize);
        self.slots.clone().chain(row).chain(self.page)
    }

    /// The sum of its quotas' `rents`.
    #[inline]
    pub fn rent(&self, rents: &[f64]) -> f64 {
        let cap = |quota: Option<usize>| quota.map_or(0.0, |quota| rents[quota]);
        let caps = cap(self.row) * f64::from(self.row_shares) + cap(self.page);
        rents[self.slots.clone()].iter().fold(caps, |sum, rent| sum + rent)
    }
}

impl Page {
    /// The place of a format that starts on `slot`.
    pub(crate) fn place(&self, format: usize, slot: usize) -> Place {
        let (width, multiplier) =
            (self.formats[format].width, self.formats[format].multipliers[slot]);
        let costs = self.costs.get(slot..slot + width as usize).unwrap_or_default();
        Place { format, slot, multiplier, cost: costs.iter().fold(0.0, |sum, cost| sum + cost) }
    }

    /// The places of a format, in rank.
    pub(crate) fn places(&self, format: usize) -> impl Iterator<Item = Place> {
        self.formats[format].ranked_slots().into_iter().map(move |slot| self.place(format, slot))
    }

    #[inline]
    pub(crate) fn footprint(&self, place: &Place) -> Footprint {
        let (first, width) = (self.squares[place.slot], self.formats[place.format].width);
        let (reach, covered_end) = (self.reach(first, width), place.slot + width as usize);
        let in_gap =
            self.squares[covered_end..].iter().take_while(|&&square| u64::from(square) < reach);
        let end = covered_end + in_gap.count();
        let (row, row_shares) = self.max_ads_per_row.map_or((None, 0), |cap| {
            let slots = self.row_of(first);
            (Some(self.slots() + slots.start), self.row_shares(&self.squares[slots], width, cap))
        });
        let page = self.max_ads.map(|_| 2 * self.slots());
        Footprint { slots: place.slot..end, row, row_shares, page }
    }

    /// The slots of a square's row.
    fn row_of(&self, square: u32) -> Range<usize> {
        let before = (square - 1) / self.columns * self.columns;
        let slots_up_to = |last| self.squares.partition_point(|&square| square <= last);
        slots_up_to(before)..slots_up_to(before.saturating_add(self.columns))
    }

    /// An ad so wide that the row's cap cannot be reached beside it takes the spare shares too: a
    /// full-row banner takes them all. That rules out no layout. It keeps the relaxation from
    /// showing half a banner, and more than the cap in the row's other half.
    #[expect(clippy::cast_possible_truncation, reason = "a page has at most 1,000 slots")]
    fn row_shares(&self, row: &[u32], width: u32, cap: u32) -> u32 {
        let most = self.singles_in(row[row.len() - 1] - row[0] + 1).min(row.len() as u32);
        if cap >= most { 1 } else { (cap + self.singles_in(width)).saturating_sub(most).max(1) }
    }

    /// How many singles fit, with their gaps, in a run of at least one square.
    pub(super) fn singles_in(&self, squares: u32) -> u32 {
        squares.div_ceil(self.min_gap.saturating_add(1))
    }

    /// The first square on which an ad may follow one of this width.
    pub(super) fn reach(&self, square: u32, width: u32) -> u64 {
        u64::from(square) + u64::from(width) + u64::from(self.min_gap)
    }

    /// The squares that an ad of the format claims, with its gap.
    pub(crate) fn claimed_squares(&self, format: usize) -> u32 {
        self.formats[format].width.saturating_add(self.min_gap)
    }

    /// Every quota of the page is numbered below this.
    pub(crate) fn quotas(&self) -> usize {
        2 * self.slots() + 1
    }

    pub(crate) fn quota_limit(&self, quota: usize) -> u32 {
        let cap = if quota == 2 * self.slots() { self.max_ads } else { self.max_ads_per_row };
        if quota < self.slots() { 1 } else { cap.unwrap_or(u32::MAX) }
    }

    /// The most places of `format` that one other ad can rule out.
    pub(crate) fn most_ruled_out(&self, format: usize) -> usize {
        let roomy = self.formats.iter().filter(|format| format.capacity > 0);
        let widest = roomy.map(|format| format.width).max().unwrap_or(1);
        let row = self.max_ads_per_row.map_or(0, |_| self.columns);
        let squares = [widest - 1, self.formats[format].width, self.min_gap, self.min_gap, row];
        squares.iter().map(|&count| (count as usize).min(self.slots())).sum()
    }
}

/// What keeps an ad off a place, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Obstacle {
    PageCap,
    RowCap,
    /// Another ad covers the place, or stands too near.
    Neighbour,
}

/// How much of each of the page's quotas a layout has used.
#[derive(Default)]
pub(crate) struct Occupancy(Vec<u32>);

impl Occupancy {
    pub fn clear(&mut self, page: &Page) {
        self.0.clear();
        self.0.resize(page.quotas(), 0);
    }

    pub fn obstacle(&self, page: &Page, footprint: &Footprint) -> Option<Obstacle> {
        let is_full = |quota: usize| self.0[quota] >= page.quota_limit(quota);
        if self.0[footprint.slots.clone()].contains(&1) {
            Some(Obstacle::Neighbour)
        } else if footprint.row.is_some_and(is_full) {
            Some(Obstacle::RowCap)
        } else {
            footprint.page.is_some_and(is_full).then_some(Obstacle::PageCap)
        }
    }

    pub fn take(&mut self, footprint: &Footprint) {
        footprint.quotas().for_each(|quota| self.0[quota] += 1);
    }
}
