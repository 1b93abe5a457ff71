//! What is built once for a page, and the caches that keep it.
//!
//! An auction is charged for building its plan whether or not a cache had it, so neither its result
//! nor its effort depends on what ran before.

use std::sync::{Arc, Mutex};

use super::arranger::Arranger;
use super::graph::Graph;
use super::paths::Paths;
use super::route::{FormatSet, Route};
use super::table::Table;
use crate::effort::Effort;
use crate::page::{DOUBLE, Page, SINGLE};
use crate::refusal::{Code, Refusal};

/// The bounds of a cache: plans, and their places and nodes in all. That is a few megabytes.
const MOST_PLANS: usize = 64;
const MOST_PARTS: usize = 1 << 18;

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

struct Cached {
    page: Page,
    formats: FormatSet,
    plan: Arc<Plan>,
    cost: u64,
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
        let (is_plain, formats) = (Ground::is_plain(page, formats), with_room(page, formats));
        if is_plain {
            return Ok(Ground { is_plain, formats, plan: None });
        }
        let planned = self.plan(page, formats, effort);
        Ok(Ground { is_plain, formats, plan: effort.excuse(planned)? })
    }

    fn plan(
        &mut self,
        page: &Page,
        formats: FormatSet,
        effort: &mut Effort,
    ) -> Result<Arc<Plan>, Refusal> {
        let known = self.take(page, formats).or_else(|| {
            let mut shared = SHARED.try_lock().ok()?;
            shared.take(page, formats).inspect(|cached| shared.put(cached.clone()))
        });
        // The build runs on a copy, so that it is charged in one piece, as a cached one is.
        let cached =
            known.map_or_else(|| build(page, formats, *effort), |known| Ok(Some(known)))?;
        let Some(cached) = cached else { return Err(effort.exhaust()) };
        self.put(cached.clone());
        effort.spend_or_exhaust(cached.cost)?;
        Ok(cached.plan.clone())
    }

    fn take(&mut self, page: &Page, formats: FormatSet) -> Option<Arc<Cached>> {
        let index =
            self.0.iter().rposition(|cached| cached.formats == formats && cached.page == *page)?;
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

/// `None` if the effort runs out.
fn build(
    page: &Page,
    formats: FormatSet,
    mut effort: Effort,
) -> Result<Option<Arc<Cached>>, Refusal> {
    let before = effort.spent();
    let route = Route::new(page, formats);
    effort.note(route.cost());
    let graph = match Graph::build(page, &route, &mut effort) {
        Err(refusal) if refusal.code == Code::LimitExceeded => return Ok(None),
        graph => graph?,
    };
    let (plan, cost) = (Arc::new(Plan { route, graph }), effort.spent() - before);
    let cached = Arc::new(Cached { page: page.clone(), formats, plan, cost });
    if let Ok(mut shared) = SHARED.try_lock() {
        shared.put(cached.clone());
    }
    Ok(Some(cached))
}

impl Cached {
    fn parts(&self) -> usize {
        let (page, Plan { route, graph }) = (&self.page, &*self.plan);
        page.slots() * page.formats().len()
            + 10 * route.stops.len()
            + graph.as_ref().map_or(0, Graph::len)
    }
}
