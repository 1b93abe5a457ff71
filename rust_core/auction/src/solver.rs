//! Runs an auction from end to end.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::auction::Auction;
use crate::effort::Effort;
use crate::entries::Entries;
use crate::layout::{Layout, Placed};
use crate::losses;
use crate::market::{Market, Workspace, precision_for};
use crate::money::to_float;
use crate::outcome::{Outcome, Placement};
use crate::precision::Precision;
use crate::pricing::{Pricer, Quote};
use crate::refusal::Refusal;
use crate::value::{Value, Wide};
use crate::width::Width;

/// Runs auctions. Keep one per thread: it reuses its memory, and no result depends on an earlier one.
#[derive(Default)]
pub struct Solver {
    entries: Entries,
    narrow: Engine<f64>,
    wide: Engine<Wide>,
    outcome: Outcome,
}

/// An auction whose settings and ads have passed their checks.
pub struct Checked<'s, 'a> {
    solver: &'s mut Solver,
    auction: &'a Auction<'a>,
}

impl<'s> Checked<'s, '_> {
    /// Finds the best layout and its prices.
    ///
    /// # Errors
    /// If the page lacks multipliers that an eligible ad needs, or the effort runs out.
    pub fn solve(self, mut effort: Effort) -> Result<&'s Outcome, Refusal> {
        self.solver.guarded(|solver| solver.solve(self.auction, &mut effort))?;
        Ok(&self.solver.outcome)
    }
}

impl Solver {
    /// Checks an auction and solves it.
    ///
    /// # Errors
    /// If the auction is malformed, past a limit or stopped. A panic is [`Refusal::internal`].
    pub fn run(&mut self, auction: &Auction, effort: Effort) -> Result<&Outcome, Refusal> {
        self.check(auction)?.solve(effort)
    }

    /// The first half of [`run`](Self::run).
    ///
    /// # Errors
    /// If a setting or an ad is malformed, or past a limit.
    pub fn check<'a>(&mut self, auction: &'a Auction) -> Result<Checked<'_, 'a>, Refusal> {
        self.guarded(|solver| solver.entries.check(auction))?;
        Ok(Checked { solver: self, auction })
    }

    fn guarded(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        catch_unwind(AssertUnwindSafe(|| step(self))).unwrap_or_else(|_| {
            *self = Self::default();
            Err(Refusal::internal())
        })
    }

    fn solve(&mut self, auction: &Auction, effort: &mut Effort) -> Result<(), Refusal> {
        let Self { entries, narrow, wide, outcome } = self;
        entries.rank(auction)?;
        if !entries.shares_products() {
            effort.lift_limit();
        }

        narrow.work.gather(auction, entries, |_| None);
        let precision = precision_for(auction, &narrow.work.offers, f64::INFINITY);
        // Losers may need more precision than the layout did, which must not depend on `explain`.
        let loss_precision = auction.rules.explain.then(|| {
            let rates = losses::valid(auction.ads, entries).map(|(_, ad)| ad.score_per_micro());
            let least = rates.filter(|&rate| rate > 0.0).fold(f64::INFINITY, f64::min);
            precision_for(auction, &narrow.work.offers, least)
        });

        if precision.needs_wide() {
            wide.work.gather(auction, entries, |_| None);
            wide.award(auction, entries, precision, effort, outcome)?;
        } else {
            narrow.award(auction, entries, precision, effort, outcome)?;
        }

        outcome.losses.clear();
        outcome.losses.extend(losses::skipped(entries));
        match loss_precision {
            None => Ok(()),
            Some(precision) if precision.needs_wide() => {
                wide.explain(auction, entries, precision, effort, outcome)
            }
            Some(precision) => narrow.explain(auction, entries, precision, effort, outcome),
        }
    }
}

/// The steps that run in one kind of arithmetic.
#[derive(Default)]
struct Engine<V> {
    work: Workspace<V>,
    layout: Layout<V>,
    pricer: Pricer<V>,
}

impl<V: Value> Engine<V> {
    /// Lays out and prices the gathered offers.
    fn award(
        &mut self,
        auction: &Auction,
        entries: &Entries,
        precision: Precision,
        effort: &mut Effort,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let mut market = Market::open(auction, entries, precision, effort, &mut self.work);
        market.choose_layout(&mut self.layout)?;
        let quotes = self.pricer.price(&mut market, &self.layout)?;
        record(auction, &self.layout, quotes, outcome);
        Ok(())
    }

    fn explain(
        &mut self,
        auction: &Auction,
        entries: &Entries,
        precision: Precision,
        effort: &mut Effort,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let mut market = Market::open(auction, entries, precision, effort, &mut self.work);
        losses::explain(&mut market, &outcome.placements, &mut outcome.losses)?;
        outcome.losses.sort_by_key(|loss| loss.ad_index);
        Ok(())
    }
}

fn record<V: Value>(
    auction: &Auction,
    layout: &[Placed<V>],
    quotes: &[Quote<V>],
    outcome: &mut Outcome,
) {
    let squares = auction.page.squares();
    outcome.placements.clear();
    outcome.empty_squares.clear();
    (outcome.efficiency_micros, outcome.revenue_micros) = (0.0, 0.0);
    let mut next_slot = 0;
    for (placed, quote) in layout.iter().zip(quotes) {
        let ad = &auction.ads[placed.offer.ad];
        let (price_micros, cause) = quote.charge(ad, &auction.rules);
        outcome.placements.push(Placement {
            ad_index: placed.offer.ad,
            square: squares[placed.slot],
            width: if placed.width == Width::Double { 2 } else { 1 },
            price_micros,
            click_rate: ad.factor() * placed.multiplier,
            cause,
            displaced_value_micros: quote.displaced_value,
        });
        let billable_events = ad.score_per_micro() * placed.multiplier;
        outcome.efficiency_micros += to_float(ad.bid_micros) * billable_events;
        outcome.revenue_micros += to_float(price_micros) * billable_events;
        if placed.slot > next_slot {
            outcome.empty_squares.extend(&squares[next_slot..placed.slot]);
        }
        next_slot = placed.slot + placed.width.squares();
    }
    outcome.empty_squares.extend(&squares[next_slot..]);
}
