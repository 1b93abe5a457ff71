//! Every walk that is worth finishing, as one graph.
//!
//! A node asks whether to take a place, and knows the rank that an ad would have there. So the
//! graph depends on no bid and is built once for a page, and a layout is a longest path: one pass
//! over the nodes. The graph lets ads that exclude each other stand together.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashMapExt};

use super::route::{Route, Stop};
use super::set::{MOST_MEMBERS, Set, with_words};
use super::walk::{Stage, Walk};
use crate::effort::Effort;
use crate::page::{Page, Place};
use crate::refusal::Refusal;

/// The two ends of a path. The other nodes are numbered after them, children first.
pub(super) const DEAD_END: u16 = 0;
pub(super) const FINISH: u16 = 1;
pub(super) const ENDS: usize = 2;

/// Past either of these, the relaxation is quicker than the graph would be. The first is known
/// beforehand: see [`Route::frontier`].
const MOST_FRONTIER: usize = 11;
const MOST_STAGES_PER_PLACE: usize = 1_500;
/// Every node has a 16-bit number, with room for those of one more place.
const MOST_STAGES: usize = (1 << 16) - ENDS - 2 * MOST_STAGES_PER_PLACE;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub seat: u16,
    pub take: u16,
    pub pass: u16,
}

/// A place, taken by the ad of a certain rank.
pub(super) struct Seat {
    pub place: Place,
    pub rank: usize,
}

/// A step after which a path has all its ads of one format.
pub(super) struct Exit {
    pub node: u16,
    pub is_take: bool,
    pub format: u8,
    pub ads: u16,
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub seats: Vec<Seat>,
    /// Every path has one for each format.
    pub exits: Vec<Exit>,
}

impl Graph {
    /// `None` if it would be too large. Also if squares have costs: those belong to the products of
    /// one page view, and a graph that is used once costs more than the relaxation.
    pub fn build(page: &Page, route: &Route, effort: &mut Effort) -> Result<Option<Self>, Refusal> {
        let stops: Vec<_> = route.stops.iter().collect();
        if page.is_costly() || stops.len() > MOST_MEMBERS || route.frontier(page) > MOST_FRONTIER {
            return Ok(None);
        }
        let draft = with_words!(stops.len(), explore(page, &stops, effort))?;
        Ok(draft.map(|draft| draft.reduce(&stops).with_exits(page.formats().len())))
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[expect(clippy::cast_possible_truncation, reason = "nodes and formats are bounded")]
    fn with_exits(mut self, formats: usize) -> Self {
        let format_of = |node: &Node| self.seats[usize::from(node.seat)].place.format;
        // By node: the formats that a path from there can still take.
        let mut ahead = vec![0_u32; ENDS];
        for node in &self.nodes {
            ahead.push(
                ahead[usize::from(node.take)]
                    | ahead[usize::from(node.pass)]
                    | 1 << format_of(node),
            );
        }
        // By node and format: the ads before it. All paths agree on that for the formats ahead.
        let mut counts = vec![0_u16; ahead.len() * formats];
        for (index, node) in (ENDS..ahead.len()).zip(&self.nodes).rev() {
            for (child, is_take) in [(node.take, true), (node.pass, false)] {
                let child = usize::from(child);
                for format in (0..formats).filter(|format| ahead[index] >> format & 1 == 1) {
                    let ads = counts[index * formats + format]
                        + u16::from(is_take && format == format_of(node));
                    counts[child * formats + format] = ads;
                    if ahead[child] >> format & 1 == 0 && child != usize::from(DEAD_END) {
                        self.exits.push(Exit {
                            node: index as u16,
                            is_take,
                            format: format as u8,
                            ads,
                        });
                    }
                }
            }
        }
        self
    }
}

/// One node for each stage, with its rank in place of a seat.
struct Draft {
    nodes: Vec<Node>,
    by_place: Vec<Vec<u16>>,
}

/// Follows all walks, place by place.
#[expect(clippy::cast_possible_truncation, reason = "stages are bounded")]
fn explore<const W: usize>(
    page: &Page,
    stops: &[&Stop],
    effort: &mut Effort,
) -> Result<Option<Draft>, Refusal> {
    effort.spend(Walk::<W>::cost(stops))?;
    let walk = Walk::<W>::new(page, stops);
    let mut formats = vec![Set::<W>::EMPTY; page.formats().len()];
    stops.iter().enumerate().for_each(|(index, stop)| formats[stop.place.format].insert(index));

    let mut found = Found {
        stages: Vec::new(),
        numbers: HashMap::with_capacity(stops.len() * 32 / W),
        by_place: vec![Vec::new(); stops.len()],
    };
    found.number(Some(walk.start()), Set::EMPTY);
    let mut nodes = Vec::new();
    for (place, stop) in stops.iter().enumerate() {
        let stages = found.by_place[place].len();
        if stages > MOST_STAGES_PER_PLACE || found.stages.len() > MOST_STAGES / W.div_ceil(4) {
            return Ok(None);
        }
        effort.spend(stages * (60 + 20 * W))?;
        nodes.resize(found.stages.len(), Node { seat: 0, take: DEAD_END, pass: DEAD_END });
        for nth in 0..stages {
            let index = found.by_place[place][nth] as usize - ENDS;
            let (stage, counts) = found.stages[index];
            let mut one_more = counts;
            nodes[index] = Node {
                seat: one_more.count_up(formats[stop.place.format]) as u16 - 1,
                take: found.number(walk.take(stage, place), one_more),
                pass: found.number(walk.pass(stage, place), counts),
            };
        }
    }
    Ok(Some(Draft { nodes, by_place: found.by_place }))
}

/// The stages met so far, each with the ads of every format that it has placed.
struct Found<const W: usize> {
    stages: Vec<(Stage<W>, Set<W>)>,
    numbers: HashMap<(Stage<W>, Set<W>), u16>,
    by_place: Vec<Vec<u16>>,
}

impl<const W: usize> Found<W> {
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "stages are bounded")]
    fn number(&mut self, stage: Option<Stage<W>>, counts: Set<W>) -> u16 {
        let Some(stage) = stage else { return DEAD_END };
        let Some(place) = stage.ahead.first() else { return FINISH };
        match self.numbers.entry((stage, counts)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(unknown) => {
                let number = (ENDS + self.stages.len()) as u16;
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
        let mut graph = Graph { nodes: Vec::new(), seats: Vec::new(), exits: Vec::new() };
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
                    graph.seats.len() as u16 - 1
                });
                let node = Node { seat, take, pass };
                numbers[old as usize] = *known.entry(node).or_insert_with(|| {
                    graph.nodes.push(node);
                    (ENDS + graph.nodes.len() - 1) as u16
                });
            }
        }
        graph
    }
}
