//! Small auctions never outgrow branching, so these drive the relaxation and the sweep directly.

use fastrand::Rng;

use super::*;
use crate::layout::places::Places;
use crate::layout::sweep::Branch;
use crate::layout::{Offer, total_value};
use crate::page::{Page, PageSpec};
use crate::value::Wide;

/// Few distinct numbers, so that ties and zeros are everywhere.
fn random_page(rng: &mut Rng, squares: u32) -> Page {
    let mut curve = |top| {
        let mut curve: Vec<_> = (0..squares).map(|_| f64::from(rng.u8(..=top))).collect();
        curve.sort_by(|a, b| b.total_cmp(a));
        curve
    };
    let spec = PageSpec {
        single_multipliers: curve(4),
        double_multipliers: curve(7),
        columns: rng.u32(2..6),
        available_squares: (1..=squares).filter(|_| rng.u8(..8) > 0).collect(),
        ..PageSpec::default()
    };
    Page::new(&spec).unwrap()
}

fn random_offers<V: Value>(rng: &mut Rng, products: usize) -> Offers<V> {
    let top = rng.u8(1..20);
    PerWidth::from_fn(|width| {
        let mut offers: Vec<_> = (0..products)
            .map(|product| {
                let score = V::from(f64::from(rng.u8(..=top)));
                Offer { score, ad: 2 * product + width as usize, product }
            })
            .filter(|offer| offer.score > V::default())
            .collect();
        offers.sort_by(|a, b| b.score.order(a.score));
        offers
    })
}

/// Tries every unused product at every slot, in no particular order of score.
fn by_subsets<V: Value>(problem: Problem<V>) -> f64 {
    let mut best = vec![vec![0.0_f64; 1 << problem.products]; problem.page.slots() + 2];
    for slot in (0..problem.page.slots()).rev() {
        for used in 0..1 << problem.products {
            best[slot][used] = best[slot + 1][used];
            for width in Width::BOTH {
                for offer in problem.offers[width].iter().filter(|o| used >> o.product & 1 == 0) {
                    let value = offer.score.to_f64() * problem.page.multipliers(width)[slot];
                    let rest = best[slot + width.squares()][used | 1 << offer.product];
                    best[slot][used] = best[slot][used].max(value + rest);
                }
            }
        }
    }
    best[0][0]
}

fn check<V: Value>(solve: impl Fn(&mut Search<V>, Problem<V>, &mut Rng)) {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let squares = rng.u32(1..14);
        let page = random_page(&mut rng, squares);
        let mut search = Search::default();
        search.reset();
        // Later rounds start from the basis that earlier ones left.
        for _ in 0..4 {
            let products = rng.usize(1..9);
            let offers = random_offers(&mut rng, products);
            let problem = Problem { page: &page, offers: &offers, products, tie: V::from(1e-9) };
            search.list_products(problem);
            (search.best, search.best_value) = (Vec::new(), V::default());
            solve(&mut search, problem, &mut rng);

            assert_eq!(total_value(&search.best).to_f64(), by_subsets(problem), "seed {seed}");
            search.trial.clone_from(&search.best);
            assert_eq!(search.worst_conflict(), None, "seed {seed}");
        }
    }
}

#[test]
fn branching_finds_the_best_layout() {
    check::<f64>(|search, problem, _| {
        search.branches_left = usize::MAX;
        assert!(search.branch(problem, &mut Effort::default()).unwrap());
    });
}

#[test]
fn relaxing_sweeping_and_splitting_finds_the_best_layout() {
    fn with_patience<V: Value>(most_nodes: usize) {
        check::<V>(|search, problem, _| {
            let places = Places::of(problem.page);
            assert!(
                search.split(&places, 1000, most_nodes, problem, &mut Effort::default()).unwrap()
            );
        });
    }
    for most_nodes in [0, usize::MAX] {
        with_patience::<f64>(most_nodes);
        with_patience::<Wide>(most_nodes);
    }
}

#[test]
fn the_sweep_is_exact_whatever_the_rents_and_splits() {
    check::<f64>(|search, problem, rng| {
        let mut cases = vec![Places::of(problem.page)];
        for slot in (0..problem.page.slots()).filter(|_| rng.u8(..4) == 0) {
            let split = |case: Places| {
                if case.is_open_question(slot) { case.split(slot).into() } else { vec![case] }
            };
            cases = cases.into_iter().flat_map(split).collect();
        }
        for places in &cases {
            let junk = [0.0, -5.0, 3.0, 20.0, 70.0, f64::NAN, f64::INFINITY];
            let rents: Vec<_> = (0..places.slots()).map(|_| rng.choice(junk).unwrap()).collect();
            let branch =
                Branch { products: &search.products, places, rents: &rents, tie: problem.tie };
            let effort = &mut Effort::default();
            let finding = search.sweep.run(branch, search.best_value, usize::MAX, effort).unwrap();
            if let Some(widths) = finding.widths {
                search.widths = widths;
                search.try_widths(problem, effort).unwrap();
            }
        }
    });
}
