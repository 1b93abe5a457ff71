//! What the threads find, and the three tables that it becomes.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use doublewide_auction::{Ad, Outcome, Page, Placement, Refusal};

use crate::ids::{Id, IdColumn};
use crate::rows::{Place, Rows};

/// The results for a table. Ids are `LargeUtf8`, `Int64` or `UInt64`, after the input's.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    /// The baseline's shown ads: `auction_id`, `ad_id`, `square`, `width`, `price_micros` and
    /// `click_rate`, then the input's other ids and its `bid_unit`.
    pub placements: RecordBatch,
    /// For each auction that the baseline accepts, a row for it and one for each alternative.
    /// From an alternative that refuses the auction onwards, they are NaN.
    pub measures: RecordBatch,
    /// `kind`, `auction_id`, `ad_id`, `row`, `field` and `message`. Where no one row is to blame,
    /// `ad_id` is null and `row` is the auction's first.
    pub problems: RecordBatch,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    RefusedAuction,
    InvalidAd,
    ImpossibleClickRate,
    NotCompared,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::RefusedAuction => "refused_auction",
            Self::InvalidAd => "invalid_ad",
            Self::ImpossibleClickRate => "impossible_click_rate",
            Self::NotCompared => "not_compared",
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Subject {
    /// By its first row.
    Auction(Place),
    Ad(Place),
}

struct Problem {
    kind: Kind,
    place: Place,
    blames_ad: bool,
    cause: Refusal,
}

/// What one auction yields in one scenario, in the order of [`Measures::NAMES`].
#[derive(Clone, Copy)]
pub(crate) struct Measures([f64; Self::NAMES.len()]);

impl Measures {
    const NAMES: [&str; 7] = [
        "revenue_micros",
        "efficiency_micros",
        "clicks",
        "ads",
        "double_wide_ads",
        "filled_squares",
        "available_squares",
    ];
    pub const REFUSED: Self = Self([f64::NAN; Self::NAMES.len()]);

    #[expect(clippy::cast_precision_loss, reason = "a page has at most a thousand squares")]
    pub fn of(outcome: &Outcome, page: &Page) -> Self {
        let shown = &outcome.placements;
        let doubles = shown.iter().filter(|ad| ad.width == 2).count();
        Self([
            outcome.revenue_micros,
            outcome.efficiency_micros,
            shown.iter().map(|ad| ad.click_rate).sum(),
            shown.len() as f64,
            doubles as f64,
            (shown.len() + doubles) as f64,
            page.squares().len() as f64,
        ])
    }
}

/// The results for a block of auctions.
#[derive(Default)]
pub(crate) struct Findings {
    shown: Vec<(Place, Placement)>,
    /// Each auction's first row, and how many ads it shows.
    auctions: Vec<(Place, usize)>,
    /// The shown ads' ids end to end, and the length of each: copied while they are in the cache.
    shown_ids: (String, Vec<usize>),
    measures: Vec<Measures>,
    problems: Vec<Problem>,
}

impl Findings {
    /// Records the baseline's outcome. `places` are the rows of its `ads`.
    pub fn show(&mut self, outcome: &Outcome, ads: &[Ad], places: &[Place], page: &Page) {
        self.auctions.push((places[0], outcome.placements.len()));
        let (text, lengths) = &mut self.shown_ids;
        for id in outcome.placements.iter().map(|shown| ads[shown.ad_index].id) {
            text.push_str(id);
            lengths.push(id.len());
        }
        self.shown.extend(outcome.placements.iter().map(|ad| (places[ad.ad_index], *ad)));
        self.measure(Measures::of(outcome, page));
    }

    pub fn measure(&mut self, measures: Measures) {
        self.measures.push(measures);
    }

    pub fn note(&mut self, kind: Kind, subject: Subject, cause: Refusal) {
        let (Subject::Auction(place) | Subject::Ad(place)) = subject;
        let blames_ad = matches!(subject, Subject::Ad(_));
        self.problems.push(Problem { kind, place, blames_ad, cause });
    }
}

impl Output {
    pub(crate) fn new(table: &[Rows], blocks: &[Findings]) -> Self {
        let measures = |at: usize| {
            let each = blocks.iter().flat_map(|block| &block.measures);
            floats(each.map(|measures| measures.0[at]))
        };
        let named = Measures::NAMES.iter().enumerate().map(|(at, &name)| (name, measures(at)));
        Self {
            placements: placements(table, blocks),
            measures: batch(named),
            problems: problems(table, blocks),
        }
    }
}

type Pick<'a> = for<'b> fn(&'b Rows<'a>) -> &'b IdColumn<'a>;

fn placements<'a>(table: &[Rows<'a>], blocks: &[Findings]) -> RecordBatch {
    let shown = || blocks.iter().flat_map(|block| &block.shown);
    let ids = |pick| gather(table, pick, shown().map(|&(place, _)| Some(place)));
    let auction_ids = blocks.iter().flat_map(|block| &block.auctions).flat_map(|&(first, ads)| {
        std::iter::repeat_n(table[first.slice].auction_id.get(first.row), ads)
    });
    let mut columns = vec![
        ("auction_id", table[0].auction_id.collect(auction_ids)),
        (
            "ad_id",
            if table[0].ad_id.is_text() { shown_ids(blocks) } else { ids(|rows| &rows.ad_id) },
        ),
        ("square", integers(shown().map(|(_, ad)| ad.square.into()))),
        ("width", integers(shown().map(|(_, ad)| ad.width.into()))),
        ("price_micros", integers(shown().map(|(_, ad)| ad.price_micros))),
        ("click_rate", floats(shown().map(|(_, ad)| ad.click_rate))),
    ];
    let optional: [(_, Pick<'a>); 4] = [
        ("advertiser_id", |rows| &rows.advertiser_id),
        ("product_id", |rows| &rows.product_id),
        ("page_id", |rows| &rows.page_id),
        ("bid_unit", |rows| &rows.bid_unit),
    ];
    let present = optional.into_iter().filter(|(_, pick)| pick(&table[0]).is_present());
    columns.extend(present.map(|(name, pick)| (name, ids(pick))));
    batch(columns)
}

fn shown_ids(blocks: &[Findings]) -> ArrayRef {
    let bytes = blocks.iter().map(|block| block.shown_ids.0.len()).sum();
    let count = blocks.iter().map(|block| block.shown.len()).sum();
    let mut column = LargeStringBuilder::with_capacity(count, bytes);
    for (text, lengths) in blocks.iter().map(|block| &block.shown_ids) {
        let mut rest = text.as_str();
        for &length in lengths {
            let id;
            (id, rest) = rest.split_at(length);
            column.append_value(id);
        }
    }
    Arc::new(column.finish())
}

fn problems(table: &[Rows], blocks: &[Findings]) -> RecordBatch {
    let all = || blocks.iter().flat_map(|block| &block.problems);
    let text = |of: fn(&Problem) -> &str| -> ArrayRef {
        Arc::new(all().map(|problem| Some(of(problem))).collect::<StringArray>())
    };
    let row = |place: Place| i64::try_from(table[place.slice].offset + place.row).unwrap_or(-1);
    let auctions = all().map(|problem| Some(problem.place));
    let ads = all().map(|problem| problem.blames_ad.then_some(problem.place));
    batch([
        ("kind", text(|problem| problem.kind.name())),
        ("auction_id", gather(table, |rows| &rows.auction_id, auctions)),
        ("ad_id", gather(table, |rows| &rows.ad_id, ads)),
        ("row", integers(all().map(|problem| row(problem.place)))),
        ("field", text(|problem| &problem.cause.field)),
        ("message", text(|problem| &problem.cause.message)),
    ])
}

fn gather<'a>(
    table: &[Rows<'a>],
    pick: Pick<'a>,
    places: impl Iterator<Item = Option<Place>>,
) -> ArrayRef {
    let id = |place: Place| pick(&table[place.slice]).get(place.row);
    pick(&table[0]).collect(places.map(|place| place.map_or(Id::UNSET, id)))
}

fn integers(values: impl Iterator<Item = i64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(values))
}

fn floats(values: impl Iterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(values))
}

/// Every column is nullable, so that the schema does not depend on the rows.
fn batch(columns: impl IntoIterator<Item = (&'static str, ArrayRef)>) -> RecordBatch {
    let nullable = columns.into_iter().map(|(name, column)| (name, column, true));
    RecordBatch::try_from_iter_with_nullable(nullable).expect("the columns have one length")
}
