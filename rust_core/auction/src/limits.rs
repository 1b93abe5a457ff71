//! The stated limits. They keep every amount exact in an `f64` and every sum far from overflow.

/// Ads in one auction.
pub const MAX_ADS: usize = 100_000;
/// Available squares on one page.
pub const MAX_SQUARES: usize = 1_000;
/// Formats that one page lists, besides singles and doubles.
pub const MAX_FORMATS: usize = 30;
/// Bytes in any id.
pub const MAX_ID_BYTES: usize = 256;
/// A bid, a reserve or a price increment.
pub const MAX_MICROS: i64 = 10_000_000_000_000;
/// An ad factor or a multiplier.
pub const MAX_FACTOR: f64 = 1e6;
/// Search effort per auction, unless the operator sets it. A unit is roughly a nanosecond's work.
pub const DEFAULT_MAX_EFFORT: u64 = 1_000_000_000;
