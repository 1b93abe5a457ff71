//! The places that can matter, in the order in which a walk visits them.

use std::collections::BinaryHeap;

use crate::page::{Footprint, Page, Place, SINGLE};

/// The formats that have ads, as one bit each.
pub(crate) type FormatSet = u32;

/// A place on the route.
#[derive(Clone, Debug)]
pub(super) struct Stop {
    pub place: Place,
    pub footprint: Footprint,
}

/// The places of each format come in rank. The formats are interleaved so that places which rule
/// each other out come close together, because a walk then has little to remember.
pub(super) struct Route {
    pub stops: Vec<Stop>,
    /// By format: its stops, by index.
    pub by_format: Vec<Vec<usize>>,
    /// By format: the places of those stops.
    pub places: Vec<Vec<Place>>,
    /// The slots that the stops claim, in all.
    pub claimed_slots: usize,
}

impl Route {
    pub fn new(page: &Page, formats: FormatSet) -> Self {
        // A place is due when the singles reach its squares, on average. On a falling page that is
        // reading order. Turns are counted in halves.
        let single = &page.formats()[SINGLE];
        let closed = (0..page.slots()).filter(|&slot| single.multipliers[slot] == 0.0);
        let mut turn_of_slot = vec![0; page.slots()];
        for (turn, slot) in single.ranked_slots().into_iter().chain(closed).enumerate() {
            turn_of_slot[slot] = turn;
        }
        let mut places = Vec::new();
        for format in (0..page.formats().len()).filter(|format| formats >> format & 1 == 1) {
            let (width, mut turn) = (page.formats()[format].width as usize, 0);
            places.extend(contenders(page, format).map(|place| {
                let turns: usize = turn_of_slot[place.slot..][..width].iter().sum();
                turn = ((2 * turns).saturating_sub(width * (width - 1)) / width).max(turn);
                ((turn, std::cmp::Reverse(width)), place)
            }));
        }
        places.sort_by_key(|&(key, _)| key);

        let mut by_format = vec![Vec::new(); page.formats().len()];
        let stops = places.into_iter().enumerate().map(|(index, (_, place))| {
            by_format[place.format].push(index);
            Stop { place, footprint: page.footprint(&place) }
        });
        let stops: Vec<_> = stops.collect();
        let places = |own: &Vec<usize>| own.iter().map(|&stop| stops[stop].place).collect();
        Self {
            places: by_format.iter().map(places).collect(),
            claimed_slots: stops.iter().map(|stop| stop.footprint.slots.len()).sum(),
            by_format,
            stops,
        }
    }

    /// The other stops that share a slot with this one.
    pub fn neighbours(&self, stop: usize) -> impl Iterator<Item = usize> {
        let own = &self.stops[stop].footprint.slots;
        (0..self.stops.len()).filter(move |&other| {
            let slots = &self.stops[other].footprint.slots;
            other != stop && slots.start < own.end && own.start < slots.end
        })
    }

    /// The most slots, at any one time, that both a stop behind and a stop ahead claim.
    pub fn frontier(&self, page: &Page) -> usize {
        let mut spans = vec![(usize::MAX, 0); page.slots()];
        for (index, stop) in self.stops.iter().enumerate() {
            for (first, last) in &mut spans[stop.footprint.slots.clone()] {
                (*first, *last) = (index.min(*first), index);
            }
        }
        let mut changes = vec![0_isize; self.stops.len()];
        for (first, last) in spans.into_iter().filter(|(first, last)| first < last) {
            changes[first] += 1;
            changes[last] -= 1;
        }
        let widths = changes.into_iter().scan(0, |width, change| {
            *width += change;
            Some(width.unsigned_abs())
        });
        widths.max().unwrap_or(0)
    }

    /// The effort of building it.
    pub fn cost(&self) -> usize {
        60 * self.stops.len()
    }
}

/// The places of a format, without those that so many others beat in multiplier and cost that one
/// of them is always free. This is what keeps a long page with a cap cheap.
fn contenders(page: &Page, format: usize) -> impl Iterator<Item = Place> {
    let enough = page.capacity().saturating_sub(1) * page.most_ruled_out(format) + 1;
    let has_room = page.formats()[format].capacity > 0;
    // Costs are at least 0, so their bits are in their order.
    let mut lowest_costs = BinaryHeap::new();
    page.places(format).filter(move |place| {
        lowest_costs.push(place.cost.to_bits());
        has_room
            && (lowest_costs.len() <= enough || lowest_costs.pop() > Some(place.cost.to_bits()))
    })
}
