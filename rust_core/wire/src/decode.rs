//! Requests, decoded straight into the auction library's types.
//!
//! This is written by hand for two things that prost cannot do: it borrows ids from the request
//! instead of allocating each, and it stops storing repeated fields at their limits, so that a small
//! message cannot expand. It accepts all that the standard parsers do: any field order, unknown
//! fields, packed or unpacked numbers, and messages sent in several parts.

use std::borrow::Cow;

use doublewide_auction::limits::{MAX_ADS, MAX_FORMATS, MAX_SQUARES};
use doublewide_auction::{Ad, BidUnit, DoubleModel, FormatSpec, PageSpec, Pricing, Refusal, Rules};

use crate::reader::{BYTES, FIXED64, Malformed, Reader, VARINT};
use crate::v1;

/// An `Auction` message that borrows from its bytes.
#[derive(Debug, Default)]
pub struct AuctionView<'a> {
    /// Echoed in the result.
    pub id: &'a str,
    /// Still serialized, so that a page which a batch repeats is decoded once.
    pub page: Option<Cow<'a, [u8]>>,
    /// The ads, up to their limit.
    pub ads: Vec<Ad<'a>>,
    /// How many ads the message holds.
    pub ad_count: usize,
    rules: Rules,
    pricing: i32,
}

impl<'a> AuctionView<'a> {
    /// Empties the view, but keeps its memory.
    pub fn clear(&mut self) {
        let mut ads = std::mem::take(&mut self.ads);
        ads.clear();
        *self = Self { ads, ..Self::default() };
    }

    /// Reads an `Auction` message, or one more part of it.
    ///
    /// # Errors
    /// If the bytes are broken.
    pub fn merge(&mut self, message: &'a [u8]) -> Result<(), Malformed> {
        let mut reader = Reader(message);
        while let Some(field) = reader.field()? {
            match field {
                (1, BYTES) => self.id = reader.text()?,
                (2, BYTES) => merge_page(&mut self.page, reader.bytes()?)?,
                (3, BYTES) => loop {
                    self.push_ad(reader.bytes()?, reader.0)?;
                    if !reader.take(3, BYTES) {
                        break;
                    }
                },
                (4, VARINT) => self.rules.reserve_micros = reader.int64()?,
                (5, VARINT) => self.pricing = reader.enumeration()?,
                (6, VARINT) => self.rules.skip_invalid_ads = reader.flag()?,
                (7, VARINT) => self.rules.explain = reader.flag()?,
                (8, VARINT) => self.rules.price_increment_micros = reader.int64()?,
                (9, VARINT) => self.rules.max_ads_per_advertiser = Some(reader.uint32()?),
                (10, VARINT) => self.rules.max_ads_per_group = Some(reader.uint32()?),
                (11, VARINT) => self.rules.ignore_own_ads = reader.flag()?,
                (12, VARINT) => self.rules.max_effort = reader.int64()?.cast_unsigned(),
                (13, VARINT) => self.rules.best_effort = reader.flag()?,
                _ => reader.skip(field)?,
            }
        }
        Ok(())
    }

    #[inline]
    fn push_ad(&mut self, message: &'a [u8], rest: &[u8]) -> Result<(), Malformed> {
        self.ad_count += 1;
        if self.ad_count <= MAX_ADS {
            let index = self.ads.len();
            if index == self.ads.capacity() {
                // Counting is quicker than growing step by step, and wastes no memory.
                let later =
                    Reader(rest).messages(3).take(MAX_ADS - self.ad_count).map_while(Result::ok);
                self.ads.reserve(1 + later.count());
            }
            // In place: moving an ad that was just written piecemeal stalls the processor.
            self.ads.push(Ad::default());
            decode_ad(message, &mut self.ads[index])?;
        }
        Ok(())
    }

    /// The auction's settings.
    ///
    /// # Errors
    /// If the pricing rule is unknown.
    pub fn rules(&self) -> Result<Rules, Refusal> {
        let pricing = match v1::Pricing::try_from(self.pricing) {
            Ok(v1::Pricing::Unspecified | v1::Pricing::Gsp) => Pricing::Gsp,
            Ok(v1::Pricing::Vcg) => Pricing::Vcg,
            Ok(v1::Pricing::FirstPrice) => Pricing::FirstPrice,
            Ok(v1::Pricing::GspChosenWidths) => Pricing::GspChosenWidths,
            Err(_) => return Err(Refusal::unknown_value("pricing", self.pricing)),
        };
        Ok(Rules { pricing, ..self.rules })
    }
}

#[inline]
fn decode_ad<'a>(message: &'a [u8], ad: &mut Ad<'a>) -> Result<(), Malformed> {
    let mut reader = Reader(message);
    // Every encoder starts this way, and straight-line code reads it faster than the loop below.
    if reader.take(1, BYTES) {
        ad.id = reader.text()?;
    }
    if reader.take(2, VARINT) {
        ad.bid_micros = reader.int64()?;
    }
    if reader.take(3, FIXED64) {
        ad.ad_factor = Some(reader.double()?);
    }
    if reader.take(4, VARINT) {
        ad.width = reader.uint32()?;
    }
    while let Some(field) = reader.field()? {
        match field {
            (1, BYTES) => ad.id = reader.text()?,
            (2, VARINT) => ad.bid_micros = reader.int64()?,
            (3, FIXED64) => ad.ad_factor = Some(reader.double()?),
            (4, VARINT) => ad.width = reader.uint32()?,
            (5, BYTES) => ad.advertiser_id = reader.text()?,
            (6, BYTES) => ad.product_id = reader.text()?,
            (7, VARINT) => ad.reserve_micros = reader.int64()?,
            (8, VARINT) => ad.bid_unit = bid_unit(reader.enumeration()?),
            (9, FIXED64) => ad.conversion_rate = Some(reader.double()?),
            (10, BYTES) => ad.format = reader.text()?,
            (11, BYTES) => ad.group_id = reader.text()?,
            (12, FIXED64) => ad.boost = Some(reader.double()?),
            (13, VARINT) => ad.house = reader.flag()?,
            _ => reader.skip(field)?,
        }
    }
    Ok(())
}

fn bid_unit(value: i32) -> BidUnit {
    match v1::BidUnit::try_from(value) {
        Ok(v1::BidUnit::Unspecified | v1::BidUnit::Click) => BidUnit::Click,
        Ok(v1::BidUnit::Conversion) => BidUnit::Conversion,
        Ok(v1::BidUnit::ThousandViews) => BidUnit::ThousandViews,
        Err(_) => BidUnit::Unknown(value),
    }
}

/// The parts of a message merge by concatenation, provided that each is whole.
pub(crate) fn merge_page<'a>(
    page: &mut Option<Cow<'a, [u8]>>,
    part: &'a [u8],
) -> Result<(), Malformed> {
    let Some(page) = page else {
        *page = Some(part.into());
        return Ok(());
    };
    if let Cow::Borrowed(first_part) = page {
        decode_page(first_part)?;
    }
    decode_page(part)?;
    page.to_mut().extend(part);
    Ok(())
}

/// Reads a `Page` message. Squares, intervals and formats are kept up to one past their limits,
/// which is enough to get the page refused.
///
/// # Errors
/// If the bytes are broken.
pub fn decode_page(message: &[u8]) -> Result<PageSpec, Malformed> {
    let mut page = PageSpec::default();
    let mut reader = Reader(message);
    while let Some(field) = reader.field()? {
        match field {
            (1, VARINT) => page.columns = reader.uint32()?,
            (2, VARINT) => push_capped(&mut page.available_squares, reader.uint32()?),
            (2, BYTES) => {
                let mut packed = Reader(reader.bytes()?);
                page.available_squares.reserve(packed.0.len().min(MAX_SQUARES));
                while !packed.0.is_empty() {
                    push_capped(&mut page.available_squares, packed.uint32()?);
                }
            }
            (3, BYTES) => push_capped(&mut page.intervals, decode_interval(reader.bytes()?)?),
            (4, FIXED64) => page.single_multipliers.push(reader.double()?),
            (4, BYTES) => unpack_doubles(reader.bytes()?, &mut page.single_multipliers)?,
            (5, FIXED64) => page.double_multipliers.push(reader.double()?),
            (5, BYTES) => unpack_doubles(reader.bytes()?, &mut page.double_multipliers)?,
            (6, VARINT) => page.double_model = double_model(reader.enumeration()?),
            (7, BYTES) => {
                let format = decode_format(reader.bytes()?)?;
                if page.formats.len() <= MAX_FORMATS {
                    page.formats.push(format);
                }
            }
            (8, VARINT) => page.max_ads = Some(reader.uint32()?),
            (9, VARINT) => page.max_ads_per_row = Some(reader.uint32()?),
            (10, VARINT) => page.min_gap = reader.uint32()?,
            (11, FIXED64) => page.square_costs_micros.push(reader.double()?),
            (11, BYTES) => unpack_doubles(reader.bytes()?, &mut page.square_costs_micros)?,
            _ => reader.skip(field)?,
        }
    }
    Ok(page)
}

fn decode_format(message: &[u8]) -> Result<FormatSpec, Malformed> {
    let mut format = FormatSpec::default();
    let mut reader = Reader(message);
    while let Some(field) = reader.field()? {
        match field {
            (1, BYTES) => reader.text()?.clone_into(&mut format.name),
            (2, VARINT) => format.width = reader.uint32()?,
            (3, FIXED64) => format.multipliers.push(reader.double()?),
            (3, BYTES) => unpack_doubles(reader.bytes()?, &mut format.multipliers)?,
            _ => reader.skip(field)?,
        }
    }
    Ok(format)
}

fn decode_interval(message: &[u8]) -> Result<(u32, u32), Malformed> {
    let (mut first, mut last) = (0, 0);
    let mut reader = Reader(message);
    while let Some(field) = reader.field()? {
        match field {
            (1, VARINT) => first = reader.uint32()?,
            (2, VARINT) => last = reader.uint32()?,
            _ => reader.skip(field)?,
        }
    }
    Ok((first, last))
}

fn double_model(value: i32) -> DoubleModel {
    match v1::DoubleModel::try_from(value) {
        Ok(v1::DoubleModel::Unspecified) => DoubleModel::Explicit,
        Ok(v1::DoubleModel::SameAsSingle) => DoubleModel::SameAsSingle,
        Ok(v1::DoubleModel::SumOfSquares) => DoubleModel::SumOfSquares,
        Err(_) => DoubleModel::Unknown(value),
    }
}

fn push_capped<T>(list: &mut Vec<T>, item: T) {
    if list.len() <= MAX_SQUARES {
        list.push(item);
    }
}

fn unpack_doubles(packed: &[u8], list: &mut Vec<f64>) -> Result<(), Malformed> {
    let (doubles, []) = packed.as_chunks() else { return Err(Malformed::Truncated) };
    list.extend(doubles.iter().copied().map(f64::from_le_bytes));
    Ok(())
}
