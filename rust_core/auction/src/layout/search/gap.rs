//! The search once branching on products has stalled.
//!
//! The relaxation may show half a double, which leaves a gap between its bound and any layout.
//! Sweeping closes that quickly where squares are alike, and splitting where products are. So
//! the two take turns, with growing patience.

use super::Search;
use crate::effort::Effort;
use crate::layout::Problem;
use crate::layout::places::Places;
use crate::layout::sweep::Branch;
use crate::refusal::Refusal;
use crate::value::Value;

/// The nodes of the first sweep. Nearly all problems need far fewer.
const FIRST_PATIENCE: usize = 4_000;
/// The nodes of a sweep within a split, and how many nodes cost as much as that split does.
const NODES_IN_SPLIT: usize = 20;
const NODES_PER_SPLIT: usize = 50;

impl<V: Value> Search<V> {
    pub(super) fn close_gap(
        &mut self,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<(), Refusal> {
        let places = Places::of(problem.page);
        let mut patience = FIRST_PATIENCE;
        while self.relax_and_sweep(&places, patience, problem, effort)?.is_some()
            && !self.split(&places, patience / NODES_PER_SPLIT, NODES_IN_SPLIT, problem, effort)?
        {
            patience *= 4;
        }
        Ok(())
    }

    /// Decides the half-shown doubles one by one, depth first. False if it ran out of cases.
    pub(super) fn split(
        &mut self,
        places: &Places,
        most_cases: usize,
        most_nodes: usize,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<bool, Refusal> {
        let mut cases = vec![places.clone()];
        for _ in 0..most_cases {
            let Some(case) = cases.pop() else { break };
            if let Some(slot) = self.relax_and_sweep(&case, most_nodes, problem, effort)? {
                cases.extend(case.split(slot).into_iter().rev());
            }
        }
        Ok(cases.is_empty())
    }

    /// Finds the best layout within `places`, or else gives up and names a slot to split on.
    fn relax_and_sweep(
        &mut self,
        places: &Places,
        most_nodes: usize,
        problem: Problem<V>,
        effort: &mut Effort,
    ) -> Result<Option<usize>, Refusal> {
        self.relaxation.solve(places, &self.products, effort)?;
        self.relaxation.round(&mut self.widths);
        self.try_widths(problem, effort)?;

        let split_slot = self.relaxation.split_slot(places);
        let rents = self.relaxation.rents();
        let branch = Branch { products: &self.products, places, rents, tie: problem.tie };
        let most_nodes = if split_slot.is_some() { most_nodes } else { usize::MAX };
        let finding = self.sweep.run(branch, self.best_value, most_nodes, effort)?;
        if let Some(widths) = finding.widths {
            self.widths = widths;
            self.try_widths(problem, effort)?;
        }
        Ok(split_slot.filter(|_| !finding.is_complete))
    }
}
