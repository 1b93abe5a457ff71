//! Decides whether `f64` can price an auction to the micro.
//!
//! A price is the difference between two layouts' values, divided by a difference in click rate.
//! So the rounding in a page's total is magnified for an ad with a small factor on a nearly flat
//! curve. Where that could reach [`RESOLUTION_MICROS`], the auction runs in wider arithmetic.

use crate::page::Page;

/// The most that rounding may move a price before it is rounded up.
pub(crate) const RESOLUTION_MICROS: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// The uncertainty of a layout's value in `f64`. Decimal inputs carry as much in any arithmetic.
    pub noise: f64,
    /// Layouts whose values are this close are equally good.
    pub tie: f64,
}

impl Precision {
    /// For layouts worth at most `top_value`, to tell apart bids of the ad whose score rises least
    /// with a micro.
    #[expect(clippy::cast_precision_loss, reason = "a page has at most 1,000 slots")]
    pub fn new(page: &Page, top_value: f64, least_score_per_micro: f64) -> Self {
        // Rounding errors add up like a random walk.
        let noise = top_value * f64::EPSILON * (2.0 + (page.slots() as f64).sqrt());
        let resolvable = RESOLUTION_MICROS * least_score_per_micro * page.smallest_step();
        let tie = if noise <= resolvable {
            noise
        } else {
            (resolvable / 16.0).max(noise * f64::EPSILON * 16.0)
        };
        Self { noise, tie }
    }

    pub fn needs_wide(self) -> bool {
        self.tie < self.noise
    }
}
