//! What the server calls: raw requests in, raw replies out, and a way to stop the work.

use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use doublewide_auction::{Code, Refusal};
use doublewide_wire::Settings;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{detached, guarded, raise};

/// Decoding cannot be stopped, so only this much is tried on an event loop: about 1,500 ads.
const QUICK_BYTES: usize = 64 << 10;
/// A pass over a large table cannot be stopped either, so it is declined beforehand.
const QUICK_EFFORT: u64 = 200_000;
const QUICK_TIME: Duration = Duration::from_micros(300);

#[pyclass(frozen, module = "doublewide._native")]
pub(crate) struct Stop {
    is_cancelled: AtomicBool,
    deadline: Option<Instant>,
}

#[pymethods]
impl Stop {
    #[new]
    #[pyo3(signature = (seconds=None))]
    fn new(seconds: Option<f64>) -> Self {
        // A deadline too far off to represent is none.
        let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok());
        Self::after(time)
    }

    fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }
}

impl Stop {
    fn after(time: Option<Duration>) -> Self {
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        Self { is_cancelled: AtomicBool::new(false), deadline }
    }

    fn is_due(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

#[pyclass(frozen, get_all, module = "doublewide._native")]
pub(crate) struct Reply {
    data: Py<PyBytes>,
    auctions: usize,
    refusals: (usize, usize, usize),
}

impl Reply {
    fn new(py: Python<'_>, reply: &doublewide_wire::Reply) -> Self {
        let count = |code| reply.refusals.iter().filter(|&&refused| refused == code).count();
        Self {
            data: PyBytes::new(py, &reply.bytes).unbind(),
            auctions: reply.auctions,
            refusals: [Code::InvalidArgument, Code::LimitExceeded, Code::Internal]
                .map(count)
                .into(),
        }
    }
}

#[pyclass(frozen, module = "doublewide._native")]
pub(crate) struct Engine {
    max_effort: u64,
    max_request_bytes: usize,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(max_effort: u64, max_request_bytes: usize) -> Self {
        Self { max_effort, max_request_bytes }
    }

    fn answer(&self, py: Python<'_>, data: &[u8], batch: bool, stop: &Stop) -> PyResult<Reply> {
        Ok(Reply::new(py, &detached(py, || self.run(data, batch, stop, u64::MAX))?))
    }

    fn answer_if_quick(&self, py: Python<'_>, data: &[u8], batch: bool) -> PyResult<Option<Reply>> {
        if data.len() > QUICK_BYTES {
            return Ok(None);
        }
        match guarded(|| self.run(data, batch, &Stop::after(Some(QUICK_TIME)), QUICK_EFFORT)) {
            Ok(reply) => Ok(Some(Reply::new(py, &reply))),
            Err(refusal) if refusal.code == Code::Stopped => Ok(None),
            Err(refusal) => Err(raise(refusal)),
        }
    }
}

impl Engine {
    fn run(
        &self,
        data: &[u8],
        batch: bool,
        stop: &Stop,
        stop_after: u64,
    ) -> Result<doublewide_wire::Reply, Refusal> {
        let settings = Settings {
            max_effort: self.max_effort,
            max_request_bytes: self.max_request_bytes,
            stop_after,
            should_stop: &|| stop.is_due(),
        };
        if batch {
            // A server spreads its load over worker processes, not over threads of one call.
            doublewide_wire::answer_batch(data, &settings, NonZero::new(1))
        } else {
            doublewide_wire::answer_one(data, &settings)
        }
    }
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Engine>()?;
    module.add_class::<Reply>()?;
    module.add_class::<Stop>()
}
