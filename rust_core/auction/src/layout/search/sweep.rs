//! An exact search that follows the walk depth first, and gives each place to an offer or to none.
//!
//! `Walk` says what the page allows and `Bidding` what the ads do. This adds the bound of `bound`,
//! taken over the quotas and offers that are left, and tries the most promising step first. It
//! remembers the most that each state turned out to allow, so that ties which are independent of
//! each other add up instead of multiplying.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::bidding::{Bidding, Pool};
use super::bound::{Rented, Shortlist, sound};
use super::relaxation::Rents;
use crate::effort::Effort;
use crate::few::sort_few;
use crate::layout::problem::{Best, Layout, Placed, Problem};
use crate::layout::route::Stop;
use crate::layout::set::{MOST_MEMBERS, Set, with_words};
use crate::layout::walk::{Stage, Walk};
use crate::refusal::Refusal;
use crate::value::Value;

/// Bounds the memory, at about 64 MiB. When the states fill it, the sweep forgets them.
const MOST_WORDS: usize = 7 << 16;

/// What to sweep.
pub(super) struct Task<'a, 'e, V> {
    pub problem: Problem<'a, V>,
    /// Any will do, but good ones make the sweep short.
    pub rents: Rents<'a>,
    pub best: &'a mut Best<V>,
    pub effort: &'a mut Effort<'e>,
    /// It gives up after so many states.
    pub states_left: usize,
}

/// Improves `task.best`, with ranks unset. False if it gave up before it had the proof.
pub(super) fn sweep<V: Value>(shortlist: Shortlist<V>, task: Task<V>) -> Result<bool, Refusal> {
    let members = shortlist.offers.iter().map(Vec::len).sum::<usize>().max(shortlist.stops.len());
    if members > MOST_MEMBERS {
        let things = "contending ads or places in one search";
        return Err(Refusal::too_many("ads", members, MOST_MEMBERS, things));
    }
    with_words!(members, run(shortlist, task), V)
}

fn run<const W: usize, V: Value>(shortlist: Shortlist<V>, task: Task<V>) -> Result<bool, Refusal> {
    let Shortlist { offers, stops } = shortlist;
    let bare_stops: Vec<_> = stops.iter().map(|stop| stop.item).collect();
    let pairs: usize = stops.iter().map(|stop| offers[stop.item.place.format].len()).sum();
    let listed: usize = offers.iter().map(Vec::len).sum();
    task.effort.spend(Walk::<W>::cost(&bare_stops) + pairs * V::COST + 50 * listed + 1_000)?;

    let walk = Walk::<W>::new(task.problem.page, &bare_stops);
    let bidding = Bidding::new(offers, task.problem.exclusions);
    let mut outlook = Outlook::new(&stops, &walk, &bidding, &task);
    let state = State { stage: walk.start(), pool: bidding.start() };
    let root =
        Step { state, offer: None, gain: V::default(), bound: outlook.bound(&state, &bidding) };
    let (steps, path, known) = (vec![root], Vec::new(), HashMap::default());
    let mut sweep = Sweep { task, stops, walk, bidding, outlook, steps, path, known };
    Ok(sweep.explore(0, V::default())?.is_some())
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State<const W: usize> {
    stage: Stage<W>,
    pool: Pool<W>,
}

/// A decision about one place.
#[derive(Clone, Copy)]
struct Step<const W: usize, V> {
    /// Where it leads.
    state: State<W>,
    offer: Option<usize>,
    gain: V,
    /// The most that the rest of the walk can add.
    bound: V,
}

struct Sweep<'a, 'e, 's, const W: usize, V> {
    task: Task<'a, 'e, V>,
    stops: Vec<Rented<&'s Stop, V>>,
    walk: Walk<W>,
    bidding: Bidding<W, V>,
    outlook: Outlook<W, V>,
    /// The steps from each state on the path. They are too large for the call stack.
    steps: Vec<Step<W, V>>,
    path: Layout<V>,
    /// The most that the rest of the walk can add to each state that was explored.
    known: HashMap<State<W>, V>,
}

impl<const W: usize, V: Value> Sweep<'_, '_, '_, W, V> {
    /// Explores where a step leads, with `value` on the path. Returns the most that the rest of the
    /// walk can add, or `None` if it gave up.
    fn explore(&mut self, from: usize, value: V) -> Result<Option<V>, Refusal> {
        if self.shortfall(value) < V::default() {
            self.task.best.value = value;
            self.task.best.layout.clone_from(&self.path);
        }
        let Step { state, bound, .. } = &self.steps[from];
        let Some(place) = state.stage.ahead.first() else { return Ok(Some(V::default())) };
        let bound = if *bound > self.shortfall(value) {
            self.known.get(state).unwrap_or(bound)
        } else {
            bound
        };
        if *bound <= self.shortfall(value) {
            return Ok(Some(*bound));
        }
        let Some(states_left) = self.task.states_left.checked_sub(1) else { return Ok(None) };
        self.task.states_left = states_left;

        let first = self.steps.len();
        let mut most = self.list_steps(from, place, self.shortfall(value))?;
        for index in first..self.steps.len() {
            let Step { offer, gain, .. } = self.steps[index];
            let shown = self.path.len();
            self.path.extend(offer.map(|offer| Placed {
                offer: self.bidding.candidates[offer].offer.item,
                place: self.stops[place].item.place,
                rank: 0,
            }));
            let Some(rest) = self.explore(index, value + gain)? else { return Ok(None) };
            self.path.truncate(shown);
            most = most.larger(gain + rest);
        }
        self.steps.truncate(first);
        // Rounding must not make the state look worth another visit.
        most = most.smaller(self.shortfall(value));
        self.remember(from, most);
        Ok(Some(most))
    }

    /// What the rest of a walk must add to `value` to matter.
    fn shortfall(&self, value: V) -> V {
        self.task.best.value + self.task.problem.tie - value
    }

    #[inline(never)] // Keeps the frames of `explore` small.
    fn remember(&mut self, step: usize, most: V) {
        if self.known.len() * W == MOST_WORDS / W * W {
            self.known.clear();
        }
        self.known.insert(self.steps[step].state, most);
    }

    /// Adds the steps that might add more than `needed`, best first. Returns the most that any other
    /// could add.
    #[inline(never)] // Keeps the frames of `explore` small.
    fn list_steps(&mut self, from: usize, place: usize, needed: V) -> Result<V, Refusal> {
        let Self { steps, outlook, bidding, walk, .. } = self;
        let Step { state: State { stage, pool }, bound, .. } = steps[from];
        let (first, stop) = (steps.len(), &self.stops[place]);
        let (mut most, mut bounded, mut tried) = (V::default(), 0, 0);
        let mut weigh = |state: State<W>, offer, gain: V, outlook: &mut Outlook<W, V>| {
            let bound = outlook.bound(&state, bidding);
            bounded += 1;
            if gain + bound > needed {
                steps.push(Step { state, offer, gain, bound });
            } else {
                most = most.larger(gain + bound);
            }
        };

        let mut skipped = V::default();
        if let Some(stage) = walk.take(stage, place) {
            let mut passed = Set::EMPTY;
            for offer in pool.open & bidding.formats[stop.item.place.format] {
                let candidate = &bidding.candidates[offer].offer;
                // The ad gives up at least its lead on its best place, which is quick to check.
                let at_most = bound - (outlook.best_net(offer, place) - candidate.net_on(stop));
                if at_most <= needed {
                    skipped = skipped.larger(at_most);
                } else if let Some(pool) = bidding.show(&pool, offer, passed) {
                    weigh(
                        State { stage, pool },
                        Some(offer),
                        candidate.item.score.on(&stop.item.place),
                        outlook,
                    );
                }
                tried += 1;
                if !bidding.may_pass(&pool, offer) {
                    break;
                }
                passed.insert(offer);
            }
        }
        if let Some(stage) = walk.pass(stage, place) {
            weigh(State { stage, pool }, None, V::default(), outlook);
        }
        sort_few(&mut steps[first..], |step| Reverse(step.gain + step.bound));
        self.task.effort.spend(100 + 40 * W + tried * (8 + 4 * W) + bounded * outlook.cost)?;
        Ok(most.larger(skipped))
    }
}

/// A quota that has a rent.
struct Charge<const W: usize, V> {
    members: Set<W>,
    limit: u32,
    rent: V,
}

/// The bound, for any state.
struct Outlook<const W: usize, V> {
    slots: Vec<Charge<W, V>>,
    rows: Vec<Charge<W, V>>,
    page: Option<Charge<W, V>>,
    caps: [Vec<Charge<W, V>>; 2],
    /// By format: its places.
    formats: Vec<Set<W>>,
    /// For each place and each offer of its format: the best net value there or later.
    net_from: Vec<V>,
    /// By place: where the offers would start in `net_from`, if all had its format.
    origins: Vec<usize>,
    /// By product.
    shares: Vec<V>,
    /// The effort of one bound.
    cost: usize,
}

impl<const W: usize, V: Value> Outlook<W, V> {
    fn new(
        stops: &[Rented<&Stop, V>],
        walk: &Walk<W>,
        bidding: &Bidding<W, V>,
        task: &Task<V>,
    ) -> Self {
        let (page, offers) = (task.problem.page, bidding.candidates.len());
        let charges = |quotas: std::ops::Range<usize>| {
            let rented = quotas.filter(|&quota| sound(task.rents.page[quota]) > 0.0);
            rented.map(|quota| Charge {
                members: walk.members(quota),
                limit: page.quota_limit(quota),
                rent: task.rents.page[quota].into(),
            })
        };
        let caps = [0, 1].map(|kind| {
            let caps = bidding.candidates.iter().enumerate();
            let caps = caps.filter_map(|(index, c)| {
                c.caps[kind].filter(|cap| cap.members.first() == Some(index))
            });
            let rented = caps.filter(|cap| sound(task.rents.ads[cap.quota]) > 0.0);
            let charges = rented.map(|cap| Charge {
                members: cap.members,
                limit: cap.limit,
                rent: task.rents.ads[cap.quota].into(),
            });
            charges.collect::<Vec<_>>()
        });

        let mut formats = vec![Set::<W>::EMPTY; bidding.formats.len()];
        let (mut net_from, mut origins) = (vec![V::impossible(); offers], vec![0; stops.len()]);
        for (place, stop) in stops.iter().enumerate().rev() {
            let format = stop.item.place.format;
            let later = formats[format].first().map_or(0, |later| origins[later]);
            origins[place] = net_from.len() - bidding.formats[format].first().unwrap_or(0);
            for offer in bidding.formats[format] {
                net_from.push(
                    net_from[later + offer].larger(bidding.candidates[offer].offer.net_on(stop)),
                );
            }
            formats[format].insert(place);
        }

        let slots: Vec<_> = charges(0..page.slots()).collect();
        let rows: Vec<_> = charges(page.slots()..2 * page.slots()).collect();
        let counted = rows.len() + caps[0].len() + caps[1].len();
        let cost = 20
            + 10 * W
            + (slots.len() + 4 * counted) * W.div_ceil(2)
            + (slots.len() / 2 + 2 * offers) * V::COST;
        let page = charges(2 * page.slots()..page.quotas()).next();
        Self {
            slots,
            rows,
            page,
            caps,
            formats,
            net_from,
            origins,
            shares: vec![V::default(); offers],
            cost,
        }
    }

    #[inline]
    fn best_net(&self, offer: usize, from_place: usize) -> V {
        self.net_from[self.origins[from_place] + offer]
    }

    /// The most that the rest of the walk can add.
    fn bound(&mut self, State { stage, pool }: &State<W>, bidding: &Bidding<W, V>) -> V {
        self.shares.fill(V::default());
        pool.promised.into_iter().for_each(|product| self.shares[product] = V::impossible());
        for (&places, &offers) in self.formats.iter().zip(&bidding.formats) {
            let Some(place) = (stage.ahead & places).first() else { continue };
            let nets = &self.net_from[self.origins[place]..];
            for offer in pool.open & offers {
                let share = &mut self.shares[bidding.candidates[offer].product];
                *share = share.larger(nets[offer]);
            }
        }
        let shares = self.shares.iter().fold(V::default(), |total, &share| total + share);

        let slots = self.slots.iter().fold(V::default(), |total, slot| {
            total
                + std::hint::select_unpredictable(
                    stage.ahead.meets(slot.members),
                    slot.rent,
                    V::default(),
                )
        });
        let unused = |charges: &[Charge<W, V>], left: Set<W>, counts: Set<W>| {
            let open = charges.iter().filter(|charge| left.meets(charge.members));
            open.fold(V::default(), |total, Charge { members, limit, rent }| {
                total + *rent * f64::from(limit - (counts & *members).len())
            })
        };
        let page = self.page.as_ref().filter(|_| !stage.ahead.is_empty());
        let page =
            page.map_or(V::default(), |page| page.rent * f64::from(page.limit - stage.page_count));
        let rows = unused(&self.rows, stage.ahead, stage.row_counts);
        let [advertisers, groups] =
            [0, 1].map(|kind| unused(&self.caps[kind], pool.open, pool.counts[kind]));
        shares + slots + page + rows + advertisers + groups
    }
}
