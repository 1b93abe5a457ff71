//! The typed columns of one slice of the table, and the reading of its rows as ads.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrowPrimitiveType, Float64Array, Int64Array, PrimitiveArray, RecordBatch,
};
use doublewide_auction::{Ad, BidUnit, Refusal};

use crate::Error;
use crate::ids::{Digits, IdColumn};

/// Where a row is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub slice: usize,
    pub row: usize,
}

pub(crate) struct Rows<'a> {
    /// The index of its first row in the whole table.
    pub offset: usize,
    pub len: usize,
    pub auction_id: IdColumn<'a>,
    pub ad_id: IdColumn<'a>,
    pub advertiser_id: IdColumn<'a>,
    pub product_id: IdColumn<'a>,
    pub page_id: IdColumn<'a>,
    pub bid_unit: IdColumn<'a>,
    fault: IdColumn<'a>,
    bid_micros: &'a Int64Array,
    ad_factor: &'a Float64Array,
    width: Option<&'a Int64Array>,
    reserve_micros: Option<&'a Int64Array>,
    conversion_rate: Option<&'a Float64Array>,
}

impl<'a> Rows<'a> {
    pub fn of(slices: &'a [RecordBatch]) -> Result<Vec<Self>, Error> {
        let mut end = 0;
        let each = slices.iter().map(|slice| {
            end += slice.num_rows();
            Self::new(slice, end - slice.num_rows())
        });
        each.collect()
    }

    fn new(slice: &'a RecordBatch, offset: usize) -> Result<Self, Error> {
        let ids = |name| match slice.column_by_name(name) {
            Some(column) => IdColumn::new(column).ok_or(Error::Column(name)),
            None if ["auction_id", "ad_id"].contains(&name) => Err(Error::Column(name)),
            None => Ok(IdColumn::ABSENT),
        };
        Ok(Self {
            offset,
            len: slice.num_rows(),
            auction_id: ids("auction_id")?,
            ad_id: ids("ad_id")?,
            advertiser_id: ids("advertiser_id")?,
            product_id: ids("product_id")?,
            page_id: ids("page_id")?,
            bid_unit: ids("bid_unit")?,
            fault: ids("fault")?,
            bid_micros: numbers(slice, "bid_micros")?.ok_or(Error::Column("bid_micros"))?,
            ad_factor: numbers(slice, "ad_factor")?.ok_or(Error::Column("ad_factor"))?,
            width: numbers(slice, "width")?,
            reserve_micros: numbers(slice, "reserve_micros")?,
            conversion_rate: numbers(slice, "conversion_rate")?,
        })
    }

    /// Appends the rows to `ads`, a column at a time, which is far quicker than a row at a time.
    ///
    /// A row that an `Ad` cannot hold becomes one that the engine finds invalid. `unreadable` then
    /// tells the true cause.
    pub fn read(&self, rows: Range<usize>, ads: &mut Vec<Ad<'a>>, digits: &mut Digits<'a>) {
        let (first, before) = (rows.start, ads.len());
        ads.resize_with(before + rows.len(), Ad::default);
        let ads = &mut ads[before..];

        label(ads, first, &self.ad_id, digits, |ad, id| ad.id = id);
        label(ads, first, &self.advertiser_id, digits, |ad, id| ad.advertiser_id = id);
        label(ads, first, &self.product_id, digits, |ad, id| ad.product_id = id);
        label(ads, first, &self.bid_unit, digits, |ad, name| ad.bid_unit = bid_unit(name));
        label(ads, first, &self.fault, digits, |ad, fault| {
            if !fault.is_empty() {
                ad.id = "";
            }
        });

        fill(ads, first, Some(self.bid_micros), |ad, bid| ad.bid_micros = bid.unwrap_or(-1));
        fill(ads, first, Some(self.ad_factor), |ad, factor| ad.ad_factor = factor);
        fill(ads, first, self.width, |ad, width| {
            ad.width = width.map_or(1, |width| width.try_into().unwrap_or(u32::MAX));
        });
        fill(ads, first, self.reserve_micros, |ad, least| ad.reserve_micros = least.unwrap_or(0));
        fill(ads, first, self.conversion_rate, |ad, rate| ad.conversion_rate = rate);
    }

    /// Why an `Ad` cannot hold a row, if it cannot.
    pub fn unreadable(&self, row: usize) -> Option<Refusal> {
        if let Some(fault) = self.fault.get(row).name() {
            let (field, cause) = fault.split_once(": ").unwrap_or(("", fault));
            return Some(Refusal::invalid(field, cause));
        }
        if self.bid_micros.is_null(row) {
            return Some(Refusal::invalid("bid_micros", "is required"));
        }
        let width = self.width.filter(|widths| widths.is_valid(row))?.value(row);
        let refusal = || Refusal::invalid("width", format_args!("must be 1 or 2, got {width}"));
        u32::try_from(width).is_err().then(refusal)
    }
}

fn bid_unit(name: &str) -> BidUnit {
    match name {
        "" | "click" => BidUnit::Click,
        "conversion" => BidUnit::Conversion,
        "thousand_views" => BidUnit::ThousandViews,
        _ => BidUnit::Unknown(-1),
    }
}

fn numbers<'a, T: ArrowPrimitiveType>(
    slice: &'a RecordBatch,
    name: &'static str,
) -> Result<Option<&'a PrimitiveArray<T>>, Error> {
    let typed = |column: &'a _| AsArray::as_primitive_opt(column).ok_or(Error::Column(name));
    slice.column_by_name(name).map(typed).transpose()
}

/// Gives each ad its text in `column`, starting at the row `first`.
#[inline]
fn label<'a>(
    ads: &mut [Ad<'a>],
    first: usize,
    column: &IdColumn<'a>,
    digits: &mut Digits<'a>,
    set: impl Fn(&mut Ad<'a>, &'a str),
) {
    if column.is_present() {
        let rows = first..first + ads.len();
        column.for_each(rows, |row, id| set(&mut ads[row - first], digits.text(id)));
    }
}

/// Gives each ad its number in `column`, starting at the row `first`.
#[inline]
fn fill<T: ArrowPrimitiveType>(
    ads: &mut [Ad],
    first: usize,
    column: Option<&PrimitiveArray<T>>,
    set: impl Fn(&mut Ad, Option<T::Native>),
) {
    let Some(column) = column else { return };
    let pairs = ads.iter_mut().zip(&column.values()[first..]);
    if column.null_count() == 0 {
        pairs.for_each(|(ad, &value)| set(ad, Some(value)));
    } else {
        for (row, (ad, &value)) in (first..).zip(pairs) {
            set(ad, column.is_valid(row).then_some(value));
        }
    }
}
