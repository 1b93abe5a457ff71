//! `doublewide._native`: conversion, releasing the GIL, and errors. `_native.pyi` documents it.

mod columnar;
mod errors;
mod in_process;
mod messages;
mod serving;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::columnar::run_columns;
    #[pymodule_export]
    use crate::errors::StoppedError;
    #[pymodule_export]
    use crate::in_process::{bid_landscape, run_auction, run_batch_bytes};
    #[pymodule_export]
    use crate::messages::{encode_auction, encode_page};
    #[pymodule_export]
    use crate::serving::{Engine, Reply, Stop};

    #[pymodule_export]
    const DEFAULT_MAX_EFFORT: u64 = doublewide_auction::limits::DEFAULT_MAX_EFFORT;
    #[pymodule_export]
    const DEFAULT_MAX_REQUEST_BYTES: usize = doublewide_wire::DEFAULT_MAX_REQUEST_BYTES;
    #[pymodule_export]
    const MAX_BATCH_AUCTIONS: usize = doublewide_wire::MAX_BATCH_AUCTIONS;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
