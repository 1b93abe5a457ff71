//! An exact best-first search that fills the page slot by slot.
//!
//! A state is the next slot and the products still open in each width. Paths that reach one state
//! merge, so independent ties add up instead of multiplying.
//!
//! **Bound.** Let each slot cost a rent. No completion is worth more than the rents of the slots
//! left, plus each open product's best value net of rent, as if it had those slots to itself.
//!
//! **Dominance.** Exchanging two ads shows that some best layout obeys these rules, so only such
//! layouts are tried:
//! 1. The ads of a width come in order of score.
//! 2. A product is passed over, for a lower score or a gap, only if it comes later in the other
//!    width. It is then *promised*.
//! 3. It is passed over only for a product with a lower score in that other width. So equal
//!    products are never tried in two orders.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::places::Places;
use super::search::Product;
use crate::effort::Effort;
use crate::refusal::Refusal;
use crate::value::Value;
use crate::width::Width::{Double, Single};
use crate::width::{PerWidth, Width};

/// A set of products, by place.
type Set = u128;
pub(super) const MOST_PRODUCTS: usize = Set::BITS as usize;
/// The effort of keeping a node. It is well above the time taken, to bound memory too.
const NODE_COST: usize = 2_000;

/// What to sweep.
#[derive(Clone, Copy)]
pub(super) struct Branch<'a, V> {
    pub products: &'a [Product<V>],
    pub places: &'a Places,
    /// By slot. Any will do, but good ones make the sweep short.
    pub rents: &'a [f64],
    pub tie: V,
}

pub(super) struct Finding {
    /// For each product, its width in the best layout that passed the floor.
    pub widths: Option<Vec<Option<Width>>>,
    /// Whether the branch is proven to hold nothing better.
    pub is_complete: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    slot: usize,
    open: PerWidth<Set>,
}

#[derive(Clone, Copy)]
struct Node<V> {
    state: State,
    value: V,
    /// The root is its own parent.
    parent: usize,
    /// The product that the step from the parent showed, unless it left a gap.
    shown: Option<(u8, Width)>,
}

/// A node, ordered by its bound.
#[derive(Clone, Copy, PartialEq)]
struct Queued<V> {
    bound: V,
    node: usize,
}

impl<V: Value> Eq for Queued<V> {}

impl<V: Value> Ord for Queued<V> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.order(other.bound).then(self.node.cmp(&other.node))
    }
}

impl<V: Value> PartialOrd for Queued<V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Default)]
pub(super) struct Sweep<V> {
    /// For each width, the products that have it, best first.
    order: PerWidth<Vec<u8>>,
    two_widths: Set,
    /// By slot: the rent of it and all later slots.
    rent_from: Vec<V>,
    /// By slot and then product: its best value net of rent, there or later.
    net_from: PerWidth<Vec<V>>,
    children: Vec<Node<V>>,
}

impl<V: Value> Sweep<V> {
    /// Looks for a layout better than `floor`, and gives up after about `most_nodes`.
    pub fn run(
        &mut self,
        branch: Branch<V>,
        floor: V,
        most_nodes: usize,
        effort: &mut Effort,
    ) -> Result<Finding, Refusal> {
        let Branch { products, places, tie, .. } = branch;
        effort.spend(2 * products.len() * places.slots() * V::COST)?;
        let root = self.prepare(branch);
        let mut to_beat = floor + tie;
        let mut queue = BinaryHeap::from([Queued { bound: self.bound(&root, products), node: 0 }]);
        // These can grow large, so they are not kept for the next auction.
        let mut nodes = vec![root];
        let mut best_values: HashMap<State, V> = HashMap::default();
        let mut best_node = 0;

        let mut is_complete = true;
        while let Some(top) = queue.pop().filter(|top| top.bound > to_beat) {
            if nodes.len() > most_nodes {
                is_complete = false;
                break;
            }
            // Follow a child as good as the top to the end: rounding would otherwise order equal
            // bounds at random, and the search would spread across them.
            let mut next = Some(top.node);
            while let Some(parent) = next.take() {
                self.expand(&nodes, parent, branch);
                effort.spend((self.children.len() + 1) * 2 * products.len() * V::COST)?;
                for child in &self.children {
                    let bound = self.bound(child, products);
                    let known = best_values.get(&child.state);
                    if bound <= to_beat || known.is_some_and(|&known| child.value <= known) {
                        continue;
                    }
                    effort.spend(NODE_COST)?;
                    let node = nodes.len();
                    nodes.push(*child);
                    best_values.insert(child.state, child.value);
                    if child.value > to_beat {
                        (to_beat, best_node) = (child.value + tie, node);
                    }
                    if next.is_none() && bound + tie >= top.bound {
                        next = Some(node);
                    } else {
                        queue.push(Queued { bound, node });
                    }
                }
            }
        }
        let widths = (best_node != 0).then(|| widths_on_path(&nodes, best_node, products.len()));
        Ok(Finding { widths, is_complete })
    }

    fn prepare(&mut self, branch: Branch<V>) -> Node<V> {
        let Branch { products, places, rents, .. } = branch;
        let (slots, count) = (places.slots(), products.len());
        let rent =
            |slot: usize| V::from(if rents[slot].is_finite() { rents[slot].max(0.0) } else { 0.0 });
        self.rent_from.clear();
        self.rent_from.resize(slots + 1, V::default());
        for slot in (0..slots).rev() {
            self.rent_from[slot] = self.rent_from[slot + 1] + rent(slot);
        }

        for width in Width::BOTH {
            let net_from = &mut self.net_from[width];
            net_from.clear();
            net_from.resize((slots + 1) * count, V::impossible());
            for slot in (0..slots).rev() {
                let (here, later) = net_from[slot * count..].split_at_mut(count);
                here.copy_from_slice(&later[..count]);
                if let Some(multiplier) = places.multiplier(width, slot) {
                    let rent =
                        if width == Single { rent(slot) } else { rent(slot) + rent(slot + 1) };
                    for (net, product) in here.iter_mut().zip(products) {
                        *net = net.larger(product.scores[width] * multiplier - rent);
                    }
                }
            }

            let order = &mut self.order[width];
            order.clear();
            order.extend((0..).zip(products).filter(|(_, p)| p.has(width)).map(|(place, _)| place));
            order.sort_by(|&a, &b| {
                let (a, b) = (&products[usize::from(a)].scores, &products[usize::from(b)].scores);
                b[width].order(a[width]).then(a[width.other()].order(b[width.other()]))
            });
        }
        let open = PerWidth::from_fn(|w| self.order[w].iter().map(|&place| 1 << place).sum());
        self.two_widths = open[Single] & open[Double];
        Node { state: State { slot: 0, open }, value: V::default(), parent: 0, shown: None }
    }

    fn bound(&self, node: &Node<V>, products: &[Product<V>]) -> V {
        let State { slot, open } = node.state;
        let promised = self.two_widths & (open[Single] ^ open[Double]);
        let mut bound = node.value + self.rent_from[slot];
        let mut left = open[Single] | open[Double];
        while left != 0 {
            let place = left.trailing_zeros() as usize;
            let member = 1 << place;
            left ^= member;
            let mut net = if promised & member == 0 { V::default() } else { V::impossible() };
            for width in Width::BOTH {
                if open[width] & member != 0 {
                    net = net.larger(self.net_from[width][slot * products.len() + place]);
                }
            }
            bound = bound + net;
        }
        bound
    }

    /// Lists in `children` the steps that the dominance rules allow.
    fn expand(&mut self, nodes: &[Node<V>], parent: usize, branch: Branch<V>) {
        let Branch { products, places, .. } = branch;
        self.children.clear();
        let Node { state: State { slot, open }, value, .. } = nodes[parent];
        if slot == places.slots() {
            return;
        }
        for width in Width::BOTH {
            let Some(multiplier) = places.multiplier(width, slot) else { continue };
            let other = width.other();
            let mut left = open;
            let mut least_passed = None;
            for &place in self.order[width].iter().filter(|&&place| open[width] >> place & 1 == 1) {
                let (member, scores) = (1 << place, products[usize::from(place)].scores);
                left[width] &= !member;
                if least_passed.is_none_or(|least| scores[other] < least) {
                    least_passed = Some(scores[other]);
                    let mut open = left;
                    open[other] &= !member;
                    self.children.push(Node {
                        state: State { slot: slot + width.squares(), open },
                        value: value + scores[width] * multiplier,
                        parent,
                        shown: Some((place, width)),
                    });
                }
                if open[other] & member == 0 {
                    break;
                }
            }
        }
        if open[Single] & !open[Double] == 0 && places.multiplier(Single, slot).is_some() {
            let state = State { slot: slot + 1, open: PerWidth([0, open[Double]]) };
            self.children.push(Node { state, value, parent, shown: None });
        }
    }
}

fn widths_on_path<V>(nodes: &[Node<V>], mut node: usize, products: usize) -> Vec<Option<Width>> {
    let mut widths = vec![None; products];
    while node != 0 {
        if let Some((place, width)) = nodes[node].shown {
            widths[usize::from(place)] = Some(width);
        }
        node = nodes[node].parent;
    }
    widths
}
