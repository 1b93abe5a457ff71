//! Lays out and prices single and double-wide ads on a product grid, exactly.
//!
//! The method is that of Gu, Pál and Ryan, *Auction for Double-Wide Ads*; `docs/auction-rules.md`
//! defines the results and lists the departures from the paper. An auction goes one way:
//!
//! | Step | Module | Cost for `N` ads and `T` available squares |
//! | --- | --- | --- |
//! | Check the page and the ads | `page`, `entries` | `O(N + T log T)` |
//! | Select the best ads of each width | `ranking` | `O(N + T log T)` |
//! | Find the best layout | `layout` | `O(T²)`, or a search if ads share products |
//! | Price it | `pricing` | `O(T²)` in all, or per shown ad if ads share a bidder |
//! | Say why the others lost | `losses` | a few layouts, on request |
//!
//! A *slot* is an available square, counted from 0. A *score* is a bid per click times the ad
//! factor, so an ad adds its score times its slot's multiplier to the layout's *value*.
//!
//! ```
//! use doublewide_auction::{Ad, Auction, Effort, Page, PageSpec, Rules, Solver};
//!
//! let page = Page::new(&PageSpec {
//!     intervals: vec![(1, 2)],
//!     single_multipliers: vec![1.0, 0.5],
//!     double_multipliers: vec![1.0],
//!     ..PageSpec::default()
//! })?;
//! let ad = |id, bid_micros, width| {
//!     Ad { id, bid_micros, width, ad_factor: Some(0.1), ..Ad::default() }
//! };
//! let ads = [ad("wide", 10_000_000, 2), ad("a", 4_000_000, 1), ad("b", 2_000_000, 1)];
//! let auction = Auction { page: &page, ads: &ads, rules: Rules::default() };
//!
//! let mut solver = Solver::default();
//! let outcome = solver.run(&auction, Effort::default())?;
//! // The double-wide ad pays for the two singles that it displaces.
//! assert_eq!(outcome.placements[0].price_micros, 5_000_000);
//! # Ok::<(), doublewide_auction::Refusal>(())
//! ```

mod ad;
mod auction;
mod effort;
mod entries;
mod interner;
mod landscape;
mod layout;
pub mod limits;
mod losses;
mod market;
mod money;
mod outcome;
mod page;
mod precision;
mod pricing;
mod ranking;
mod refusal;
mod solver;
mod value;
mod width;

pub use ad::{Ad, BidUnit};
pub use auction::{Auction, Pricing, Rules};
pub use effort::Effort;
pub use landscape::BidStep;
pub use outcome::{Loss, LossReason, Outcome, Placement, PriceCause, Shortfall};
pub use page::{DoubleModel, FormatSpec, Page, PageSpec};
pub use refusal::{Code, Refusal};
pub use solver::{Checked, Solver};
