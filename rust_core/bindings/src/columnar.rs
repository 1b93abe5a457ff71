//! What `doublewide.replay` calls. Tables cross by Arrow's C interface, without a copy.

use std::collections::HashMap;
use std::fmt::Display;
use std::num::NonZero;
use std::thread::available_parallelism;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use doublewide_columnar::{Job, Output, Overrides, Pages, Scenario, Workers};
use doublewide_wire::{AuctionView, decode_page};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyCapsule};

use crate::errors::{detached, raise};
use crate::in_process::thread_count;

/// `doublewide.replay._running.job.EncodedScenario`.
#[derive(FromPyObject)]
pub(crate) struct ScenarioFields {
    pages: Option<PageFields>,
    rules: Vec<u8>,
    fields: Vec<String>,
    max_effort: Option<u64>,
    without: Vec<String>,
}

#[derive(FromPyObject)]
enum PageFields {
    Same(Vec<u8>),
    Named(HashMap<String, Vec<u8>>),
}

#[pyfunction]
pub(crate) fn run_columns<'py>(
    rows: &Bound<'py, PyAny>,
    job: Vec<ScenarioFields>,
    threads: Option<i64>,
) -> PyResult<Vec<Bound<'py, PyCapsule>>> {
    let py = rows.py();
    let mut scenarios = job.into_iter().map(ScenarioFields::into_scenario);
    let baseline = scenarios.next().ok_or_else(|| value_error("no scenario"))??;
    let job = Job { baseline, alternatives: scenarios.collect::<PyResult<_>>()? };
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
    let Output { placements, problems, measures, advertisers, squares } =
        output.map_err(|error| interruption.unwrap_or_else(|| value_error(error)))?;
    let tables = [placements, problems, measures, advertisers, squares];
    tables.into_iter().map(|table| export(py, table)).collect()
}

#[pyfunction]
pub(crate) fn impossible_click_rates(auction: &[u8]) -> Vec<(usize, String)> {
    let mut view = AuctionView::default();
    let page =
        view.merge(auction).and_then(|()| decode_page(view.page.as_deref().unwrap_or_default()));
    let found = page
        .ok()
        .and_then(|page| doublewide_columnar::impossible_click_rates(page, &view.ads).ok());
    found.into_iter().flatten().map(|(ad, cause)| (ad, cause.message)).collect()
}

#[pyfunction]
pub(crate) fn suspect_ids<'py>(
    ids: &Bound<'py, PyAny>,
    prefixes: Vec<String>,
) -> PyResult<Bound<'py, PyByteArray>> {
    let batch = import(ids)?.next().ok_or_else(|| value_error("no rows"))?.map_err(value_error)?;
    let marks = ids
        .py()
        .detach(move || doublewide_columnar::suspect_ids(batch.columns().first()?, &prefixes));
    Ok(PyByteArray::new(ids.py(), &marks.ok_or_else(|| value_error("expected text"))?))
}

#[pyfunction]
pub(crate) fn is_regular_csv(py: Python<'_>, text: &[u8], delimiter: u8, max_line: usize) -> bool {
    py.detach(|| doublewide_columnar::is_regular_csv(text, delimiter, max_line))
}

impl ScenarioFields {
    fn into_scenario(self) -> PyResult<Scenario> {
        let pages = match self.pages {
            None => Pages::Own,
            Some(PageFields::Same(page)) => Pages::Same(page),
            Some(PageFields::Named(pages)) => Pages::Named(pages.into_iter().collect()),
        };
        let overrides = Overrides::new(&self.rules, &self.fields).map_err(raise)?;
        Ok(Scenario { pages, overrides, max_effort: self.max_effort, without: self.without })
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
