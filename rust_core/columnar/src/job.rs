//! What is the same for every auction of a table.

use doublewide_auction::{Ad, Auction, Effort, Page, PageSpec, Refusal, Rules, Solver};
use foldhash::HashMap;

/// The pages and the rules.
pub struct Job {
    /// Where ads may stand.
    pub pages: Pages,
    /// Gives the placements and the problems.
    pub baseline: Scenario,
    /// Give measures only, on the auctions and ads that the baseline accepts.
    pub alternatives: Vec<Scenario>,
    /// The limit on search, per auction and scenario.
    pub max_effort: u64,
}

/// One way to run an auction.
#[derive(Clone, Copy, Debug)]
pub struct Scenario {
    /// Reserve, pricing and options.
    pub rules: Rules,
    /// If false, the ads of width 2 are left out.
    pub double_wide: bool,
}

/// How an auction gets its page.
pub enum Pages {
    /// One page for all, whatever their `page_id`.
    Same(Box<RatedPage>),
    /// By `page_id`.
    Named(HashMap<String, RatedPage>),
}

/// A page, with the highest multiplier that it gives an ad of each width.
pub struct RatedPage {
    pub(crate) page: Page,
    best_single: f64,
    best_double: f64,
}

impl RatedPage {
    /// Checks a page.
    ///
    /// # Errors
    /// If the page is malformed or too large.
    pub fn new(spec: &PageSpec) -> Result<Self, Refusal> {
        let page = Page::new(spec)?;
        // The top of the page shows the scale of the ad factors even when it is closed to ads.
        // Its multipliers are then unchecked, so they count only up to 1.
        let top = spec.single_multipliers.iter().copied().fold(0.0, f64::max).min(1.0);
        // Alone, an ad takes the best available place.
        let best = |width| {
            let ads = [Ad { id: "-", bid_micros: 1, ad_factor: Some(1.0), width, ..Ad::default() }];
            let auction = Auction { page: &page, ads: &ads, rules: Rules::default() };
            let mut solver = Solver::default();
            let outcome = solver.run(&auction, Effort::default()).ok();
            let shown = outcome.and_then(|outcome| outcome.placements.first());
            shown.map_or(top, |ad| ad.click_rate.max(top))
        };
        Ok(Self { best_single: best(1), best_double: best(2), page })
    }

    /// The engine takes any scale of click rates, but in a log one above 1 is a sign of bad data.
    #[inline]
    pub(crate) fn check_click_rate(&self, ad: &Ad) -> Result<(), Refusal> {
        const ROUNDING: f64 = 1e-9;
        let factor = ad.ad_factor.unwrap_or_default();
        let rate = factor * if ad.width == 2 { self.best_double } else { self.best_single };
        if rate > 1.0 + ROUNDING {
            let message =
                format_args!("{factor} gives {rate:.2} clicks per impression on the best square");
            return Err(Refusal::invalid("ad_factor", message));
        }
        Ok(())
    }
}
