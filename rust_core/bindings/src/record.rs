//! The recorder, for the server, and the reading of its frames, for the audit and for replay.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use doublewide_auction::{Code, Refusal};
use doublewide_record::{Caller, FORMAT_VERSION, Fault, Rpc, Settings};
use pyo3::exceptions::{PyEOFError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyBytes;

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("RECORD_FORMAT_VERSION", FORMAT_VERSION)?;
    module.add_class::<Recorder>()?;
    module.add_function(wrap_pyfunction!(decompress_frame, module)?)
}

#[pyclass(frozen, module = "doublewide._native")]
pub(crate) struct Recorder(Arc<doublewide_record::Recorder>);

impl Recorder {
    /// For threads that never take the GIL.
    pub(crate) fn shared(&self) -> Arc<doublewide_record::Recorder> {
        Arc::clone(&self.0)
    }
}

#[pymethods]
impl Recorder {
    #[new]
    #[pyo3(signature = (directory, *, share, max_bytes, max_effort, writers))]
    fn new(
        directory: PathBuf,
        share: f64,
        max_bytes: u64,
        max_effort: u64,
        writers: NonZero<u64>,
    ) -> PyResult<Self> {
        let settings = Settings { directory, share, max_bytes, writers, max_effort };
        Ok(Self(Arc::new(doublewide_record::Recorder::start(&settings)?)))
    }

    fn record(
        &self,
        method: &str,
        metadata: Option<&Bound<'_, PyAny>>,
        request: &[u8],
        answer: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let rpc = match method {
            "RunAuction" => Rpc::RunAuction,
            "RunAuctions" => Rpc::RunAuctions,
            "StreamAuctions" => Rpc::StreamAuctions,
            _ => return Err(PyValueError::new_err(format!("no RPC is named {method}"))),
        };
        let caller = metadata.map(caller).transpose()?.unwrap_or_default();
        match answer.cast::<PyBytes>() {
            Ok(reply) => self.0.record(rpc, &caller, request, Ok(reply.as_bytes())),
            Err(_) => self.0.record(rpc, &caller, request, Err(&refusal(answer)?)),
        }
        Ok(())
    }

    fn report(&self) -> (u64, u64, Option<String>) {
        let report = self.0.report();
        (report.recorded, report.dropped, report.cause)
    }

    fn close(&self, py: Python<'_>, seconds: f64) {
        let patience = Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
        py.detach(|| self.0.close(patience));
    }
}

fn caller(metadata: &Bound<'_, PyAny>) -> PyResult<Caller> {
    // Binary headers, whose values are bytes, hold neither id.
    let headers: Vec<(PyBackedStr, PyBackedStr)> =
        metadata.try_iter()?.filter_map(|pair| pair.ok()?.extract().ok()).collect();
    let header = |name: &str| headers.iter().find(|(key, _)| *key == *name);
    Ok(Caller::from_headers(|name| header(name).map(|(_, value)| value.as_bytes())))
}

/// Reads an `AuctionError`.
fn refusal(error: &Bound<'_, PyAny>) -> PyResult<Refusal> {
    let text = |name| error.getattr(name)?.extract::<String>();
    let code = match text("code")?.as_str() {
        "invalid_argument" => Code::InvalidArgument,
        "limit_exceeded" => Code::LimitExceeded,
        _ => Code::Internal,
    };
    Ok(Refusal { code, field: text("field")?, message: text("message")? })
}

#[pyfunction]
fn decompress_frame(py: Python<'_>, data: &[u8], start: usize) -> PyResult<(Vec<u8>, usize)> {
    match py.detach(|| doublewide_record::decompress(data.get(start..).unwrap_or_default())) {
        Ok((content, length)) => Ok((content, start + length)),
        Err(Fault::CutShort) => Err(PyEOFError::new_err("the data ends within a frame")),
        Err(Fault::Broken(cause)) => Err(PyValueError::new_err(cause)),
    }
}
