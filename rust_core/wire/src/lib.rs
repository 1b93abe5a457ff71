//! Protobuf bytes in, auctions run, protobuf bytes out.
//!
//! A refused auction in a batch is an error in its own result. An `Err` refuses the whole request:
//! its bytes are broken, it is past a limit, or the caller stopped it.

mod batch;
mod decode;
mod encode;
mod reader;
mod runner;
mod writer;

/// The messages of `doublewide.v1`.
#[expect(missing_docs, clippy::pedantic, reason = "generated")]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/doublewide.v1.rs"));
}

pub use batch::{MAX_BATCH_AUCTIONS, answer_batch};
pub use decode::{AuctionView, decode_page};
pub use encode::refusal as refusal_result;
pub use reader::{Malformed, occurrences};
pub use runner::{
    DEFAULT_MAX_REQUEST_BYTES, Reply, Settings, answer_one, bid_landscape, run_with_ads,
};
pub use writer::{OpenField, append_ads};
