//! What the Python import calls. It takes the same path through the wire crate as the server.

use std::num::NonZero;

use doublewide_auction::Effort;
use doublewide_auction::limits::DEFAULT_MAX_EFFORT;
use doublewide_wire::{DEFAULT_MAX_REQUEST_BYTES, Settings};
use prost::Message;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::detached;
use crate::messages::{HeldAds, encode_auction, without_ads};
use crate::results::result_object;

/// Answer a serialized `RunAuctionsRequest` with a serialized `RunAuctionsResponse`.
///
/// The GIL is released meanwhile. A refused auction is an error in its own result; broken bytes or
/// a batch past a limit raise `AuctionError`. A large batch uses up to `threads` threads, by
/// default one for each core.
#[pyfunction]
#[pyo3(signature = (
    data, *, threads=None, max_effort=DEFAULT_MAX_EFFORT, max_request_bytes=DEFAULT_MAX_REQUEST_BYTES
))]
pub(crate) fn run_batch_bytes(
    py: Python<'_>,
    data: &[u8],
    threads: Option<i64>,
    max_effort: u64,
    max_request_bytes: usize,
) -> PyResult<Vec<u8>> {
    let threads = threads.map(thread_count).transpose()?;
    detached(py, || {
        let settings = Settings { max_effort, max_request_bytes, ..Settings::default() };
        doublewide_wire::answer_batch(data, &settings, threads).map(|reply| reply.bytes)
    })
}

pub(crate) fn thread_count(threads: i64) -> PyResult<NonZero<usize>> {
    let count = usize::try_from(threads).ok().and_then(NonZero::new);
    count.ok_or_else(|| PyValueError::new_err(format!("threads must be at least 1, got {threads}")))
}

#[pyfunction]
pub(crate) fn run_auction<'py>(
    auction: &Bound<'py, PyAny>,
    max_effort: u64,
) -> PyResult<Bound<'py, PyAny>> {
    let message = without_ads(auction)?.encode_to_vec();
    let held = HeldAds::of(auction)?;
    let ads = held.read()?;
    let result = detached(auction.py(), || {
        doublewide_wire::run_with_ads(&message, ads, Effort::new(max_effort))
    })?;
    result_object(auction.py(), &result, Some(auction))
}

#[pyfunction]
pub(crate) fn bid_landscape(
    auction: &Bound<'_, PyAny>,
    ad_id: &str,
    max_effort: u64,
) -> PyResult<Vec<(i64, u32, f64)>> {
    let message = encode_auction(auction)?;
    let steps = detached(auction.py(), || {
        doublewide_wire::bid_landscape(&message, ad_id, Effort::new(max_effort))
    })?;
    Ok(steps.iter().map(|step| (step.min_bid_micros, step.square, step.click_rate)).collect())
}
