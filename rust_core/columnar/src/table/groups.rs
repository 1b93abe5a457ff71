//! Finding each auction's rows.
//!
//! Only runs of rows are hashed, so a table that is grouped already costs one lookup per auction.

use std::ops::Range;

use foldhash::HashMap;

use super::rows::Rows;
use crate::error::Error;
use crate::parallel::Workers;

/// Adjacent rows of one slice that share an auction.
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    pub slice: usize,
    pub rows: Range<usize>,
    /// How many rows the auction's earlier runs hold.
    pub ads_before: usize,
}

pub(crate) struct Groups {
    /// By auction, and then in the table's order.
    runs: Vec<Run>,
    /// Where each auction's runs end.
    ends: Vec<usize>,
}

impl Groups {
    /// Each run of rows that have no auction id is a group of its own.
    pub fn find(table: &[Rows], workers: &mut Workers) -> Result<Self, Error> {
        let runs = workers.map(table, |(): &mut (), rows, _| runs_of(rows))?;
        let in_order = || {
            let slices = runs.iter().enumerate();
            slices.flat_map(|(slice, runs)| {
                runs.iter().map(move |rows| Run { slice, rows: rows.clone(), ads_before: 0 })
            })
        };

        let mut numbers = HashMap::default();
        let mut sizes = Vec::new();
        let mut owners = Vec::new();
        for run in in_order() {
            let id = table[run.slice].auction_id.get(run.rows.start);
            let next = sizes.len();
            let owner = if id.is_unset() { next } else { *numbers.entry(id).or_insert(next) };
            if owner == next {
                sizes.push(0);
            }
            sizes[owner] += 1;
            owners.push(owner);
        }

        // A counting sort: each auction's cursor moves from its start to its end.
        let mut cursors = sizes;
        let mut total = 0;
        for cursor in &mut cursors {
            total += std::mem::replace(cursor, total);
        }
        let mut sorted = vec![Run::default(); total];
        for (run, owner) in in_order().zip(owners) {
            sorted[cursors[owner]] = run;
            cursors[owner] += 1;
        }
        let mut start = 0;
        for &end in &cursors {
            for run in start + 1..end {
                sorted[run].ads_before = sorted[run - 1].ads_before + sorted[run - 1].rows.len();
            }
            start = end;
        }
        Ok(Self { runs: sorted, ends: cursors })
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Run]> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.runs[start..end])
    }
}

fn runs_of(rows: &Rows) -> Vec<Range<usize>> {
    let mut starts = Vec::new();
    let mut current = None;
    rows.auction_id.for_each(0..rows.len, |row, id| {
        if current != Some(id) {
            current = Some(id);
            starts.push(row);
        }
    });
    starts.push(rows.len);
    starts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}
