//! The best layout for given scores.
//!
//! # The idea
//!
//! Once it is settled which places hold ads, the rest is sorting: within a format, the best ad takes
//! the highest multiplier. So visit each format's places from the highest multiplier down, and
//! decide for each whether to take it. The `k`-th place taken goes to the `k`-th best ad.
//!
//! Take three squares with multipliers 0.8, 1 and 0.8, a `min_gap` of 1, and singles that score 4
//! and 3. The walk visits square 2, then 1, then 3:
//!
//! ```text
//! square 2? --take: 4 × 1----> its gap rules out 1 and 3                       4.0
//!    | pass
//! square 1? --take: 4 × 0.8--> square 3? --take: 3 × 0.8-->                    5.6  best
//!    | pass                       | pass: the ad would move to square 2
//! square 3? take: the ad would move to square 1
//! ```
//!
//! A layout is a path, and the best is the longest. Walks that have placed as many ads of each
//! format, and have ruled out the same places, go on alike. Merging them makes a small graph.
//!
//! # The parts
//!
//! | Question | Module |
//! | --- | --- |
//! | What does the page allow? | `page::places`, and as a walk `route` and `walk` |
//! | Which ads exclude each other? | `exclusions`, and along a walk `search::bidding` |
//! | How is the best layout found? | `search`, by the first of these that applies |
//!
//! 1. **One pass**, if no ad excludes another: over the page's `graph`, which `plans` keeps, or on
//!    the paper's page over its `table`.
//! 2. **Branching** on the ads that such a pass shows together though they may not.
//! 3. **A linear relaxation** and a sweep of the walks that its bound leaves, if branching stalls
//!    or the graph would be too large. That happens on long, flat or noisy pages.
//!
//! All three are exact. Only `greedy` is not.

mod arranger;
mod graph;
mod greedy;
mod paths;
mod plans;
mod problem;
mod route;
mod search;
mod set;
mod table;
mod walk;

pub(crate) use plans::{Ground, Plans};
pub(crate) use problem::{Layout, Line, Offer, Offers, Placed, Problem, total_cost, total_value};
pub(crate) use route::FormatSet;
pub(crate) use search::Search;
