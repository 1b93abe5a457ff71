//! The part of `doublewide serve` that is written in Rust.
//!
//! A [`Service`] is what a worker does with a request once it has the bytes: admit it, run it,
//! count it, record it, and say what went wrong. Both transports call it, so they agree.
//!
//! ```text
//! grpcio (Python) ──────────────────────────┐
//!                                           ├──> Service ──> doublewide_wire
//! native::Server ──┬── gRPC ────────────────┤       │
//!                  └── Connect ──> json ────┘       └──> Counters, read by the supervisor
//! ```

pub mod counters;
mod json;
pub mod native;
mod service;
mod status;

pub use service::{Call, Limits, Method, Patience, Place, Service};
pub use status::{Code, Status};
