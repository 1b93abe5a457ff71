//! Runs the auctions in a table with one row per candidate ad: Arrow in, Arrow out.
//!
//! An auction's rows may lie anywhere. They keep their order, which settles ties, and auctions
//! come out in the order of their first rows. So no result depends on batches or threads.
//!
//! | Column | Type | A null means |
//! | --- | --- | --- |
//! | `auction_id`, `ad_id` | id | a problem |
//! | `bid_micros` | `Int64` | a problem |
//! | `ad_factor` | `Float64` | a problem |
//! | `advertiser_id`, `product_id`, `page_id`, optional | id | unset |
//! | `width`, `reserve_micros`, optional | `Int64` | unset |
//! | `bid_unit`, optional | text: `click`, `conversion` or `thousand_views` | `click` |
//! | `conversion_rate`, optional | `Float64` | unset |
//! | `fault`, optional | text: `field: cause`, for a row that could not be read | no fault |
//!
//! An id is text, `Int64` or `UInt64`, plain or in a dictionary with `Int32` keys.

mod groups;
mod ids;
mod job;
mod output;
mod parallel;
mod rows;
mod runner;

use std::fmt;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

pub use job::{Job, Pages, RatedPage, Scenario};
pub use output::Output;
pub use parallel::Workers;

use groups::Groups;
use rows::Rows;
use runner::Runner;

/// Long batches are cut to this many rows, so that threads can share the search for auctions.
const SLICE_ROWS: usize = 1 << 16;
/// Auctions that a thread takes at a time: few, as one can take a thousand times another's work.
const BLOCK_AUCTIONS: usize = 32;

/// Why a whole table has no output. A refused auction is a row of [`Output::problems`] instead.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// This column is required and absent, or has the wrong type.
    Column(&'static str),
    /// The caller asked to stop.
    Interrupted,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Column(name) => write!(f, "the column {name} is absent or has the wrong type"),
            Self::Interrupted => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}

/// Runs every auction in `batches`, which all have `schema`, under each of the job's scenarios.
///
/// # Errors
/// If a column is unusable, or the workers are interrupted.
pub fn run(
    schema: SchemaRef,
    batches: &[RecordBatch],
    job: &Job,
    workers: &mut Workers,
) -> Result<Output, Error> {
    // The empty slice gives the output its types when there are no rows.
    let mut slices = vec![RecordBatch::new_empty(schema)];
    for batch in batches {
        let starts = (0..batch.num_rows()).step_by(SLICE_ROWS);
        slices.extend(starts.map(|at| batch.slice(at, SLICE_ROWS.min(batch.num_rows() - at))));
    }
    let table = Rows::of(&slices)?;

    let groups = Groups::find(&table, workers)?;
    let auctions: Vec<_> = groups.iter().collect();
    let blocks: Vec<_> = auctions.chunks(BLOCK_AUCTIONS).collect();
    let findings = workers
        .map(&blocks, |runner: &mut Runner, block, stop| runner.run(&table, block, job, stop))?;
    Ok(Output::new(&table, &findings))
}
