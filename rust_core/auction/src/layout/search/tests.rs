//! An auction uses only the quickest method for its size, so these drive each one directly and hold
//! it to a search over all layouts.

use fastrand::Rng;

use super::bound::Bound;
use super::relaxation::{Case, Rents};
use super::sweep::{Task, sweep};
use super::*;
use crate::exclusions::{ADVERTISER, Exclusions, GROUP};
use crate::layout::arranger::Arranger;
use crate::layout::graph::Graph;
use crate::layout::route::Route;
use crate::layout::{Offer, Plans, total_value};
use crate::page::{FormatSpec, Page, PageSpec};
use crate::value::Wide;

const ALL_FORMATS: u32 = u32::MAX;

/// Few distinct numbers, so that ties and zeros are everywhere.
fn random_page(rng: &mut Rng, is_plain: bool) -> PageSpec {
    let squares = rng.u32(1..=if is_plain { 30 } else { 10 });
    let is_falling = is_plain || rng.bool();
    let mut curve = |top| {
        let mut curve: Vec<_> = (0..squares).map(|_| f64::from(rng.u8(..=top))).collect();
        if is_falling {
            curve.sort_by(|a, b| b.total_cmp(a));
        }
        curve
    };
    let (single_multipliers, double_multipliers, multipliers) = (curve(4), curve(7), curve(9));
    let plain = PageSpec {
        single_multipliers,
        double_multipliers,
        columns: rng.u32(2..6),
        available_squares: (1..=squares).filter(|_| rng.u8(..8) > 0).collect(),
        ..PageSpec::default()
    };
    if is_plain {
        return plain;
    }
    let costs = if rng.u8(..3) == 0 { squares } else { 0 };
    PageSpec {
        formats: vec![FormatSpec { name: "tile".into(), width: rng.u32(1..5), multipliers }],
        max_ads: rng.bool().then(|| rng.u32(..5)),
        max_ads_per_row: rng.bool().then(|| rng.u32(1..4)),
        min_gap: rng.u32(..4).saturating_sub(1),
        square_costs_micros: (0..costs).map(|_| f64::from(rng.u8(..8))).collect(),
        ..plain
    }
}

fn random_offers<V: Value>(
    rng: &mut Rng,
    page: &Page,
    exclusions: &Exclusions,
    ads: usize,
) -> Vec<Vec<Offer<V>>> {
    let top = rng.u8(1..12);
    let mut offers = vec![Vec::new(); page.formats().len()];
    for ad in 0..ads {
        let score = V::from(f64::from(rng.u8(1..=top)));
        let format = rng.usize(..offers.len());
        if page.formats()[format].capacity > 0 {
            offers[format].push(Offer { score, ad, claims: exclusions.claims(ad) });
        }
    }
    for offers in &mut offers {
        offers.sort_by(|a, b| b.score.order(a.score));
    }
    offers
}

fn random_exclusions(rng: &mut Rng, ads: usize) -> Exclusions {
    let mut exclusions = Exclusions::default();
    exclusions.clear();
    for (kind, limit, ids) in
        [(ADVERTISER, rng.u32(1..3), 3), (GROUP, rng.u32(1..3), 2), (PRODUCT, 1, ads)]
    {
        let ids: Vec<_> = (0..ads).map(|_| rng.usize(..ids)).collect();
        let owners: Vec<_> =
            ids.iter().map(|id| ids.iter().position(|other| other == id).unwrap()).collect();
        if rng.bool() {
            exclusions.add(kind, limit, &owners, |_| true);
        }
    }
    exclusions
}

/// The page's rules as they are defined, with no quotas.
fn is_lawful<V: Value>(spec: &PageSpec, problem: Problem<V>, layout: &[Placed<V>]) -> bool {
    let square = |placed: &Placed<V>| problem.page.squares()[placed.place.slot];
    let end =
        |placed: &Placed<V>| square(placed) + problem.page.formats()[placed.place.format].width;
    let is_within = |cap: Option<u32>, ads: usize| cap.is_none_or(|cap| ads <= cap as usize);
    layout.iter().all(|own| {
        let count = |is_alike: &dyn Fn(&Placed<V>) -> bool| {
            layout.iter().filter(|other| is_alike(other)).count()
        };
        let row = |placed: &Placed<V>| (square(placed) - 1) / spec.columns;
        let shares = |quota| count(&|other| other.offer.claims.quotas().any(|its| its == quota));
        count(&|other| {
            square(other) < end(own) + spec.min_gap && square(own) < end(other) + spec.min_gap
        }) == 1
            && count(&|other| other.offer.ad == own.offer.ad) == 1
            && is_within(spec.max_ads, layout.len())
            && is_within(spec.max_ads_per_row, count(&|other| row(other) == row(own)))
            && own
                .offer
                .claims
                .quotas()
                .all(|quota| is_within(Some(problem.exclusions.limit(quota)), shares(quota)))
    })
}

/// Tries every ad on every later place, in no particular order of score.
fn exhaustive<V: Value>(spec: &PageSpec, problem: Problem<V>, layout: &mut Layout<V>) -> f64 {
    let mut best = total_value(layout).to_f64();
    let first_slot = layout.last().map_or(0, |last| last.place.slot + 1);
    for (format, offers) in problem.offers.iter().enumerate() {
        for place in problem.page.places(format).filter(|place| place.slot >= first_slot) {
            for &offer in offers {
                layout.push(Placed { offer, place, rank: 0 });
                if is_lawful(spec, problem, layout) {
                    best = best.max(exhaustive(spec, problem, layout));
                }
                layout.pop();
            }
        }
    }
    best
}

/// `solve` leaves its layout in `best`, or returns false if it does not apply.
fn check<V: Value>(solve: impl Fn(&mut Search<V>, Problem<V>, &mut Rng) -> bool) {
    let mut checked = 0;
    for seed in 0..1_500 {
        let mut rng = Rng::with_seed(seed);
        let (spec, ads) = (random_page(&mut rng, false), rng.usize(1..7));
        let (page, exclusions) = (Page::new(&spec).unwrap(), random_exclusions(&mut rng, ads));
        let mut search = Search::default();
        search.open(Plans::default().ground(&page, ALL_FORMATS, &mut Effort::default()).unwrap());
        // Later rounds start from the basis that earlier ones left.
        for _ in 0..3 {
            let offers = random_offers(&mut rng, &page, &exclusions, ads);
            let problem = Problem {
                page: &page,
                offers: &offers,
                exclusions: &exclusions,
                ads,
                tie: V::from(1e-9),
            };
            search.best = Best::default();
            if solve(&mut search, problem, &mut rng) {
                let found = &search.best.layout;
                assert!(is_lawful(&spec, problem, found), "seed {seed}");
                let best = exhaustive(&spec, problem, &mut Vec::new());
                assert_eq!(total_value(found).to_f64(), best, "seed {seed}");
                checked += 1;
            }
        }
    }
    assert!(checked > 2_000);
}

#[test]
fn branching_on_a_graph_finds_the_best_layout() {
    check::<f64>(|search, problem, _| {
        let Search { ground, table, paths, best, bound, branching, .. } = search;
        ground.arranger(table, paths).is_some_and(|arranger| {
            let effort = &mut Effort::default();
            let mut tree =
                Tree { problem, arranger, best, bound, effort, branches_left: usize::MAX };
            assert!(branching.run(&mut tree).unwrap());
            true
        })
    });
}

#[test]
fn relaxing_sweeping_and_splitting_finds_the_best_layout() {
    fn with_patience<V: Value>(most_states: usize) {
        check::<V>(|search, problem, _| {
            let effort = &mut Effort::default();
            let plan = search.ground.plan(problem.page, effort);
            let Search { tools, greedy, best, bound, .. } = search;
            let mut gap = Gap { problem, route: &plan.route, tools, greedy, best, bound, effort };
            assert!(gap.split(1_000, most_states).unwrap());
            true
        });
    }
    for most_states in [0, usize::MAX] {
        with_patience::<f64>(most_states);
        with_patience::<Wide>(most_states);
    }
}

#[test]
fn the_sweep_is_exact_whatever_the_rents() {
    check::<f64>(|search, problem, rng| {
        let route = Route::new(problem.page, ALL_FORMATS);
        let junk = [0.0, 0.0, 0.0, -5.0, 1.0, 3.0, 20.0, f64::NAN, f64::INFINITY];
        let mut draw = |count| (0..count).map(|_| rng.choice(junk).unwrap()).collect::<Vec<_>>();
        let (mut page, ads) = (draw(problem.page.quotas()), draw(problem.exclusions.quotas()));
        // The relaxation gives no rent to a cap that the page lacks.
        for (quota, rent) in page.iter_mut().enumerate() {
            if problem.page.quota_limit(quota) == u32::MAX {
                *rent = 0.0;
            }
        }
        let rents = Rents { page: &page, ads: &ads };
        let case = Case { problem, route: &route, is_open: &vec![true; route.stops.len()] };
        let mut bound = Bound::default();
        bound.compute(case, rents);
        let (best, effort) = (&mut search.best, &mut Effort::default());
        let task = Task { problem, rents, best, effort, states_left: usize::MAX };
        assert!(sweep(bound.shortlist(case, problem.tie), task).unwrap());
        true
    });
}

#[test]
fn the_table_and_the_graph_choose_the_same_layout() {
    let mut exclusions = Exclusions::default();
    exclusions.clear();
    for seed in 0..3_000 {
        let mut rng = Rng::with_seed(seed);
        let (page, ads) = (Page::new(&random_page(&mut rng, true)).unwrap(), rng.usize(..40));
        let offers = random_offers::<f64>(&mut rng, &page, &exclusions, ads);
        let problem =
            Problem { page: &page, offers: &offers, exclusions: &exclusions, ads, tie: 1e-9 };
        let effort = &mut Effort::default();
        let graph = Graph::build(&page, &Route::new(&page, ALL_FORMATS), effort).unwrap().unwrap();

        let (mut table, mut paths) = (Table::default(), Paths::default());
        let [by_table, by_graph] =
            [Arranger::Table(&mut table), Arranger::Graph(&graph, &mut paths)].map(
                |mut arranger| {
                    let mut best = Best::default();
                    arranger.improve(&mut best, problem, effort).unwrap();
                    best.layout
                        .iter()
                        .map(|placed| (placed.offer.ad, placed.place.slot))
                        .collect::<Vec<_>>()
                },
            );
        assert_eq!(by_table, by_graph, "seed {seed}");
    }
}
