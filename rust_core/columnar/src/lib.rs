//! Replays a table of auctions under one or more scenarios: Arrow in, Arrow out.
//!
//! ```text
//! table (a row per ad) ----------+                                  +-> placements, problems
//!                                +-> source -> runner -> output ----+-> measures per auction
//! recorded (a row per auction) --+             (job, pages)         +-> ledgers
//! ```
//!
//! Auctions come out in the order of their first rows, and no result depends on batches or threads.
//!
//! # A row per ad
//!
//! An auction's rows may lie anywhere. They keep their order, which settles ties.
//!
//! | Column | Type | A null means |
//! | --- | --- | --- |
//! | `auction_id`, `ad_id` | id | a problem |
//! | `bid_micros` | `Int64` | a problem, except for a house ad |
//! | `ad_factor` | `Float64` | a problem |
//! | `advertiser_id`, `product_id`, `group_id`, `format`, `page_id`, optional | id | unset |
//! | `width`, `reserve_micros`, optional | `Int64` | unset |
//! | `bid_unit`, optional | text: `click`, `conversion` or `thousand_views` | `click` |
//! | `conversion_rate`, `boost`, optional | `Float64` | unset |
//! | `house`, optional | `Boolean` | false |
//! | `fault`, optional | text: `field: cause`, for a row that could not be read | no fault |
//!
//! An id is text, `Int64` or `UInt64`, plain or in a dictionary with `Int32` keys.
//!
//! # A row per auction
//!
//! A table with a column `auction` holds recorded auctions, which bring their own pages and rules.
//!
//! | Column | Type | Holds |
//! | --- | --- | --- |
//! | `auction` | `LargeBinary` | A serialized `Auction`, with its page |
//! | `max_effort` | `UInt64` | The operator's limit when it was served |

mod error;
mod job;
mod output;
mod pages;
mod parallel;
mod quoting;
mod recorded;
mod runner;
mod screen;
mod source;
mod table;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

pub use error::Error;
pub use job::{Job, Overrides, Pages, Scenario};
pub use output::Output;
pub use pages::impossible_click_rates;
pub use parallel::Workers;
pub use quoting::is_regular_csv;
pub use screen::suspect_ids;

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
    if schema.column_with_name(recorded::AUCTION).is_some() {
        recorded::run(batches, job, workers)
    } else {
        table::run(schema, batches, job, workers)
    }
}
