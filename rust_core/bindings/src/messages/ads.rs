//! Typed ads, written straight to the wire.
//!
//! An auction has hundreds of ads, and most fields of most ads hold their defaults. Such a field
//! costs one comparison of pointers.

use doublewide_wire::v1;
use prost::encoding::{self, WireType};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyTuple};

use super::{Fields, Item, enum_value};
use crate::slots::Slots;

/// The number of `Auction.ads`.
const ADS: u32 = 3;

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Int64,
    Width,
    OptionalDouble,
    Bool,
    BidUnit,
}

/// The fields of the `Ad` message, which are numbered from 1 in this order.
const FIELDS: [(&str, Kind); 13] = [
    ("id", Kind::Text),
    ("bid_micros", Kind::Int64),
    ("ad_factor", Kind::OptionalDouble),
    ("width", Kind::Width),
    ("advertiser_id", Kind::Text),
    ("product_id", Kind::Text),
    ("reserve_micros", Kind::Int64),
    ("bid_unit", Kind::BidUnit),
    ("conversion_rate", Kind::OptionalDouble),
    ("format", Kind::Text),
    ("group_id", Kind::Text),
    ("boost", Kind::OptionalDouble),
    ("house", Kind::Bool),
];

/// Appends `ads` to a serialized `Auction`.
pub(super) fn write_ads(ads: &Bound<'_, PyTuple>, out: &mut Vec<u8>) -> PyResult<()> {
    static WRITER: PyOnceLock<Writer> = PyOnceLock::new();
    let writer = WRITER.get_or_try_init(ads.py(), || Writer::new(ads.py()))?;
    let mut message = Vec::with_capacity(256);
    // In a pass of its own, the processor fetches many ads from memory at once.
    let given: Vec<u32> =
        ads.iter_borrowed().map(|ad| writer.slots.unusual(&ad, &writer.unset)).collect();
    for (index, (ad, given)) in ads.iter_borrowed().zip(given).enumerate() {
        message.clear();
        writer.write(&Fields { object: &ad, path: &Item("ads", index) }, given, &mut message)?;
        write_bytes(ADS, &message, out);
    }
    Ok(())
}

struct Writer {
    slots: Slots<{ FIELDS.len() }>,
    /// For each field, the value that is left off the wire.
    unset: Vec<Py<PyAny>>,
}

impl Writer {
    fn new(py: Python<'_>) -> PyResult<Self> {
        let slots = Slots::find(py, "Ad", FIELDS.map(|(name, _)| name))?;
        let blank = slots.class(py).call1(("", 0, py.None()))?;
        let unset = FIELDS.iter().map(|&(name, kind)| match kind {
            // The class's default is 1 but the wire's is 0.
            Kind::Width => Ok(0_u32.into_pyobject(py)?.into_any().unbind()),
            _ => blank.getattr(name).map(Bound::unbind),
        });
        Ok(Self { slots, unset: unset.collect::<PyResult<_>>()? })
    }

    /// Writes the fields that have a bit in `given`.
    fn write(&self, ad: &Fields<'_, '_>, mut given: u32, out: &mut Vec<u8>) -> PyResult<()> {
        while given != 0 {
            let bit = given.trailing_zeros();
            given &= given - 1;
            let field = bit as usize;
            let (name, kind) = FIELDS[field];
            let name = || PyString::intern(ad.object.py(), name);
            let value = match self.slots.get(ad.object, field) {
                Some(value) => value,
                None => ad.attribute(&name())?,
            };
            write_field(bit + 1, kind, &value, out)
                .map_err(|error| ad.misfit(&name(), &value, &error))?;
        }
        Ok(())
    }
}

#[inline]
fn write_field(
    number: u32,
    kind: Kind,
    value: &Bound<'_, PyAny>,
    out: &mut Vec<u8>,
) -> PyResult<()> {
    match kind {
        Kind::Text => write_bytes(number, value.extract::<&str>()?.as_bytes(), out),
        Kind::Int64 => write_whole(number, value.extract::<i64>()?.cast_unsigned(), out),
        Kind::Width => write_whole(number, value.extract::<u32>()?.into(), out),
        Kind::Bool => write_whole(number, value.extract::<bool>()?.into(), out),
        Kind::OptionalDouble if value.is_none() => {}
        Kind::OptionalDouble => {
            write_key(number, WireType::SixtyFourBit, out);
            out.extend_from_slice(&value.extract::<f64>()?.to_le_bytes());
        }
        Kind::BidUnit => {
            let unit = enum_value("BID_UNIT", value.extract()?, v1::BidUnit::from_str_name)?;
            encoding::int32::encode(number, &unit, out);
        }
    }
    Ok(())
}

#[inline]
pub(crate) fn write_bytes(number: u32, bytes: &[u8], out: &mut Vec<u8>) {
    write_key(number, WireType::LengthDelimited, out);
    write_varint(bytes.len() as u64, out);
    out.extend_from_slice(bytes);
}

#[inline]
fn write_whole(number: u32, value: u64, out: &mut Vec<u8>) {
    write_key(number, WireType::Varint, out);
    write_varint(value, out);
}

#[inline]
fn write_key(number: u32, wire_type: WireType, out: &mut Vec<u8>) {
    write_varint((number << 3 | wire_type as u32).into(), out);
}

/// prost's own is slower: it copies each byte as a slice.
#[inline]
fn write_varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value.to_le_bytes()[0] | 0x80);
        value >>= 7;
    }
    out.push(value.to_le_bytes()[0]);
}
