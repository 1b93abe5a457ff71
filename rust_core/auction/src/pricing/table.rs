//! The paper's shortcut: all prices from its table, for about the cost of one more layout.

use super::bidders::Bidders;
use super::gsp::spread_noise;
use super::quote::{Margins, Quote};
use super::vcg::Account;
use crate::auction::Pricing;
use crate::layout::{Line, Placed, total_value};
use crate::market::{Market, Workspace};
use crate::outcome::PriceCause;
use crate::page::{DOUBLE, SINGLE};
use crate::refusal::Refusal;
use crate::value::Value;

/// Whether no ad that sets a price excludes another, and each keeps its rank until it is priced.
pub(super) fn applies<V: Value>(market: &Market<V>) -> bool {
    let (rules, entries) = (&market.auction.rules, market.entries);
    let is_simple = match rules.pricing {
        Pricing::Vcg => !entries.shares_bidders(),
        Pricing::GspChosenWidths => true,
        _ => entries.exclusions().is_empty(),
    };
    is_simple
        && market.work.search.is_plain()
        && !entries.exclusions().has_caps()
        && !(rules.ignore_own_ads && entries.shares_bidders())
        && !market.effort.ran_out()
}

/// If the effort runs out, some bidders are left unpriced.
pub(super) fn gsp<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let page = market.auction.page;
    if !market.entries.exclusions().is_empty() {
        keep_chosen_widths(market, layout)?;
    }
    market.effort.spend(2 * market.work.search.table.cost())?;
    market.work.search.table.fill_forward(page);
    if !market.entries.shares_bidders() {
        for (placed, quote) in layout.iter().zip(quotes) {
            *quote = critical_bid(market, placed);
        }
        return Ok(());
    }

    // Each bidder's last ad is priced at the real bids, and its earlier ones at lowered scores.
    let bidders = Bidders::new(market.entries, layout);
    bidders.iter().for_each(|(_, own)| quotes[own[0]] = critical_bid(market, &layout[own[0]]));
    for (_, own) in bidders.iter() {
        for pair in own.windows(2) {
            let (later, table) = (&layout[pair[0]], &mut market.work.search.table);
            market.effort.spend(2 * table.cost())?;
            table.set_score(later.place.format, later.rank, quotes[pair[0]].lowered(later));
            table.fill_backward(page);
            table.fill_forward(page);
            quotes[pair[1]] = critical_bid(market, &layout[pair[1]]);
        }
        for Placed { offer, place, rank } in own.iter().map(|&shown| &layout[shown]) {
            market.work.search.table.set_score(place.format, *rank, offer.score);
        }
        spread_noise(own, quotes);
    }
    Ok(())
}

/// Above the next score an ad keeps its rank, so its rivals are the table's paths through that
/// rank on a later slot, and those that end before it.
#[inline]
fn critical_bid<V: Value>(market: &Market<V>, placed: &Placed<V>) -> Quote<V> {
    let (page, table, margins) =
        (market.auction.page, &market.work.search.table, Margins::of(market));
    let (format, slot, rank) = (placed.place.format, placed.place.slot, placed.rank);
    let next = market.work.gatherer.offers[format].get(rank + 1);
    let mut quote = Quote::at_least(
        market.reserve_score(placed.offer.ad),
        next.map(|next| (next.ad, table.score(format, rank + 1))),
    );
    let others = if format == SINGLE { (slot - rank) / 2 } else { slot - 2 * rank };
    let chosen = table.line(page, format, rank, others);
    for rival in table.later_lines(page, format, rank, others) {
        quote.outbid(&chosen, &rival, margins);
    }
    quote.outbid(&chosen, &Line { rest: table.best_before(format, rank), slope: 0.0 }, margins);
    quote
}

/// Leaves one ad per product on offer and in the table.
fn keep_chosen_widths<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
) -> Result<(), Refusal> {
    let bidders = Bidders::new(market.entries, layout);
    let is_kept = bidders.chosen_widths();
    // The shown ads go in afterwards, so that they lead whatever ties with them.
    market.gather(|ad| (!is_kept[ad] || bidders.is_shown(ad)).then(V::default));
    let Workspace { gatherer, search } = market.work;
    for format in [SINGLE, DOUBLE] {
        let shown = layout.iter().filter(|placed| placed.place.format == format);
        gatherer.offers[format].splice(..0, shown.map(|placed| placed.offer));
    }
    search.table.load(market.auction.page, &gatherer.offers);
    market.effort.spend(search.table.cost())?;
    search.table.fill_backward(market.auction.page);
    Ok(())
}

/// For an auction in which every ad is its own bidder. If the effort runs out, some are left
/// unpriced.
///
/// When an ad drops out, the later ranks of its format each take the next score. So one backward
/// pass with shifted scores serves all ads of the format. An ad that still ranks at its reserve
/// shifts only the ranks that it falls past, and takes a pass over those alone.
pub(super) fn vcg<V: Value>(
    market: &mut Market<V>,
    layout: &[Placed<V>],
    row: &mut Vec<V>,
    quotes: &mut [Quote<V>],
) -> Result<(), Refusal> {
    let page = market.auction.page;
    let total = total_value(layout);
    market.effort.spend(market.work.search.table.cost())?;
    market.work.search.table.fill_forward(page);
    let table = &market.work.search.table;
    for format in [SINGLE, DOUBLE] {
        let most = table.most(format);
        // The rank from which `row` holds shifted scores, if it does.
        let mut shifted_from = None;
        for (shown, placed) in
            layout.iter().enumerate().rev().filter(|(_, p)| p.place.format == format)
        {
            let reserve = market.reserve_score(placed.offer.ad);
            let drops_out = reserve <= table.score(format, most);
            let start = shifted_from.filter(|_| drops_out).unwrap_or_else(|| {
                let undisturbed = |&rank: &usize| table.score(format, rank) < reserve;
                let start = (placed.rank + 1..most).find(undisturbed).unwrap_or(most);
                table.copy_row(format, start, row);
                start
            });
            market.effort.spend((start - placed.rank) * row.len() * V::COST)?;
            for rank in (placed.rank..start).rev() {
                let score = table.score(format, rank + 1).larger(reserve);
                table.step_row(page, format, rank, score, row);
            }
            shifted_from = drops_out.then_some(placed.rank);

            let owes = table.join_row(format, placed.rank, row) - (total - placed.value());
            Account::new(market, layout, &[shown]).settle(
                market,
                owes,
                PriceCause::DisplacedValue,
                quotes,
            );
        }
    }
    Ok(())
}
