//! Typed ads as the engine's own, with their ids borrowed from Python's strings.
//!
//! An auction has hundreds of ads, and most fields of most ads hold their defaults. Such a field
//! costs one comparison of pointers.

use std::slice;

use doublewide_auction::{Ad, BidUnit};
use doublewide_wire::v1;
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyString;

use super::{Fields, Item, misfit};
use crate::slots::Slots;

/// In the order in which [`HeldAds::read`] takes them.
const FIELDS: [&str; 13] = [
    "id",
    "bid_micros",
    "ad_factor",
    "width",
    "advertiser_id",
    "product_id",
    "reserve_micros",
    "bid_unit",
    "conversion_rate",
    "format",
    "group_id",
    "boost",
    "house",
];

/// The values of an auction's ads. Holding them keeps each id alive while the GIL is released.
pub(crate) struct HeldAds<'py> {
    /// For each ad, a bit for each field that is in `values`. The others have their defaults.
    given: Vec<u32>,
    values: Vec<Bound<'py, PyAny>>,
}

impl<'py> HeldAds<'py> {
    pub(crate) fn of(auction: &Bound<'py, PyAny>) -> PyResult<Self> {
        static CLASS: PyOnceLock<(Slots<{ FIELDS.len() }>, Vec<Py<PyAny>>)> = PyOnceLock::new();
        let py = auction.py();
        let (slots, defaults) = CLASS.get_or_try_init(py, || {
            let slots = Slots::find(py, "Ad", FIELDS)?;
            let blank = slots.class(py).call1(("", 0, py.None()))?;
            let defaults = FIELDS.iter().map(|name| blank.getattr(name).map(Bound::unbind));
            PyResult::Ok((slots, defaults.collect::<PyResult<_>>()?))
        })?;
        let ads = Fields { object: auction, path: &"" }.tuple(intern!(py, "ads"))?;
        // In a pass of its own, the processor fetches many ads from memory at once.
        let given: Vec<u32> = ads.iter_borrowed().map(|ad| slots.unusual(&ad, defaults)).collect();
        let mut values = Vec::with_capacity(4 * given.len());
        for (index, (ad, mut left)) in ads.iter_borrowed().zip(given.iter().copied()).enumerate() {
            while left != 0 {
                let field = left.trailing_zeros() as usize;
                left &= left - 1;
                values.push(match slots.get(&ad, field) {
                    Some(value) => value,
                    None => Fields { object: &ad, path: &Item("ads", index) }
                        .attribute(&PyString::intern(py, FIELDS[field]))?,
                });
            }
        }
        Ok(Self { given, values })
    }

    pub(crate) fn read(&self) -> PyResult<Vec<Ad<'_>>> {
        let mut values = self.values.iter();
        let mut ads = Vec::with_capacity(self.given.len());
        for (index, &given) in self.given.iter().enumerate() {
            let mut next = NextField { values: &mut values, given, index, field: 0 };
            ads.push(Ad {
                id: next.or("")?,
                bid_micros: next.or(0)?,
                ad_factor: next.or(None)?,
                width: next.or(1)?,
                advertiser_id: next.or("")?,
                product_id: next.or("")?,
                reserve_micros: next.or(0)?,
                bid_unit: next.or(Unit(BidUnit::Click))?.0,
                conversion_rate: next.or(None)?,
                format: next.or("")?,
                group_id: next.or("")?,
                boost: next.or(None)?,
                house: next.or(false)?,
            });
        }
        Ok(ads)
    }
}

/// Takes one ad's fields in turn.
struct NextField<'i, 'a, 'py> {
    values: &'i mut slice::Iter<'a, Bound<'py, PyAny>>,
    given: u32,
    index: usize,
    field: usize,
}

impl<'a, 'py> NextField<'_, 'a, 'py> {
    #[inline]
    fn or<T: FromPyObject<'a, 'py>>(&mut self, default: T) -> PyResult<T> {
        let field = self.field;
        self.field += 1;
        if self.given & 1 << field == 0 {
            return Ok(default);
        }
        let value = self.values.next().expect("each bit has a value");
        let index = self.index;
        value.extract::<T>().map_err(|error| unfit(index, field, value, &error.into()))
    }
}

#[cold]
fn unfit(index: usize, field: usize, value: &Bound<'_, PyAny>, error: &PyErr) -> PyErr {
    misfit(&format!("{}{}", Item("ads", index), FIELDS[field]), value, error)
}

struct Unit(BidUnit);

impl FromPyObject<'_, '_> for Unit {
    type Error = PyErr;

    fn extract(name: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match name.extract()? {
            "click" => Ok(Self(BidUnit::Click)),
            "conversion" => Ok(Self(BidUnit::Conversion)),
            "thousand_views" => Ok(Self(BidUnit::ThousandViews)),
            _ => Err(PyValueError::new_err("unknown value")),
        }
    }
}

pub(super) fn ad_message(ad: &Ad<'_>) -> v1::Ad {
    v1::Ad {
        id: ad.id.into(),
        bid_micros: ad.bid_micros,
        ad_factor: ad.ad_factor,
        width: ad.width,
        advertiser_id: ad.advertiser_id.into(),
        product_id: ad.product_id.into(),
        reserve_micros: ad.reserve_micros,
        bid_unit: match ad.bid_unit {
            // Left off the wire, as other clients leave it.
            BidUnit::Click => v1::BidUnit::Unspecified.into(),
            BidUnit::Conversion => v1::BidUnit::Conversion.into(),
            BidUnit::ThousandViews => v1::BidUnit::ThousandViews.into(),
            BidUnit::Unknown(number) => number,
        },
        conversion_rate: ad.conversion_rate,
        format: ad.format.into(),
        group_id: ad.group_id.into(),
        boost: ad.boost,
        house: ad.house,
    }
}
