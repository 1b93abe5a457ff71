//! The layout problem as a linear programme, in which an ad may be split among places.
//!
//! A column is an ad on a place, and a row is a quota: of the page, or of the ads. The dual gives
//! each quota a *rent*, from which `bound` makes a tight bound. That bound is valid for any rents at
//! all, so nothing here can make a result wrong, only a search slow.
//!
//! The problems of one auction differ only in their scores. So this is a primal simplex method that
//! keeps its basis from one to the next, and mostly needs a few pivots. Columns are never stored,
//! and a quota gets its row only when a column first enters that counts towards it.

use super::curve::{Curve, load_curves};
use super::inverse::Inverse;
use crate::effort::Effort;
use crate::exclusions::{CAPS, Claims, PRODUCT};
use crate::layout::problem::{Offer, Problem};
use crate::layout::route::Route;
use crate::refusal::Refusal;
use crate::value::Value;

/// Bounds the memory, at 32 MiB.
const MOST_ROWS: usize = 2_000;
/// A gain below this share of the best ad's value is not worth a pivot.
const NEGLIGIBLE_GAIN: f64 = 1e-14;
/// Levels this close to a whole number differ from it only through the capacities.
pub(super) const TRACE: f64 = 1e-3;
/// Ends a solve that rounding has sent in circles.
const MOST_PIVOTS_PER_ROW: usize = 50;

/// One case of a problem: some places are closed.
#[derive(Clone, Copy)]
pub(super) struct Case<'a, V> {
    pub problem: Problem<'a, V>,
    pub route: &'a Route,
    /// By stop.
    pub is_open: &'a [bool],
}

/// What a unit of each quota is worth.
#[derive(Clone, Copy)]
pub(super) struct Rents<'a> {
    /// By quota of the page.
    pub page: &'a [f64],
    /// By quota of the ads.
    pub ads: &'a [f64],
}

#[derive(Clone, Copy)]
enum Column {
    Slack { row: usize },
    Ad { ad: usize, claims: Claims, stop: usize },
}

/// Here the quotas are numbered on: the page's, the ads', and then each ad as a quota of one.
#[derive(Clone, Copy, Default)]
struct Numbering {
    first_claim: usize,
    first_ad: usize,
}

impl Numbering {
    /// The quotas that an ad counts towards. Its product's makes its own needless.
    fn of(self, ad: usize, claims: Claims) -> impl Iterator<Item = usize> {
        let own = claims.quota(PRODUCT).map_or(self.first_ad + ad, |q| self.first_claim + q);
        let caps = CAPS.into_iter().filter_map(move |kind| claims.quota(kind));
        std::iter::once(own).chain(caps.map(move |quota| self.first_claim + quota))
    }

    /// The sum of their `duals`. Quota 0 of the ads, which stands for none, never has one.
    #[inline]
    fn rent(self, ad: usize, claims: Claims, duals: &[f64]) -> f64 {
        let [product, advertiser, group] = claims.0.map(|quota| self.first_claim + quota as usize);
        let own = if product > self.first_claim { product } else { self.first_ad + ad };
        duals[own] + duals[advertiser] + duals[group]
    }
}

#[derive(Default)]
pub(super) struct Relaxation {
    numbering: Numbering,
    /// By quota.
    rows: Vec<Option<u16>>,
    duals: Vec<f64>,
    /// By row: its quota; and the basic column and its level.
    quotas: Vec<usize>,
    basis: Vec<(Column, f64)>,
    inverse: Inverse,
    /// By ad: its index among the offers of its format. Stale for one that is not on offer.
    positions: Vec<usize>,
    /// By format.
    curves: Vec<Curve<f64>>,
    /// By row: the value of the basic column.
    values: Vec<f64>,
}

impl Relaxation {
    pub fn reset(&mut self) {
        for quota in self.quotas.drain(..) {
            (self.rows[quota], self.duals[quota]) = (None, 0.0);
        }
        self.basis.clear();
        self.inverse.clear();
    }

    pub fn solve<V: Value>(&mut self, case: Case<V>, effort: &mut Effort) -> Result<(), Refusal> {
        let Problem { page, offers, exclusions, ads, .. } = case.problem;
        if self.basis.len() > MOST_ROWS * 3 / 4 || !self.inverse.is_sound() {
            self.reset();
        }
        let first_ad = page.quotas() + exclusions.quotas();
        self.numbering = Numbering { first_claim: page.quotas(), first_ad };
        self.rows.resize(first_ad + ads, None);
        self.duals.resize(first_ad + ads, 0.0);
        self.positions.resize(ads, 0);
        load_curves(&mut self.curves, case.route, case.is_open);
        let (mut columns, mut top_value) = (0, 0.0_f64);
        for (offers, places) in offers.iter().zip(&case.route.places) {
            offers.iter().enumerate().for_each(|(index, offer)| self.positions[offer.ad] = index);
            columns += (offers.len() + 12) * (places.len() + 8);
            if let Some((offer, place)) = offers.first().zip(places.first()) {
                top_value = top_value.max(offer.score.to_f64() * place.multiplier);
            }
        }

        effort.spend(self.basis.len() * (self.basis.len() + 20))?;
        self.refresh_duals(case);
        let mut pivots = 0;
        while pivots <= MOST_PIVOTS_PER_ROW * self.basis.len() {
            effort.spend(columns / 3 + case.route.claimed_slots)?;
            let (entering, gain) = self.best_column(case);
            if gain <= NEGLIGIBLE_GAIN * top_value || !self.add_rows(entering, case) {
                break;
            }
            let updated = self.pivot(entering, gain, case);
            effort.note((updated + 20) * self.basis.len() / 3);
            pivots += 1;
        }
        if pivots > 0 {
            self.refresh_duals(case);
        }
        Ok(())
    }

    pub fn rents(&self) -> Rents<'_> {
        let (page, ads) =
            self.duals[..self.numbering.first_ad].split_at(self.numbering.first_claim);
        Rents { page, ads }
    }

    /// The solution: offers, the stops that they take, and how much of each.
    pub fn solution<V: Value>(
        &self,
        case: Case<V>,
    ) -> impl Iterator<Item = (Offer<V>, usize, f64)> {
        let shown = self.basis.iter().filter(|&&(_, level)| level > TRACE);
        shown.filter_map(move |&(column, level)| {
            self.find(column, case).map(|(offer, stop)| (offer, stop, level))
        })
    }

    /// A column's offer and stop, unless it is left over from an earlier case.
    fn find<V: Value>(&self, column: Column, case: Case<V>) -> Option<(Offer<V>, usize)> {
        let Column::Ad { ad, claims, stop } = column else { return None };
        let offers = &case.problem.offers[case.route.stops[stop].place.format];
        let offer = *offers.get(self.positions[ad])?;
        (case.is_open[stop] && offer.ad == ad && offer.claims == claims).then_some((offer, stop))
    }

    fn quotas_of<V: Value>(
        &self,
        column: Column,
        case: Case<V>,
    ) -> impl Iterator<Item = usize> + use<V> {
        let (own, others) = match column {
            Column::Slack { row } => (Some(self.quotas[row]), None),
            Column::Ad { ad, claims, stop } => {
                let of_page = case.route.stops[stop].footprint.quotas();
                (None, Some(of_page.chain(self.numbering.of(ad, claims))))
            }
        };
        own.into_iter().chain(others.into_iter().flatten())
    }

    /// No basic column has an entry in a new row, so its slack extends the basis.
    /// False if the rows are too many.
    #[expect(
        clippy::cast_precision_loss,
        clippy::cast_possible_truncation,
        reason = "rows are few"
    )]
    fn add_rows<V: Value>(&mut self, entering: Column, case: Case<V>) -> bool {
        let Numbering { first_claim, first_ad } = self.numbering;
        self.quotas_of(entering, case).all(|quota| {
            let row = self.basis.len();
            if self.rows[quota].is_some() || row == MOST_ROWS {
                return self.rows[quota].is_some();
            }
            let limit = match quota.checked_sub(first_claim) {
                None => case.problem.page.quota_limit(quota),
                Some(claimed) if quota < first_ad => case.problem.exclusions.limit(claimed),
                Some(_) => 1,
            };
            // Capacities that differ slightly, by unrelated amounts, keep pivots from stalling on ties.
            let excess = 1e-6 * ((row * row) as f64 + 0.3).sqrt().sqrt().fract();
            self.basis.push((Column::Slack { row }, f64::from(limit) + excess));
            self.rows[quota] = Some(row as u16);
            self.quotas.push(quota);
            self.inverse.add_row();
            true
        })
    }

    fn refresh_duals<V: Value>(&mut self, case: Case<V>) {
        let mut values = std::mem::take(&mut self.values);
        values.clear();
        values.extend(self.basis.iter().map(|&(column, _)| {
            let found = self.find(column, case);
            found
                .map_or(0.0, |(offer, stop)| offer.score.to_f64().on(&case.route.stops[stop].place))
        }));
        for (&quota, dual) in self.quotas.iter().zip(self.inverse.duals(&values)) {
            self.duals[quota] = dual;
        }
        self.values = values;
    }

    /// The column with the largest reduced cost, and that cost.
    #[inline(never)] // Its loops need the registers.
    fn best_column<V: Value>(&mut self, case: Case<V>) -> (Column, f64) {
        let Self { duals, numbering, curves, .. } = self;
        let mut best = (Column::Slack { row: 0 }, 0.0);
        for (row, &quota) in self.quotas.iter().enumerate() {
            if -duals[quota] > best.1 {
                best = (Column::Slack { row }, -duals[quota]);
            }
        }
        for ((offers, stops), curve) in
            case.problem.offers.iter().zip(&case.route.by_format).zip(curves)
        {
            curve.charge(stops.iter().map(|&stop| case.route.stops[stop].footprint.rent(duals)));
            // The next offer scores less, so it nets no more than the last.
            let (mut net, mut leader) = (f64::INFINITY, None);
            for offer in offers {
                let rent = numbering.rent(offer.ad, offer.claims, duals);
                if net - rent > best.1 {
                    net = curve.best_net(offer.score.to_f64());
                    if net - rent > best.1 {
                        (leader, best.1) = (Some((offer, net)), net - rent);
                    }
                }
            }
            if let Some((&Offer { score, ad, claims }, net)) = leader {
                best.0 =
                    Column::Ad { ad, claims, stop: stops[curve.position(score.to_f64(), net)] };
            }
        }
        best
    }

    /// Brings a column into the basis, and returns how many columns of the inverse changed.
    #[inline(never)] // Its loops need the registers.
    fn pivot<V: Value>(&mut self, entering: Column, gain: f64, case: Case<V>) -> usize {
        let rows = self.quotas_of(entering, case).filter_map(|quota| self.rows[quota]);
        let (direction, scale) = self.inverse.direction(rows.map(usize::from));

        let blocking = direction.iter().zip(&self.basis).enumerate();
        let Some((leaving, step)) = blocking
            .filter(|(_, (rate, _))| **rate > 0.0)
            .map(|(row, (rate, (_, level)))| (row, level.max(0.0) / rate))
            .min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return 0;
        };
        for ((_, level), rate) in self.basis.iter_mut().zip(direction) {
            *level -= step * rate;
        }
        self.basis[leaving] = (entering, step * scale);
        self.inverse.exchange(leaving, |row, share| self.duals[self.quotas[row]] += gain * share)
    }
}
