//! The places of one format, laid out to find an ad's best place under rents quickly.

use crate::layout::route::Route;
use crate::value::Value;

/// Places are compared this many at a time.
const LANES: usize = 4;

/// Each list is by rank, and padded to whole lanes with closed places.
#[derive(Default)]
pub(super) struct Curve<V> {
    multipliers: Vec<f64>,
    /// Beyond any value for a closed place.
    costs: Vec<V>,
    /// Cost plus rent.
    charges: Vec<V>,
}

/// Makes one for each format. `is_open` is by stop.
pub(super) fn load_curves<V: Value>(curves: &mut Vec<Curve<V>>, route: &Route, is_open: &[bool]) {
    let closed = V::default() - V::impossible();
    curves.resize_with(route.places.len(), Curve::default);
    for ((curve, places), stops) in curves.iter_mut().zip(&route.places).zip(&route.by_format) {
        let padded = places.len().next_multiple_of(LANES);
        curve.multipliers.clear();
        curve.multipliers.extend(places.iter().map(|place| place.multiplier));
        curve.multipliers.resize(padded, 0.0);
        curve.costs.clear();
        curve.costs.extend(
            places
                .iter()
                .zip(stops)
                .map(|(place, &stop)| if is_open[stop] { place.cost.into() } else { closed }),
        );
        curve.costs.resize(padded, closed);
        curve.charges.clone_from(&curve.costs);
    }
}

impl<V: Value> Curve<V> {
    #[inline]
    pub fn charge(&mut self, rents: impl Iterator<Item = V>) {
        for ((charge, &cost), rent) in self.charges.iter_mut().zip(&self.costs).zip(rents) {
            *charge = cost + rent;
        }
    }

    /// What an ad with this score is left with on each place.
    #[inline]
    pub fn nets(&self, score: V) -> impl Iterator<Item = V> {
        self.multipliers
            .iter()
            .zip(&self.charges)
            .map(move |(&multiplier, &charge)| score * multiplier - charge)
    }

    #[inline]
    pub fn best_net(&self, score: V) -> V {
        let mut best = [V::impossible(); LANES];
        let blocks =
            self.multipliers.as_chunks::<LANES>().0.iter().zip(self.charges.as_chunks::<LANES>().0);
        for (multipliers, charges) in blocks {
            best = std::array::from_fn(|lane| {
                (score * multipliers[lane] - charges[lane]).larger(best[lane])
            });
        }
        best.into_iter().fold(V::impossible(), V::larger)
    }

    /// The rank of the first place that leaves this much.
    pub fn position(&self, score: V, net: V) -> usize {
        self.nets(score).position(|own| own == net).expect("the best net is some place's")
    }
}
