//! Refusals as Python exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use doublewide_auction::{Code, Refusal};
use pyo3::prelude::*;

pyo3::import_exception!(doublewide._errors, AuctionError);

pub(crate) fn raise(refusal: Refusal) -> PyErr {
    let code = match refusal.code {
        Code::InvalidArgument => "invalid_argument",
        Code::LimitExceeded => "limit_exceeded",
        // Only a server stops work, and it answers with a status instead.
        Code::Internal | Code::Stopped => "internal",
    };
    AuctionError::new_err((code, refusal.field, refusal.message))
}

/// The solver catches its own panics. This catches any around it, which would otherwise reach
/// Python as a `BaseException`: grpcio does not handle those, and the caller would hang.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(Refusal::internal()))
}

/// Runs `work` with the GIL released.
pub(crate) fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Refusal> + Send,
) -> PyResult<T> {
    py.detach(|| guarded(work)).map_err(raise)
}
