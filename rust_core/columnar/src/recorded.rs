//! Auctions from a table with one serialized `Auction` in each row.

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::UInt64Type;
use doublewide_auction::{Ad, Auction, Refusal, Rules};
use doublewide_wire::AuctionView;

use crate::error::Error;
use crate::job::Job;
use crate::output::{Findings, Kind, Output};
use crate::pages::PageKey;
use crate::parallel::Workers;
use crate::runner::{Request, Runner, Scratch};
use crate::source::{Id, IdType, Label, Origin, Shape, name_of_bid_unit};

pub(crate) const AUCTION: &str = "auction";
const MAX_EFFORT: &str = "max_effort";

struct Record<'a> {
    row: usize,
    message: &'a [u8],
    max_effort: u64,
}

pub(crate) fn run(
    batches: &[RecordBatch],
    job: &Job,
    workers: &mut Workers,
) -> Result<Output, Error> {
    let shape = Shape {
        auction_id: IdType::Text,
        labels: Label::ALL.map(|label| (label != Label::Page).then_some(IdType::Text)),
        has_house: true,
    };
    let records = records(batches)?;
    let blocks = workers.blocks(&records);
    let findings = workers.map(&blocks, |scratch: &mut Scratch, block, stop| {
        let mut runner = Runner::new(job, shape, scratch, stop);
        let (mut view, mut ads) = (AuctionView::default(), Vec::new());
        for record in *block {
            if runner.should_stop() {
                break;
            }
            let request = read(record, &mut view, &mut ads);
            let origin = Decoded { row: record.row, view: &view };
            let page = view.page.as_deref().map_or(PageKey::Id(""), PageKey::Own);
            match request {
                Ok(rules) => {
                    let max_effort = record.max_effort;
                    runner.run(Request { ads: &mut ads, page, rules, max_effort }, &origin);
                }
                Err(refusal) => runner.findings.note(Kind::RefusedAuction, &origin, None, refusal),
            }
        }
        runner.findings
    })?;
    Ok(Findings::output(shape, findings))
}

fn records(batches: &[RecordBatch]) -> Result<Vec<Record<'_>>, Error> {
    let mut records = Vec::new();
    for batch in batches {
        let messages = batch[AUCTION].as_binary_opt::<i64>().ok_or(Error::Column(AUCTION))?;
        let limits =
            batch.column_by_name(MAX_EFFORT).and_then(AsArray::as_primitive_opt::<UInt64Type>);
        let limits = limits.ok_or(Error::Column(MAX_EFFORT))?.values();
        for (at, &max_effort) in limits.iter().enumerate() {
            records.push(Record { row: records.len(), message: messages.value(at), max_effort });
        }
    }
    Ok(records)
}

/// Decodes a record into `view`, and copies its ads for the runner, which changes them.
fn read<'a>(
    record: &Record<'a>,
    view: &mut AuctionView<'a>,
    ads: &mut Vec<Ad<'a>>,
) -> Result<Rules, Refusal> {
    view.clear();
    view.merge(record.message)
        .map_err(|_| Refusal::invalid(AUCTION, "is no serialized Auction"))?;
    Auction::check_size(view.id, view.ad_count)?;
    ads.clone_from(&view.ads);
    view.rules()
}

struct Decoded<'a> {
    row: usize,
    view: &'a AuctionView<'a>,
}

impl Origin for Decoded<'_> {
    fn auction_id(&self) -> Id<'_> {
        Id::Text(self.view.id)
    }

    fn row(&self, _: usize) -> usize {
        self.row
    }

    fn label(&self, label: Label, ad: usize) -> Id<'_> {
        let ad = &self.view.ads[ad];
        Id::Text(match label {
            Label::Ad => ad.id,
            Label::Advertiser => ad.advertiser_id,
            Label::Product => ad.product_id,
            Label::Page => "",
            Label::BidUnit => name_of_bid_unit(ad.bid_unit),
            Label::Format => ad.format,
            Label::Group => ad.group_id,
        })
    }
}
