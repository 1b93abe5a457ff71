//! What is built once for a page, and the caches that keep it.
//!
//! An auction is charged for building its plan whether or not a cache had it, so neither its result
//! nor its effort depends on what ran before.

use std::sync::{Arc, Mutex};

use super::arranger::Arranger;
use super::graph::{Graph, Paths};
use super::route::{FormatSet, Route};
use super::table::Table;
use crate::effort::Effort;
use crate::page::{DOUBLE, Page, SINGLE};
use crate::refusal::Refusal;

/// The bounds of a cache: plans, and their places and nodes in all. That is a few megabytes.
const MOST_PLANS: usize = 64;
const MOST_PARTS: usize = 1 << 18;
/// A graph may take this much effort, and at most one part in `GRAPH_SHARE` of what is left.
const MOST_GRAPH_EFFORT: u64 = 1 << 25;
const GRAPH_SHARE: u64 = 4;

/// Behind each solver's own cache. A server's event loop has no time to build a plan, and finds
/// here the one that a slower thread built. Nobody waits for the lock, so a fork cannot deadlock.
static SHARED: Mutex<Plans> = Mutex::new(Plans(Vec::new()));

pub(super) struct Plan {
    pub route: Route,
    /// Unless it would be too large, or the table does its work.
    pub graph: Option<Graph>,
}

/// A page, as the layout methods need it for the formats that have ads.
#[derive(Clone, Default)]
pub(crate) struct Ground {
    /// Whether it is the paper's page, with the paper's formats.
    pub is_plain: bool,
    formats: FormatSet,
    /// A plain page gets one only if it needs the route.
    pub(super) plan: Option<Arc<Plan>>,
}

impl Ground {
    pub fn is_plain(page: &Page, formats: FormatSet) -> bool {
        page.is_plain() && with_room(page, formats) & !(1 << SINGLE | 1 << DOUBLE) == 0
    }

    pub(super) fn plan(&mut self, page: &Page, effort: &mut Effort) -> Arc<Plan> {
        let plan = self.plan.get_or_insert_with(|| {
            let route = Route::new(page, self.formats);
            effort.note(route.cost());
            Arc::new(Plan { route, graph: None })
        });
        plan.clone()
    }

    pub(super) fn arranger<'a, V>(
        &'a self,
        table: &'a mut Table<V>,
        paths: &'a mut Paths<V>,
    ) -> Option<Arranger<'a, V>> {
        if self.is_plain {
            return Some(Arranger::Table(table));
        }
        Some(Arranger::Graph(self.plan.as_ref()?.graph.as_ref()?, paths))
    }
}

fn with_room(page: &Page, formats: FormatSet) -> FormatSet {
    let roomy = page.formats().iter().enumerate().filter(|(_, format)| format.capacity > 0);
    formats & roomy.fold(0, |set, (format, _)| set | 1 << format)
}

/// All that a plan depends on.
#[derive(Clone, Copy, PartialEq)]
struct Order<P> {
    formats: FormatSet,
    allowance: u64,
    page: P,
}

struct Cached {
    order: Order<Page>,
    plan: Arc<Plan>,
    cost: usize,
}

/// The plans that were used last, oldest first.
#[derive(Default)]
pub(crate) struct Plans(Vec<Arc<Cached>>);

impl Plans {
    pub fn ground(
        &mut self,
        page: &Page,
        formats: FormatSet,
        effort: &mut Effort,
    ) -> Result<Ground, Refusal> {
        if Ground::is_plain(page, formats) {
            return Ok(Ground { is_plain: true, formats, plan: None });
        }
        // Rounded, so that auctions with about the same limit share a plan.
        let allowance = 1 << (effort.left() / GRAPH_SHARE).clamp(1, MOST_GRAPH_EFFORT).ilog2();
        let order = Order { formats: with_room(page, formats), allowance, page };
        let known = self.take(order).or_else(|| {
            let mut shared = SHARED.try_lock().ok()?;
            shared.take(order).inspect(|cached| shared.put(cached.clone()))
        });
        let cached = if let Some(cached) = known {
            effort.repeat(cached.cost);
            cached
        } else {
            let cached = Arc::new(build(order, effort)?);
            if let Ok(mut shared) = SHARED.try_lock() {
                shared.put(cached.clone());
            }
            cached
        };
        let plan = Some(cached.plan.clone());
        self.put(cached);
        Ok(Ground { is_plain: false, formats, plan })
    }

    fn take(&mut self, wanted: Order<&Page>) -> Option<Arc<Cached>> {
        let index = self.0.iter().rposition(|cached| {
            let Order { formats, allowance, ref page } = cached.order;
            Order { formats, allowance, page } == wanted
        })?;
        Some(self.0.remove(index))
    }

    fn put(&mut self, cached: Arc<Cached>) {
        self.0.push(cached);
        while self.0.len() > MOST_PLANS
            || self.0[1..].iter().map(|c| c.parts()).sum::<usize>() > MOST_PARTS
        {
            self.0.remove(0);
        }
    }
}

fn build(
    Order { formats, allowance, page }: Order<&Page>,
    effort: &mut Effort,
) -> Result<Cached, Refusal> {
    let before = effort.spent();
    let route = Route::new(page, formats);
    let graph = Graph::build(page, &route, allowance, effort)?;
    effort.note(route.cost());
    let cost = usize::try_from(effort.spent() - before).unwrap_or(usize::MAX);
    let order = Order { formats, allowance, page: page.clone() };
    Ok(Cached { order, plan: Arc::new(Plan { route, graph }), cost })
}

impl Cached {
    fn parts(&self) -> usize {
        let (page, Plan { route, graph }) = (&self.order.page, &*self.plan);
        page.slots() * page.formats().len()
            + 10 * route.stops.len()
            + graph.as_ref().map_or(0, Graph::len)
    }
}
