//! The typed columns of one slice of the table, and the reading of a row as an ad.

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrowPrimitiveType, Float64Array, Int64Array, PrimitiveArray, RecordBatch,
};
use doublewide_auction::{Ad, BidUnit, Refusal};

use crate::Error;
use crate::ids::{Id, IdColumn};

/// Where a row is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub slice: usize,
    pub row: usize,
}

/// Room to write an ad's three ids, where they are integers.
pub(crate) type Digits = [itoa::Buffer; 3];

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

    /// Reads a row. The engine judges the values; refused here is only what an `Ad` cannot hold.
    #[inline]
    pub fn ad<'b>(&self, row: usize, digits: &'b mut Digits) -> Result<Ad<'b>, Refusal>
    where
        'a: 'b,
    {
        if let Some(fault) = self.fault(row) {
            return Err(fault);
        }
        let width = self.width.and_then(|column| value(column, row)).unwrap_or(1);
        let [id, advertiser_id, product_id] = digits;
        Ok(Ad {
            id: self.ad_id.get(row).text(id),
            bid_micros: value(self.bid_micros, row)
                .ok_or_else(|| Refusal::invalid("bid_micros", "is required"))?,
            ad_factor: value(self.ad_factor, row),
            width: u32::try_from(width).map_err(|_| {
                Refusal::invalid("width", format_args!("must be 1 or 2, got {width}"))
            })?,
            advertiser_id: self.advertiser_id.get(row).text(advertiser_id),
            product_id: self.product_id.get(row).text(product_id),
            reserve_micros: self.reserve_micros.and_then(|column| value(column, row)).unwrap_or(0),
            bid_unit: match self.bid_unit.get(row) {
                Id::Text("" | "click") => BidUnit::Click,
                Id::Text("conversion") => BidUnit::Conversion,
                Id::Text("thousand_views") => BidUnit::ThousandViews,
                _ => return Err(Refusal::invalid("bid_unit", "is no bid unit")),
            },
            conversion_rate: self.conversion_rate.and_then(|column| value(column, row)),
        })
    }

    /// What the table's reader found wrong with a row.
    #[inline]
    pub fn fault(&self, row: usize) -> Option<Refusal> {
        match self.fault.get(row) {
            Id::Text(fault) if !fault.is_empty() => {
                let (field, cause) = fault.split_once(": ").unwrap_or(("", fault));
                Some(Refusal::invalid(field, cause))
            }
            _ => None,
        }
    }
}

fn numbers<'a, T: ArrowPrimitiveType>(
    slice: &'a RecordBatch,
    name: &'static str,
) -> Result<Option<&'a PrimitiveArray<T>>, Error> {
    let typed = |column: &'a _| AsArray::as_primitive_opt(column).ok_or(Error::Column(name));
    slice.column_by_name(name).map(typed).transpose()
}

#[inline]
fn value<T: ArrowPrimitiveType>(column: &PrimitiveArray<T>, row: usize) -> Option<T::Native> {
    column.is_valid(row).then(|| column.value(row))
}
