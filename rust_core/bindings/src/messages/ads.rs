//! Typed ads as the engine's own, with their ids borrowed from Python's strings.
//!
//! An auction has hundreds of ads, and most fields of most ads hold their defaults. Such a field
//! costs one comparison of pointers.

use std::{array, slice};

use doublewide_auction::{Ad, BidUnit};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyString;

use super::{Fields, Item, misfit};
use crate::slots::Slots;

const COUNT: usize = 13;
/// In the order in which [`HeldAds::read`] takes them.
const FIELDS: [&str; COUNT] = [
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
        static CLASS: PyOnceLock<(Slots<COUNT>, [Py<PyAny>; COUNT])> = PyOnceLock::new();
        let py = auction.py();
        let (slots, defaults) = CLASS.get_or_try_init(py, || {
            let slots = Slots::find(py, "Ad", FIELDS)?;
            let blank = slots.class(py).call1(("", 0, py.None()))?;
            let default = |field| slots.get(&blank, field).expect("`__init__` fills every slot");
            let defaults = array::from_fn(|field| default(field).unbind());
            PyResult::Ok((slots, defaults))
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
        // Filled in place: moving an ad that was just written piecemeal stalls the processor.
        let mut ads = vec![Ad { width: 1, ..Ad::default() }; self.given.len()];
        for (index, (ad, &given)) in ads.iter_mut().zip(&self.given).enumerate() {
            let mut next = NextField { values: &mut values, given, index, field: 0 };
            next.take(|value| ad.id = value)?;
            next.take(|value| ad.bid_micros = value)?;
            next.take(|value| ad.ad_factor = value)?;
            next.take(|value| ad.width = value)?;
            next.take(|value| ad.advertiser_id = value)?;
            next.take(|value| ad.product_id = value)?;
            next.take(|value| ad.reserve_micros = value)?;
            next.take(|Unit(unit)| ad.bid_unit = unit)?;
            next.take(|value| ad.conversion_rate = value)?;
            next.take(|value| ad.format = value)?;
            next.take(|value| ad.group_id = value)?;
            next.take(|value| ad.boost = value)?;
            next.take(|value| ad.house = value)?;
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
    /// Calls `set` unless the field has its default.
    #[inline]
    fn take<T: FromPyObject<'a, 'py>>(&mut self, set: impl FnOnce(T)) -> PyResult<()> {
        if self.given >> self.field & 1 == 1 {
            let value = self.values.next().expect("each bit has a value");
            match value.extract() {
                Ok(extracted) => set(extracted),
                Err(error) => return Err(unfit(self.index, self.field, value, &error.into())),
            }
        }
        self.field += 1;
        Ok(())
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
