//! The room that a layout leaves for one more ad, and the rule that is in the way if there is none.

use crate::auction::Auction;
use crate::entries::Entries;
use crate::exclusions::{ADVERTISER, Claims, PRODUCT, Tally};
use crate::outcome::{LossReason, Placement};
use crate::page::{Obstacle, Occupancy, Page, Place};

pub(crate) struct Vacancy<'a> {
    page: &'a Page,
    occupancy: Occupancy,
    tally: Tally,
    /// By format, made when first asked for.
    prospects: Vec<Option<Prospects>>,
}

struct Prospects {
    /// The free places, best last. Some may have been taken since.
    free: Vec<Place>,
    /// The least that is in the way of the others, until more is taken.
    least_obstacle: Option<Obstacle>,
}

impl<'a> Vacancy<'a> {
    pub fn beside(auction: &Auction<'a>, entries: &Entries, placements: &[Placement]) -> Self {
        let page = auction.page;
        let mut vacancy = Self {
            page,
            occupancy: Occupancy::default(),
            tally: Tally::of(entries.exclusions(), []),
            prospects: page.formats().iter().map(|_| None).collect(),
        };
        vacancy.occupancy.clear(page);
        for &Placement { ad_index, square, .. } in placements {
            let place = page.place_on(entries.format(ad_index), square);
            vacancy.take(&place, entries.exclusions().claims(ad_index));
        }
        vacancy
    }

    pub fn take(&mut self, place: &Place, claims: Claims) {
        self.occupancy.take(&self.page.footprint(place));
        self.tally.add(claims);
        self.prospects.iter_mut().flatten().for_each(|prospects| prospects.least_obstacle = None);
    }

    /// The first quota of an ad's own that is full.
    pub fn exclusion(&self, claims: Claims) -> Option<LossReason> {
        self.tally.full_kind(claims).map(|kind| match kind {
            PRODUCT => LossReason::OtherAdOfProduct,
            ADVERTISER => LossReason::AdvertiserCap,
            _ => LossReason::GroupCap,
        })
    }

    /// Whether the page has any place for the format, free or not.
    pub fn has_places(&self, format: usize) -> bool {
        self.page.formats()[format].top_multiplier > 0.0
    }

    pub fn best_free_place(&mut self, format: usize) -> Option<Place> {
        let Self { page, occupancy, prospects, .. } = self;
        let free = &mut prospects[format].get_or_insert_with(|| Prospects::new(page, format)).free;
        while free
            .pop_if(|place| occupancy.obstacle(page, &page.footprint(place)).is_some())
            .is_some()
        {}
        free.last().copied()
    }

    /// The page's cap or the rows', if nothing else keeps the format off some place.
    pub fn page_cap(&mut self, format: usize) -> Option<LossReason> {
        if self.best_free_place(format).is_some() {
            return None;
        }
        let Self { page, occupancy, prospects, .. } = self;
        let least = prospects[format].as_mut()?.least_obstacle.get_or_insert_with(|| {
            let obstacles =
                page.places(format).filter_map(|p| occupancy.obstacle(page, &page.footprint(&p)));
            obstacles.min().unwrap_or(Obstacle::Neighbour)
        });
        match least {
            Obstacle::PageCap => Some(LossReason::PageCap),
            Obstacle::RowCap => Some(LossReason::RowCap),
            Obstacle::Neighbour => None,
        }
    }
}

impl Prospects {
    fn new(page: &Page, format: usize) -> Self {
        let mut free: Vec<_> = page.places(format).collect();
        free.reverse();
        Self { free, least_obstacle: None }
    }
}
