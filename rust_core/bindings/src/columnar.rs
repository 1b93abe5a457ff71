//! What `doublewide.replay` calls. Tables cross by Arrow's C interface, without a copy.

use std::fmt::Display;
use std::num::NonZero;
use std::thread::available_parallelism;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use doublewide_auction::{Pricing, Rules};
use doublewide_columnar::{Job, Pages, RatedPage, Scenario, Workers};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyCapsule, PyDict};

use crate::errors::{detached, raise};
use crate::in_process::thread_count;

/// `doublewide.replay._running.job.Job`.
#[derive(FromPyObject)]
pub(crate) struct JobFields<'py> {
    pages: Bound<'py, PyAny>,
    scenarios: Vec<ScenarioFields>,
    price_increment_micros: i64,
    skip_invalid_ads: bool,
    max_effort: u64,
}

#[derive(FromPyObject)]
struct ScenarioFields {
    pricing: PyBackedStr,
    reserve_micros: i64,
    double_wide: bool,
}

#[pyfunction]
pub(crate) fn run_columns<'py>(
    rows: &Bound<'py, PyAny>,
    job: JobFields,
    threads: Option<i64>,
) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
    let py = rows.py();
    let job = job.into_job()?;
    let threads = match threads {
        Some(threads) => thread_count(threads)?,
        None => available_parallelism().unwrap_or(NonZero::<usize>::MIN),
    };
    let reader = import(rows)?;
    let schema = reader.schema();
    let batches = reader.collect::<Result<Vec<_>, _>>().map_err(value_error)?;

    // Python runs its signal handlers only when asked, and a table can take minutes.
    let mut interruption = None;
    let output = detached(py, || {
        let mut is_interrupted = || {
            interruption = Python::attach(|py| py.check_signals().err());
            interruption.is_some()
        };
        let mut workers = Workers::new(threads, &mut is_interrupted);
        Ok(doublewide_columnar::run(schema, &batches, &job, &mut workers))
    })?;
    let output = output.map_err(|error| interruption.unwrap_or_else(|| value_error(error)))?;
    Ok((export(py, output.placements)?, export(py, output.measures)?, export(py, output.problems)?))
}

impl JobFields<'_> {
    fn into_job(self) -> PyResult<Job> {
        let scenarios = self.scenarios.iter().map(|scenario| {
            let rules = Rules {
                reserve_micros: scenario.reserve_micros,
                pricing: pricing(&scenario.pricing)?,
                price_increment_micros: self.price_increment_micros,
                skip_invalid_ads: self.skip_invalid_ads,
                ..Rules::default()
            };
            Ok(Scenario { rules, double_wide: scenario.double_wide })
        });
        let scenarios = scenarios.collect::<PyResult<Vec<_>>>()?;
        let (&baseline, others) = scenarios.split_first().ok_or(value_error("no scenario"))?;
        let pages = match self.pages.cast::<PyDict>() {
            Ok(named) => {
                let each = named.iter().map(|(name, bytes)| Ok((name.extract()?, page(&bytes)?)));
                Pages::Named(each.collect::<PyResult<_>>()?)
            }
            Err(_) => Pages::Same(Box::new(page(&self.pages)?)),
        };
        Ok(Job { pages, baseline, alternatives: others.to_vec(), max_effort: self.max_effort })
    }
}

fn page(serialized: &Bound<'_, PyAny>) -> PyResult<RatedPage> {
    let spec = doublewide_wire::decode_page(serialized.extract()?);
    let spec = spec.map_err(|_| value_error("the bytes are no page"))?;
    RatedPage::new(&spec).map_err(raise)
}

fn pricing(name: &str) -> PyResult<Pricing> {
    match name {
        "gsp" => Ok(Pricing::Gsp),
        "vcg" => Ok(Pricing::Vcg),
        "first_price" => Ok(Pricing::FirstPrice),
        "gsp_chosen_widths" => Ok(Pricing::GspChosenWidths),
        _ => Err(value_error(format_args!("unknown pricing {name:?}"))),
    }
}

#[expect(unsafe_code, reason = "Arrow's C interface hands over a raw pointer")]
fn import(table: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: a capsule of this name holds an `ArrowArrayStream`, and lives until this returns.
    // `from_raw` moves the stream out and leaves a released one for the capsule to drop.
    unsafe { RecordBatchStreamReader::from_raw(stream.cast().as_ptr()) }.map_err(value_error)
}

fn export(py: Python<'_>, batch: RecordBatch) -> PyResult<Bound<'_, PyCapsule>> {
    let schema = batch.schema();
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}

fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}
