//! What the threads find, and the tables that it becomes.

mod columns;
mod ledgers;
mod measures;

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use doublewide_auction::{Ad, Outcome, Refusal};

use crate::source::{Id, IdType, Label, Origin, Shape};
use columns::{Ids, batch};
use ledgers::Ledgers;
pub(crate) use measures::{Measures, Sale};

/// The results for a table. Ids are `LargeUtf8`, `Int64` or `UInt64`, after the input's.
#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    /// The baseline's shown ads: `auction_id`, `ad_id`, `square`, `width`, `price_micros` and
    /// `click_rate`. Then those of `advertiser_id`, `product_id`, `page_id`, `bid_unit`, `format`,
    /// `group_id` and `house` that the input has.
    pub placements: RecordBatch,
    /// `kind`, `auction_id`, `ad_id`, `row`, `field` and `message`. Where no one ad is to blame,
    /// `ad_id` is null and `row` is the auction's first.
    pub problems: RecordBatch,
    /// For each auction that the baseline accepts, a row for it and one for each alternative.
    /// From an alternative that refuses the auction onwards, they are NaN.
    pub measures: RecordBatch,
    /// Sums by `advertiser_id` and `scenario`, over the auctions that every scenario accepts.
    /// Empty unless the job has alternatives.
    pub advertisers: RecordBatch,
    /// Likewise by `page_id`, `scenario`, `columns` and `square`. The squares under one ad share
    /// its revenue equally.
    pub squares: RecordBatch,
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

/// The results for a block of auctions.
pub(crate) struct Findings {
    placements: Placements,
    problems: Problems,
    measures: [Vec<f64>; Measures::NAMES.len()],
    pub ledgers: Ledgers,
}

impl Findings {
    pub fn new(shape: Shape) -> Self {
        Self {
            placements: Placements::new(shape),
            problems: Problems::new(shape),
            measures: Default::default(),
            ledgers: Ledgers::default(),
        }
    }

    /// Records the baseline's placements. Their ids are copied now, while they are in the cache.
    pub fn show(&mut self, origin: &impl Origin, ads: &[Ad], outcome: &Outcome) {
        let (columns, shown) = (&mut self.placements, &outcome.placements);
        let auction_id = origin.auction_id();
        for _ in shown {
            columns.auction_id.push(auction_id);
        }
        columns.square.extend(shown.iter().map(|ad| i64::from(ad.square)));
        columns.width.extend(shown.iter().map(|ad| i64::from(ad.width)));
        columns.price_micros.extend(shown.iter().map(|ad| ad.price_micros));
        columns.click_rate.extend(shown.iter().map(|ad| ad.click_rate));
        for (label, ids) in &mut columns.labels {
            // The ad has its own id at hand, which saves finding its row.
            let is_at_hand = *label == Label::Ad && ids.is_text();
            for ad in shown.iter().map(|placed| placed.ad_index) {
                ids.push(if is_at_hand { Id::Text(ads[ad].id) } else { origin.label(*label, ad) });
            }
        }
        if let Some(house) = &mut columns.house {
            house.extend(shown.iter().map(|ad| ads[ad.ad_index].house));
        }
    }

    pub fn measure(&mut self, measures: Measures) {
        self.measures.iter_mut().zip(measures.0).for_each(|(column, value)| column.push(value));
    }

    /// Records a problem of one ad, or else of the whole auction.
    pub fn note(&mut self, kind: Kind, origin: &impl Origin, ad: Option<usize>, cause: Refusal) {
        self.problems.auction_id.push(origin.auction_id());
        self.problems.ad_id.push(ad.map_or(Id::UNSET, |ad| origin.label(Label::Ad, ad)));
        self.problems.rest.push((kind, origin.row(ad.unwrap_or(0)), cause));
    }

    pub fn output(shape: Shape, blocks: Vec<Self>) -> Output {
        let all = blocks.into_iter().reduce(Self::followed_by).unwrap_or_else(|| Self::new(shape));
        let measures = all.measures.map(|column| Arc::new(Float64Array::from(column)) as ArrayRef);
        Output {
            placements: all.placements.finish(),
            problems: all.problems.finish(),
            measures: batch(Measures::NAMES.into_iter().zip(measures)),
            advertisers: all.ledgers.advertisers(),
            squares: all.ledgers.squares(),
        }
    }

    fn followed_by(mut self, next: Self) -> Self {
        self.placements.append(next.placements);
        self.problems.append(next.problems);
        self.measures.iter_mut().zip(next.measures).for_each(|(column, more)| column.extend(more));
        self.ledgers.append(next.ledgers);
        self
    }
}

struct Placements {
    auction_id: Ids,
    square: Vec<i64>,
    width: Vec<i64>,
    price_micros: Vec<i64>,
    click_rate: Vec<f64>,
    /// Those that the input has. The ad's id is always the first.
    labels: Vec<(Label, Ids)>,
    house: Option<Vec<bool>>,
}

impl Placements {
    fn new(shape: Shape) -> Self {
        let labels = Label::ALL.into_iter().zip(shape.labels);
        Self {
            auction_id: Ids::new(shape.auction_id),
            square: Vec::new(),
            width: Vec::new(),
            price_micros: Vec::new(),
            click_rate: Vec::new(),
            labels: labels.filter_map(|(label, ids)| Some((label, Ids::new(ids?)))).collect(),
            house: shape.has_house.then(Vec::new),
        }
    }

    fn append(&mut self, next: Self) {
        self.auction_id.append(&next.auction_id);
        self.square.extend(next.square);
        self.width.extend(next.width);
        self.price_micros.extend(next.price_micros);
        self.click_rate.extend(next.click_rate);
        self.labels.iter_mut().zip(&next.labels).for_each(|((_, ids), (_, more))| ids.append(more));
        if let Some(house) = &mut self.house {
            house.extend(next.house.into_iter().flatten());
        }
    }

    fn finish(self) -> RecordBatch {
        let integers = |values| Arc::new(Int64Array::from(values)) as ArrayRef;
        let mut labels = self.labels.into_iter().map(|(label, ids)| (label.name(), ids.finish()));
        let mut columns = vec![("auction_id", self.auction_id.finish())];
        columns.extend(labels.next());
        columns.extend([
            ("square", integers(self.square)),
            ("width", integers(self.width)),
            ("price_micros", integers(self.price_micros)),
            ("click_rate", Arc::new(Float64Array::from(self.click_rate))),
        ]);
        columns.extend(labels);
        if let Some(house) = self.house {
            columns.push(("house", Arc::new(BooleanArray::from(house))));
        }
        batch(columns)
    }
}

struct Problems {
    auction_id: Ids,
    ad_id: Ids,
    /// Each one's kind, row and cause.
    rest: Vec<(Kind, usize, Refusal)>,
}

impl Problems {
    fn new(shape: Shape) -> Self {
        let ad_id = Ids::new(shape.labels[Label::Ad as usize].unwrap_or(IdType::Text));
        Self { auction_id: Ids::new(shape.auction_id), ad_id, rest: Vec::new() }
    }

    fn append(&mut self, next: Self) {
        self.auction_id.append(&next.auction_id);
        self.ad_id.append(&next.ad_id);
        self.rest.extend(next.rest);
    }

    fn finish(self) -> RecordBatch {
        let text = |of: fn(&(Kind, usize, Refusal)) -> &str| -> ArrayRef {
            Arc::new(StringArray::from_iter_values(self.rest.iter().map(of)))
        };
        let rows = self.rest.iter().map(|&(_, row, _)| i64::try_from(row).unwrap_or(-1));
        batch([
            ("kind", text(|(kind, ..)| kind.name())),
            ("auction_id", self.auction_id.finish()),
            ("ad_id", self.ad_id.finish()),
            ("row", Arc::new(Int64Array::from_iter_values(rows))),
            ("field", text(|(.., cause)| &cause.field)),
            ("message", text(|(.., cause)| &cause.message)),
        ])
    }
}
