//! Every walk that is worth finishing, as one graph.
//!
//! A node asks whether to take a place, and knows the rank that an ad would have there. So the
//! graph depends on no bid and is built once for a page, and a layout is a longest path: one pass
//! over the nodes. The graph lets ads that exclude each other stand together.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::problem::{Layout, Offers, Placed};
use super::route::{Route, Stop};
use super::set::{MOST_MEMBERS, Set, with_words};
use super::walk::{Stage, Walk};
use crate::effort::Effort;
use crate::page::{Page, Place};
use crate::refusal::Refusal;
use crate::value::Value;

/// The two ends of a path. The other nodes are numbered after them, children first.
const DEAD_END: u32 = 0;
const FINISH: u32 = 1;
const ENDS: usize = 2;

/// With more stages at one place, a search is quicker than the graph would be.
const MOST_STAGES_PER_PLACE: usize = 1_500;
/// Bounds the memory for building one graph.
const MOST_WORDS: usize = 1 << 18;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node {
    seat: u32,
    take: u32,
    pass: u32,
}

/// A place, taken by the ad of a certain rank.
struct Seat {
    place: Place,
    rank: usize,
}

pub(super) struct Graph {
    nodes: Vec<Node>,
    seats: Vec<Seat>,
}

impl Graph {
    /// `None` if it would be too large, or take more effort than `allowance`.
    pub fn build(
        page: &Page,
        route: &Route,
        allowance: u64,
        effort: &mut Effort,
    ) -> Result<Option<Self>, Refusal> {
        let stops: Vec<_> = route.stops.iter().collect();
        if stops.len() > MOST_MEMBERS {
            return Ok(None);
        }
        let end = effort.spent().saturating_add(allowance);
        let draft = with_words!(stops.len(), explore(page, &stops, end, effort))?;
        Ok(draft.map(|draft| draft.reduce(&stops)))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }
}

/// One node for each stage, with its rank in place of a seat.
struct Draft {
    nodes: Vec<Node>,
    by_place: Vec<Vec<u32>>,
}

/// Follows all walks, place by place. Gives up rather than spend past `end`.
#[expect(clippy::cast_possible_truncation, reason = "stages are bounded")]
fn explore<const W: usize>(
    page: &Page,
    stops: &[&Stop],
    end: u64,
    effort: &mut Effort,
) -> Result<Option<Draft>, Refusal> {
    let mut afford = |units: usize| -> Result<bool, Refusal> {
        let is_affordable = effort.spent() + units as u64 <= end;
        if is_affordable {
            effort.spend(units)?;
        }
        Ok(is_affordable)
    };
    if !afford(Walk::<W>::cost(stops))? {
        return Ok(None);
    }
    let walk = Walk::<W>::new(page, stops);
    let mut formats = vec![Set::<W>::EMPTY; page.formats().len()];
    stops.iter().enumerate().for_each(|(index, stop)| formats[stop.place.format].insert(index));

    let mut found = Found { by_place: vec![Vec::new(); stops.len()], ..Found::default() };
    found.number(Some(walk.start()), Set::EMPTY);
    let mut nodes = Vec::new();
    for (place, stop) in stops.iter().enumerate() {
        let stages = found.by_place[place].len();
        if stages > MOST_STAGES_PER_PLACE
            || found.stages.len() * W > MOST_WORDS
            || !afford(stages * (60 + 20 * W))?
        {
            return Ok(None);
        }
        nodes.resize(found.stages.len(), Node { seat: 0, take: DEAD_END, pass: DEAD_END });
        for nth in 0..stages {
            let index = found.by_place[place][nth] as usize - ENDS;
            let (stage, counts) = found.stages[index];
            let mut one_more = counts;
            nodes[index] = Node {
                seat: one_more.count_up(formats[stop.place.format]) - 1,
                take: found.number(walk.take(stage, place), one_more),
                pass: found.number(walk.pass(stage, place), counts),
            };
        }
    }
    Ok(Some(Draft { nodes, by_place: found.by_place }))
}

/// The stages met so far, each with the ads of every format that it has placed.
#[derive(Default)]
struct Found<const W: usize> {
    stages: Vec<(Stage<W>, Set<W>)>,
    numbers: HashMap<(Stage<W>, Set<W>), u32>,
    by_place: Vec<Vec<u32>>,
}

impl<const W: usize> Found<W> {
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "stages are bounded")]
    fn number(&mut self, stage: Option<Stage<W>>, counts: Set<W>) -> u32 {
        let Some(stage) = stage else { return DEAD_END };
        let Some(place) = stage.ahead.first() else { return FINISH };
        match self.numbers.entry((stage, counts)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(unknown) => {
                let number = (ENDS + self.stages.len()) as u32;
                self.stages.push((stage, counts));
                self.by_place[place].push(number);
                *unknown.insert(number)
            }
        }
    }
}

impl Draft {
    /// From the last place back, drops the nodes that cannot take theirs and merges equal ones.
    #[expect(clippy::cast_possible_truncation, reason = "stages are bounded")]
    fn reduce(self, stops: &[&Stop]) -> Graph {
        let mut graph = Graph { nodes: Vec::new(), seats: Vec::new() };
        let mut numbers = vec![DEAD_END; ENDS + self.nodes.len()];
        numbers[FINISH as usize] = FINISH;
        let (mut known, mut seat_of_rank) = (HashMap::default(), Vec::new());
        for (stop, drafted) in stops.iter().zip(&self.by_place).rev() {
            known.clear();
            seat_of_rank.clear();
            for &old in drafted {
                let Node { seat: rank, take, pass } = self.nodes[old as usize - ENDS];
                let (rank, take, pass) =
                    (rank as usize, numbers[take as usize], numbers[pass as usize]);
                if take == DEAD_END {
                    numbers[old as usize] = pass;
                    continue;
                }
                seat_of_rank.resize(seat_of_rank.len().max(rank + 1), None);
                let seat = *seat_of_rank[rank].get_or_insert_with(|| {
                    graph.seats.push(Seat { place: stop.place, rank });
                    graph.seats.len() as u32 - 1
                });
                let node = Node { seat, take, pass };
                numbers[old as usize] = *known.entry(node).or_insert_with(|| {
                    graph.nodes.push(node);
                    (ENDS + graph.nodes.len() - 1) as u32
                });
            }
        }
        graph
    }
}

/// Longest paths through a graph.
#[derive(Default)]
pub(super) struct Paths<V> {
    /// By seat: what its ad adds.
    gains: Vec<V>,
    /// By node: the best value from there on.
    best_from: Vec<V>,
}

impl<V: Value> Paths<V> {
    /// The effort of [`fill`](Self::fill).
    pub fn cost(graph: &Graph) -> usize {
        (graph.nodes.len() + 2 * graph.seats.len()) * V::COST + 100
    }

    /// Returns the value of the best layout.
    pub fn fill(&mut self, graph: &Graph, offers: &Offers<V>) -> V {
        self.gains.clear();
        self.gains.extend(graph.seats.iter().map(|Seat { place, rank }| {
            offers[place.format].get(*rank).map_or(V::impossible(), |offer| offer.score.on(place))
        }));
        self.best_from.resize(ENDS + graph.nodes.len(), V::default());
        let (best_from, gains) = (self.best_from.as_mut_slice(), self.gains.as_slice());
        best_from[DEAD_END as usize] = V::impossible();
        for (index, node) in (ENDS..best_from.len()).zip(&graph.nodes) {
            let taken = gains[node.seat as usize] + best_from[node.take as usize];
            best_from[index] = taken.larger(best_from[node.pass as usize]);
        }
        best_from[best_from.len() - 1]
    }

    /// Reads a best layout off the last fill. Of those within `tie` of the best, it takes each
    /// place that it can.
    pub fn trace(&self, graph: &Graph, offers: &Offers<V>, tie: V, layout: &mut Layout<V>) {
        layout.clear();
        let (mut index, mut allowance) = (self.best_from.len() - 1, tie);
        while index >= ENDS {
            let Node { seat, take, pass } = graph.nodes[index - ENDS];
            let taken = self.gains[seat as usize] + self.best_from[take as usize];
            let loss = self.best_from[index] - taken;
            index = pass as usize;
            if loss <= allowance {
                let Seat { place, rank } = graph.seats[seat as usize];
                layout.push(Placed { offer: offers[place.format][rank], place, rank });
                (index, allowance) = (take as usize, allowance - loss);
            }
        }
    }
}
