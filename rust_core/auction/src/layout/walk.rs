//! The page's rules as a walk: visit each place in turn, and take it or pass it.
//!
//! A [`Stage`] holds all that the rest of a walk depends on, so walks that reach the same stage can
//! be treated as one. It knows nothing of ads.
//!
//! Most walks are not worth finishing. If an ad could move to a free place of its format that comes
//! earlier and costs no more, the move loses nothing. So a place that was passed becomes *owed* as
//! soon as such a later place is taken, and the walk ends unless some other ad then rules it out.

use super::route::Stop;
use super::set::Set;
use crate::page::Page;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Stage<const W: usize> {
    /// The places still to visit that nothing rules out.
    pub ahead: Set<W>,
    /// Places that were passed, and are still free.
    passed: Set<W>,
    owed: Set<W>,
    /// The ads in each row that is neither full nor finished, kept by [`Set::count_up`].
    pub row_counts: Set<W>,
    /// The ads on the page, if it has a cap.
    pub page_count: u32,
}

/// How one place bears on the others.
struct Bearing<const W: usize> {
    /// Those that share a slot with it.
    neighbours: Set<W>,
    /// Those of its row, if rows have a cap.
    row: Set<W>,
    /// The earlier places of its format that cost no more, and the later ones that cost no less.
    better: Set<W>,
    worse: Set<W>,
}

pub(super) struct Walk<const W: usize> {
    bearings: Vec<Bearing<W>>,
    /// By quota of the page: its places.
    members: Vec<Set<W>>,
    row_cap: u32,
    page_cap: Option<u32>,
}

impl<const W: usize> Walk<W> {
    /// Places are named by their index in `stops`, which are in the order of the route.
    pub fn new(page: &Page, stops: &[&Stop]) -> Self {
        let mut members = vec![Set::EMPTY; page.quotas()];
        for (index, stop) in stops.iter().enumerate() {
            stop.footprint.quotas().for_each(|quota| members[quota].insert(index));
        }
        let bearing = |Stop { footprint, .. }: &&Stop| Bearing {
            neighbours: members[footprint.slots.clone()].iter().fold(Set::EMPTY, |a, &b| a | b),
            row: footprint.row.map_or(Set::EMPTY, |row| members[row]),
            better: Set::EMPTY,
            worse: Set::EMPTY,
        };
        let mut bearings: Vec<_> = stops.iter().map(bearing).collect();
        let mut earlier = vec![Set::<W>::EMPTY; page.formats().len()];
        for (index, Stop { place, .. }) in stops.iter().enumerate() {
            for other in earlier[place.format] {
                if stops[other].place.cost <= place.cost {
                    bearings[index].better.insert(other);
                    bearings[other].worse.insert(index);
                }
            }
            earlier[place.format].insert(index);
        }
        let footprint = stops.first().map(|stop| &stop.footprint);
        let limit = |quota| page.quota_limit(quota);
        Self {
            bearings,
            members,
            row_cap: footprint.and_then(|footprint| footprint.row).map_or(u32::MAX, limit),
            page_cap: footprint.and_then(|footprint| footprint.page).map(limit),
        }
    }

    /// The effort of [`new`](Self::new).
    pub fn cost(stops: &[&Stop]) -> usize {
        let slots: usize = stops.iter().map(|stop| stop.footprint.slots.len()).sum();
        (slots + 8 * stops.len()) * (2 + W) + stops.len() * stops.len() / 3
    }

    pub fn members(&self, quota: usize) -> Set<W> {
        self.members[quota]
    }

    pub fn start(&self) -> Stage<W> {
        let ahead = (0..self.bearings.len()).collect();
        Stage { ahead, passed: Set::EMPTY, owed: Set::EMPTY, row_counts: Set::EMPTY, page_count: 0 }
    }

    /// The stage after passing `place`, the first one ahead. `None` if it is not worth going on.
    #[inline]
    pub fn pass(&self, mut stage: Stage<W>, place: usize) -> Option<Stage<W>> {
        stage.ahead.remove(place);
        stage.passed.insert(place);
        self.settle(stage)
    }

    /// The stage after taking `place`, the first one ahead. `None` if it is not worth going on.
    #[inline]
    pub fn take(&self, mut stage: Stage<W>, place: usize) -> Option<Stage<W>> {
        let bearing = &self.bearings[place];
        let mut ruled_out = bearing.neighbours;
        if !bearing.row.is_empty() && stage.row_counts.count_up(bearing.row) == self.row_cap {
            ruled_out = ruled_out | bearing.row;
        }
        // An ad that moves no longer rules anything out, so it does not pay its own debt.
        stage.owed = (stage.owed - ruled_out) | (stage.passed & bearing.better);
        stage.passed = stage.passed - ruled_out;
        stage.ahead = stage.ahead - ruled_out;
        if let Some(cap) = self.page_cap {
            stage.page_count += 1;
            if stage.page_count == cap {
                stage.ahead = Set::EMPTY;
            }
        }
        self.settle(stage)
    }

    /// Draws the consequences, and forgets what no longer matters.
    #[inline]
    fn settle(&self, mut stage: Stage<W>) -> Option<Stage<W>> {
        let stays_free = |place: usize, ahead: Set<W>| {
            !ahead.meets(self.bearings[place].neighbours | self.bearings[place].row)
        };
        for place in stage.passed {
            let worse = self.bearings[place].worse;
            if stays_free(place, stage.ahead) {
                stage.ahead = stage.ahead - worse;
            }
            if !stage.ahead.meets(worse) {
                stage.passed.remove(place);
            }
        }
        if stage.owed.into_iter().any(|place| stays_free(place, stage.ahead)) {
            return None;
        }
        for place in stage.row_counts {
            if !stage.ahead.meets(self.bearings[place].row) {
                stage.row_counts.remove(place);
            }
        }
        Some(stage)
    }
}
