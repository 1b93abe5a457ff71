//! Chooses the method for each layout problem, and keeps the best layout that any has found.

mod bidding;
mod bound;
mod branching;
mod curve;
mod gap;
mod inverse;
mod relaxation;
mod sweep;
#[cfg(test)]
mod tests;

use branching::{Branching, Tree};
use gap::{Gap, Tools};

use super::greedy::Greedy;
use super::paths::Paths;
use super::plans::{Ground, Plan};
use super::problem::{Best, Layout, Line, Offers, Placed, Problem};
use super::table::Table;
use crate::effort::Effort;
use crate::exclusions::{PRODUCT, Tally};
use crate::few::sort_few;
use crate::page::Place;
use crate::refusal::Refusal;
use crate::value::Value;

/// About where branching on has cost as much as the relaxation would: in branches on the table, and
/// in effort on a graph.
const BRANCHES_ON_TABLE: usize = 128;
const BRANCHING_EFFORT_PER_STOP: usize = 2_000;
/// With more products than this, a pivot costs so many passes over the table that branching goes on.
const MOST_RELAXED_PRODUCTS: usize = 128;

#[derive(Default)]
pub(crate) struct Search<V> {
    ground: Ground,
    best: Best<V>,
    floor: V,
    /// No layout of the current problem is worth more.
    bound: V,
    /// Once branching has failed, the auction's other problems go straight to the relaxation.
    has_outgrown_branching: bool,
    /// By format and in rank: the places of the chosen layout.
    chosen_places: Vec<Vec<Place>>,

    /// Unless ads exclude each other, a problem on a plain page leaves it with `best_from` filled.
    pub table: Table<V>,
    paths: Paths<V>,
    greedy: Greedy<V>,
    branching: Branching<V>,
    tools: Tools<V>,
}

impl<V: Value> Search<V> {
    /// Forgets the last auction, so that a result never depends on it.
    pub fn open(&mut self, ground: Ground) {
        self.ground = ground;
        self.has_outgrown_branching = false;
        self.chosen_places.iter_mut().for_each(Vec::clear);
        self.table.reset();
        self.tools.relaxation.reset();
    }

    pub fn is_plain(&self) -> bool {
        self.ground.is_plain
    }

    /// Looks for the best layout that is better than `floor`. Even if the effort runs out,
    /// [`found`](Self::found) has the best so far.
    pub fn run(
        &mut self,
        floor: V,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<(), Refusal> {
        (self.floor, self.best.value, self.bound) = (floor, floor, V::from(f64::MAX));
        let allowance = self.branches_allowed(problem);
        let Self { ground, table, paths, best, bound, .. } = self;
        if let Some(mut arranger) = ground.arranger(table, paths) {
            if problem.exclusions.is_empty() {
                *bound = arranger.improve(best, problem, effort)?;
                return Ok(());
            }
            let mut tree =
                Tree { problem, arranger, best, bound, effort, branches_left: allowance };
            if self.branching.run(&mut tree)? {
                return Ok(());
            }
            self.has_outgrown_branching = true;
        }

        let plan = self.ground.plan(problem.page, effort);
        self.guess(problem, effort);
        let Self { tools, greedy, best, bound, .. } = self;
        Gap { problem, route: &plan.route, tools, greedy, best, bound, effort }.close()
    }

    /// Tries what takes no search: the places of the chosen layout, or failing that the best first.
    pub fn guess(&mut self, problem: Problem<V>, effort: &mut Effort) {
        let Self { greedy, best, ground, .. } = self;
        let mut fill = |places: &[Vec<Place>], room: &dyn Fn(&Place) -> f64| {
            greedy.clear(problem);
            greedy.fill(places, room, problem);
            best.consider(greedy.finish(problem), problem.tie);
            Greedy::cost(problem, places.iter().map(Vec::len).sum())
        };
        if self.chosen_places.iter().any(|places| !places.is_empty()) {
            effort.note(fill(&self.chosen_places, &|_| 1.0));
            return;
        }
        let plan = ground.plan(problem.page, effort);
        let slots = |place: &Place| f64::from(problem.page.claimed_squares(place.format));
        effort.note(fill(&plan.route.places, &|_| 1.0) + fill(&plan.route.places, &slots));
    }

    /// The best layout of the last problem, if any was better than its floor. Ranks may be unset.
    pub fn found(&self) -> Option<&Layout<V>> {
        (self.best.value > self.floor).then_some(&self.best.layout)
    }

    /// If the last problem took one pass over a graph, gives each shown ad's rivals for one more.
    pub fn rivals_in_graph(
        &mut self,
        layout: &[Placed<V>],
        offers: &Offers<V>,
        effort: &mut Effort,
        mut visit: impl FnMut(usize, &mut dyn Iterator<Item = Line<V>>),
    ) -> Result<(), Refusal> {
        let Some(Plan { graph: Some(graph), .. }) = self.ground.plan.as_deref() else {
            return Ok(());
        };
        effort.spend(3 * Paths::<V>::cost(graph) + layout.len() * graph.seats.len())?;
        self.paths.fill_forward(graph, offers);
        for (shown, placed) in layout.iter().enumerate() {
            visit(shown, &mut self.paths.rivals(graph, placed));
        }
        Ok(())
    }

    /// No layout of the last problem is worth more.
    pub fn bound(&self) -> V {
        self.bound
    }

    /// Takes what was found as the auction's layout: with ties settled, in rank, and by slot.
    pub fn choose(&mut self, problem: Problem<V>, layout: &mut Layout<V>, effort: &mut Effort) {
        std::mem::swap(layout, &mut self.best.layout);
        let is_arranged = self.ground.arranger(&mut self.table, &mut self.paths).is_some();
        if !is_arranged || !problem.exclusions.is_empty() || effort.ran_out() {
            effort.note(
                Greedy::cost(problem, layout.len()) + layout.len() * problem.offer_count() / 2,
            );
            self.greedy.clear(problem);
            for placed in &*layout {
                self.greedy.add(placed.offer, placed.place, problem);
            }
            self.greedy.promote(problem);
            layout.clone_from(self.greedy.finish(problem));
        } else if self.is_plain() && !effort.may_run_out() {
            return;
        }
        self.chosen_places.resize_with(problem.offers.len(), Vec::new);
        for Placed { place, .. } in &*layout {
            self.chosen_places[place.format].push(*place);
        }
        sort_few(layout, |placed| placed.place.slot);
    }

    fn branches_allowed(&self, problem: Problem<V>) -> usize {
        if problem.exclusions.is_empty() {
            return 1;
        }
        if self.is_plain() && has_more_products(problem, MOST_RELAXED_PRODUCTS) {
            return usize::MAX;
        }
        match self.ground.plan.as_deref() {
            _ if self.has_outgrown_branching => 1,
            Some(Plan { route, graph: Some(graph) }) => {
                1 + BRANCHING_EFFORT_PER_STOP * route.stops.len() / Paths::<V>::cost(graph)
            }
            _ => BRANCHES_ON_TABLE,
        }
    }
}

fn has_more_products<V: Value>(problem: Problem<V>, most: usize) -> bool {
    if problem.offer_count() <= most || problem.exclusions.has_caps() {
        return false;
    }
    let mut tally = Tally::of(problem.exclusions, []);
    let firsts = problem.offers.iter().flatten().filter(|offer| {
        tally.add(offer.claims);
        tally.room(offer.claims)[PRODUCT] >= 0
    });
    firsts.count() > most
}
