//! Auctions from a table with one row per candidate ad.

mod groups;
mod ids;
mod rows;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use doublewide_auction::limits::{DEFAULT_MAX_EFFORT, MAX_ADS};
use doublewide_auction::{Ad, Auction, Refusal, Rules};

use crate::error::Error;
use crate::job::{Job, Pages};
use crate::output::{Findings, Kind, Output};
use crate::pages::PageKey;
use crate::parallel::Workers;
use crate::runner::{Request, Runner, Scratch};
use crate::source::{Id, Label, Origin};
use groups::{Groups, Run};
use ids::Digits;
use rows::Rows;

/// Long batches are cut to this many rows, so that threads can share the search for auctions.
const SLICE_ROWS: usize = 1 << 16;
/// Auctions of about this many rows in all share one list of ads, which saves clearing it for each.
const SHARING_ROWS: usize = 1 << 12;

pub(crate) fn run(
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
    let shape = table[0].shape();

    let groups = Groups::find(&table, workers)?;
    let auctions: Vec<_> =
        groups.iter().map(|(id, runs)| AuctionRows::new(&table, id, runs)).collect();
    let blocks = workers.blocks(&auctions);
    let findings = workers.map(&blocks, |(scratch, digits): &mut (Scratch, _), block, stop| {
        let mut runner = Runner::new(job, shape, scratch, stop);
        run_block(block, job, digits, &mut runner);
        runner.findings
    })?;
    Ok(Findings::output(shape, findings))
}

fn run_block(
    block: &[AuctionRows],
    job: &Job,
    memory: &mut Vec<itoa::Buffer>,
    runner: &mut Runner,
) {
    let longest = block.iter().map(|auction| auction.len.min(MAX_ADS)).max().unwrap_or(1);
    for sharing in block.chunks(SHARING_ROWS.div_ceil(longest)) {
        // Each label of each row may be an integer, and so may the auction's id and a stray page's.
        let mut digits = Digits::new(memory, sharing.len() * (longest * Label::ALL.len() + 2));
        let mut ads = vec![Ad::default(); longest];
        for auction in sharing {
            if runner.should_stop() {
                return;
            }
            if auction.id.is_unset() {
                auction.disown(&mut runner.findings);
                continue;
            }
            match auction.read(job, &mut ads, &mut digits) {
                Ok(request) => runner.run(request, auction),
                Err(refusal) => runner.findings.note(Kind::RefusedAuction, auction, None, refusal),
            }
        }
    }
}

/// The rows of one auction.
struct AuctionRows<'a> {
    table: &'a [Rows<'a>],
    id: Id<'a>,
    runs: &'a [Run],
    len: usize,
}

impl<'a> AuctionRows<'a> {
    fn new(table: &'a [Rows<'a>], id: Id<'a>, runs: &'a [Run]) -> Self {
        Self { table, id, runs, len: runs.last().map_or(0, Run::ads_through) }
    }

    /// The slice that holds an ad, and its row there.
    #[inline]
    fn place(&self, ad: usize) -> (&'a Rows<'a>, usize) {
        let run = &self.runs[self.runs.partition_point(|run| run.ads_before <= ad) - 1];
        (&self.table[run.slice], run.rows.start + ad - run.ads_before)
    }

    /// Lists rows that have no auction id.
    fn disown(&self, findings: &mut Findings) {
        for ad in 0..self.len {
            let required = || Refusal::invalid("auction_id", "is required");
            findings.note(
                Kind::InvalidAd,
                self,
                Some(ad),
                self.unreadable(ad).unwrap_or_else(required),
            );
        }
    }

    /// An error is a refusal for which no one row is to blame.
    fn read<'r, 'b>(
        &'b self,
        job: &Job,
        ads: &'r mut [Ad<'b>],
        digits: &mut Digits<'b>,
    ) -> Result<Request<'r, 'b>, Refusal> {
        if self.len > MAX_ADS {
            // Gives no count: a reader with bounded memory passes on only part of such an auction.
            let message = format_args!("has more rows than the limit of {MAX_ADS} ads per auction");
            return Err(Refusal::limit("auction_id", message));
        }
        Auction::check_size(digits.text(self.id), self.len)
            .map_err(|refusal| Refusal { field: "auction_id".into(), ..refusal })?;
        let is_named = |pages: &Pages| matches!(pages, Pages::Named(_));
        let page_id = if is_named(&job.baseline.pages) {
            self.page_id(digits)?
        } else if job.alternatives.iter().any(|scenario| is_named(&scenario.pages)) {
            self.page_id(digits).unwrap_or_default()
        } else {
            ""
        };
        for run in self.runs {
            let ads = &mut ads[run.ads_before..][..run.rows.len()];
            self.table[run.slice].read(run.rows.start, ads, digits);
        }
        Ok(Request {
            ads: &mut ads[..self.len],
            page: PageKey::Id(page_id),
            rules: Rules::default(),
            max_effort: DEFAULT_MAX_EFFORT,
        })
    }

    /// The one `page_id` that its rows give, or else an empty one.
    fn page_id<'b>(&'b self, digits: &mut Digits<'b>) -> Result<&'b str, Refusal> {
        let ids = self.runs.iter().flat_map(|run| {
            run.rows.clone().map(|row| self.table[run.slice].column(Label::Page).get(row))
        });
        let mut ids = ids.filter(|id| !id.is_unset());
        let id = ids.next().unwrap_or(Id::UNSET);
        let name = digits.text(id);
        match ids.find(|&other| other != id).map(|other| digits.text(other)) {
            Some(other) => {
                Err(Refusal::invalid("page_id", format_args!("is both {name:?} and {other:?}")))
            }
            None => Ok(name),
        }
    }
}

impl Origin for AuctionRows<'_> {
    fn auction_id(&self) -> Id<'_> {
        self.id
    }

    fn row(&self, ad: usize) -> usize {
        let (rows, row) = self.place(ad);
        rows.offset + row
    }

    #[inline]
    fn label(&self, label: Label, ad: usize) -> Id<'_> {
        let (rows, row) = self.place(ad);
        rows.column(label).get(row)
    }

    fn unreadable(&self, ad: usize) -> Option<Refusal> {
        let (rows, row) = self.place(ad);
        rows.unreadable(row)
    }
}
