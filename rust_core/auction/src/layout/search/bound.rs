//! A bound from rents, and the offers and places that it leaves in the running.
//!
//! Let every quota charge a rent for each share of it. An ad's *net* value on a place is its value
//! less the rents that the two pay. No layout is then worth more than the rent of all shares, plus
//! each product's best net value, as if it had the page to itself. With the relaxation's rents the
//! bound is close, and most ads and places fall so far short of their product's best that no better
//! layout can hold them.

use super::curve::{Curve, load_curves};
use super::relaxation::{Case, Rents};
use crate::exclusions::PRODUCT;
use crate::layout::problem::Offer;
use crate::layout::route::Stop;
use crate::value::Value;

/// An offer or a stop, and the rent of its quotas.
#[derive(Clone, Copy)]
pub(super) struct Rented<T, V> {
    pub item: T,
    pub rent: V,
}

impl<V: Value> Rented<Offer<V>, V> {
    #[inline]
    pub fn net_on(&self, stop: &Rented<&Stop, V>) -> V {
        self.item.score.on(&stop.item.place) - stop.rent - self.rent
    }
}

/// The offers and stops that a better layout may hold.
pub(super) struct Shortlist<'a, V> {
    /// By format, best first.
    pub offers: Vec<Vec<Rented<Offer<V>, V>>>,
    /// In the order of the route.
    pub stops: Vec<Rented<&'a Stop, V>>,
}

/// Any number that the relaxation may give, as a rent.
pub(super) fn sound(rent: f64) -> f64 {
    if rent > 0.0 && rent < 1e60 { rent } else { 0.0 }
}

#[derive(Default)]
pub(super) struct Bound<V> {
    /// By stop.
    stop_rents: Vec<V>,
    /// By format.
    curves: Vec<Curve<V>>,
    /// Format by format, for each offer: its rent and its best net value.
    offers: Vec<(V, V)>,
    /// By quota of the ads: a product's best net value, or 0 if that is more.
    product_nets: Vec<V>,
    value: V,
}

impl<V: Value> Bound<V> {
    /// The effort of [`compute`](Self::compute), and of [`shortlist`](Self::shortlist).
    pub fn cost(case: Case<V>) -> usize {
        let formats = case.problem.offers.iter().zip(&case.route.by_format);
        let pairs: usize =
            formats.map(|(offers, stops)| (offers.len() + 8) * (stops.len() + 8)).sum();
        (pairs / 2 + case.route.claimed_slots + case.problem.exclusions.quotas()) * V::COST
    }

    /// No layout of the case is worth more.
    pub fn compute(&mut self, case: Case<V>, rents: Rents) -> V {
        let Case { problem, route, is_open } = case;
        let add_rent = |rents: &[f64], total: V, quota: usize| total + sound(rents[quota]).into();
        self.stop_rents.clear();
        self.stop_rents.extend(route.stops.iter().map(|stop| {
            stop.footprint
                .quotas()
                .fold(V::default(), |sum, quota| add_rent(rents.page, sum, quota))
        }));
        self.product_nets.clear();
        self.product_nets.resize(problem.exclusions.quotas(), V::default());
        self.offers.clear();
        load_curves(&mut self.curves, route, is_open);

        self.value = V::default();
        for ((offers, stops), curve) in
            problem.offers.iter().zip(&route.by_format).zip(&mut self.curves)
        {
            curve.charge(stops.iter().map(|&stop| self.stop_rents[stop]));
            for offer in offers {
                let caps = offer.claims.without(PRODUCT).quotas();
                let rent = caps.fold(V::default(), |sum, quota| add_rent(rents.ads, sum, quota));
                let net = curve.best_net(offer.score) - rent;
                self.offers.push((rent, net));
                match offer.claims.quota(PRODUCT) {
                    Some(quota) => self.product_nets[quota] = self.product_nets[quota].larger(net),
                    None => self.value = self.value + net.larger(V::default()),
                }
            }
        }

        let all_shares = |rent: f64, limit: u32| V::from(sound(rent)) * f64::from(limit);
        for (quota, &rent) in rents.page.iter().enumerate().filter(|&(_, &rent)| rent > 0.0) {
            self.value = self.value + all_shares(rent, problem.page.quota_limit(quota));
        }
        for (quota, &rent) in rents.ads.iter().enumerate().skip(1) {
            let limit = problem.exclusions.limit(quota);
            let is_product = problem.exclusions.is_product(quota);
            self.value = self.value
                + if is_product { self.product_nets[quota] } else { all_shares(rent, limit) };
        }
        self.value
    }

    /// What a layout worth more than `to_beat` may hold, given the last bound.
    pub fn shortlist<'a>(&self, case: Case<'a, V>, to_beat: V) -> Shortlist<'a, V> {
        let Case { problem, route, .. } = case;
        let slack = self.value - to_beat;
        let mut is_listed = vec![false; route.stops.len()];
        let mut assessed = self.offers.iter();
        let formats = problem.offers.iter().zip(&route.by_format).zip(&self.curves);
        let offers = formats.map(|((offers, stops), curve)| {
            let mut listed = Vec::with_capacity(offers.len());
            for (&item, &(rent, net)) in offers.iter().zip(&mut assessed) {
                let product = item.claims.quota(PRODUCT);
                let least =
                    product.map_or(net.larger(V::default()), |q| self.product_nets[q]) - slack;
                if net > least {
                    listed.push(Rented { item, rent });
                    for (&stop, net) in stops.iter().zip(curve.nets(item.score)) {
                        is_listed[stop] |= net - rent > least;
                    }
                }
            }
            listed
        });
        let offers = offers.collect();
        let stops = (0..route.stops.len()).filter(|&stop| is_listed[stop]);
        let stops =
            stops.map(|stop| Rented { item: &route.stops[stop], rent: self.stop_rents[stop] });
        Shortlist { offers, stops: stops.collect() }
    }
}
