//! Closes the gap between the relaxation's bound and the best layout.
//!
//! There is a gap because the relaxation may take part of a place, such as half a double. Two things
//! close it. A *sweep* tries the layouts that the bound leaves, and is quick where places are alike.
//! A *split* makes two cases of such a place, either it or its neighbours being closed, and is quick
//! where ads are alike. Neither wins always, so they take turns, and each turn lasts longer.

use super::bound::Bound;
use super::relaxation::{Case, Relaxation, TRACE};
use super::sweep::{Task, sweep};
use crate::effort::Effort;
use crate::few::sort_few;
use crate::layout::greedy::Greedy;
use crate::layout::problem::{Best, Problem};
use crate::layout::route::Route;
use crate::refusal::Refusal;
use crate::value::Value;

/// The states of the first sweep. Nearly all problems need far fewer.
const FIRST_PATIENCE: usize = 4_000;
/// The states of a sweep within a split, and how many states cost as much as that split does.
const STATES_IN_SPLIT: usize = 100;
const STATES_PER_SPLIT: usize = 200;
/// The most effort that a bound may take beyond the limit.
const MOST_OVERDRAFT: usize = 500_000;

/// Memory that one problem leaves to the next.
#[derive(Default)]
pub(super) struct Tools<V> {
    pub relaxation: Relaxation,
    pub bound: Bound<V>,
}

pub(super) struct Gap<'a, 'e, V> {
    pub problem: Problem<'a, V>,
    pub route: &'a Route,
    pub tools: &'a mut Tools<V>,
    pub greedy: &'a mut Greedy<V>,
    pub best: &'a mut Best<V>,
    /// Falls to the relaxation's bound.
    pub bound: &'a mut V,
    pub effort: &'a mut Effort<'e>,
}

impl<V: Value> Gap<'_, '_, V> {
    /// Makes `best` the best layout, with ranks unset.
    pub fn close(&mut self) -> Result<(), Refusal> {
        let all_open = vec![true; self.route.stops.len()];
        let mut patience = FIRST_PATIENCE;
        while self.relax_and_sweep(&all_open, patience)?.is_some()
            && !self.split(patience / STATES_PER_SPLIT, STATES_IN_SPLIT)?
        {
            patience *= 4;
        }
        Ok(())
    }

    /// Decides the partly taken places one by one, depth first. False if it ran out of cases.
    pub fn split(&mut self, most_cases: usize, most_states: usize) -> Result<bool, Refusal> {
        let mut cases = vec![vec![true; self.route.stops.len()]];
        for _ in 0..most_cases {
            let Some(mut with) = cases.pop() else { break };
            if let Some(stop) = self.relax_and_sweep(&with, most_states)? {
                let mut without = with.clone();
                without[stop] = false;
                self.route.neighbours(stop).for_each(|other| with[other] = false);
                cases.extend([without, with]);
            }
        }
        Ok(cases.is_empty())
    }

    /// Finds the best layout on the open stops, or else gives up and names a stop to split on.
    fn relax_and_sweep(
        &mut self,
        is_open: &[bool],
        most_states: usize,
    ) -> Result<Option<usize>, Refusal> {
        let (problem, Tools { relaxation, bound }) = (self.problem, &mut *self.tools);
        let case = Case { problem, route: self.route, is_open };
        let solved = relaxation.solve(case, self.effort);
        // If the effort runs out here, even half a solution is worth a little more.
        match Bound::cost(case) {
            cost @ ..=MOST_OVERDRAFT => self.effort.note(cost),
            cost => solved.clone().and_then(|()| self.effort.spend(cost))?,
        }
        let value = bound.compute(case, relaxation.rents());
        if !is_open.contains(&false) {
            *self.bound = value.smaller(*self.bound);
        }
        if value > self.best.value + problem.tie {
            self.effort.note(Greedy::cost(problem, is_open.len()));
            round(relaxation, case, self.greedy);
            self.best.consider(self.greedy.finish(problem), problem.tie);
        }
        if value <= self.best.value + problem.tie {
            return Ok(None);
        }
        solved?;

        self.effort.spend(Bound::cost(case))?;
        let shortlist = bound.shortlist(case, self.best.value + problem.tie);
        let split_stop = partly_taken(relaxation, case);
        let states_left = if split_stop.is_some() { most_states } else { usize::MAX };
        let task = Task {
            problem,
            rents: relaxation.rents(),
            best: self.best,
            effort: self.effort,
            states_left,
        };
        let is_complete = sweep(shortlist, task)?;
        Ok(split_stop.filter(|_| !is_complete))
    }
}

/// Makes a layout of the relaxation's ads, the most wholly shown first, and fills what they leave.
fn round<V: Value>(relaxation: &Relaxation, case: Case<V>, greedy: &mut Greedy<V>) {
    let mut solution: Vec<_> = relaxation.solution(case).collect();
    sort_few(&mut solution, |&(.., level)| -level);
    greedy.clear(case.problem);
    for (offer, stop, _) in solution {
        greedy.add(offer, case.route.stops[stop].place, case.problem);
    }
    greedy.fill(&case.route.places, |_| 1.0, case.problem);
}

/// The last stop of which the relaxation takes a part, and which has an open neighbour. Gaps mostly
/// come from the weakest ads. Wide places go first, as they settle more.
fn partly_taken<V: Value>(relaxation: &Relaxation, case: Case<V>) -> Option<usize> {
    let Case { route, is_open, .. } = case;
    let mut levels = vec![0.0; is_open.len()];
    relaxation.solution(case).for_each(|(_, stop, level)| levels[stop] += level);
    let partial = (0..levels.len()).filter(|&stop| (TRACE..1.0 - TRACE).contains(&levels[stop]));
    let contested = partial.filter(|&stop| route.neighbours(stop).any(|other| is_open[other]));
    contested.max_by_key(|&stop| route.stops[stop].footprint.slots.len() > 1)
}
