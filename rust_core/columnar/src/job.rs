//! What is the same for every auction of a table: the scenarios to run it under.
//!
//! A scenario says only what it changes. A recorded auction keeps the rest of its own page and
//! rules, and an auction from rows of ads keeps the defaults.

use doublewide_auction::{Ad, PageSpec, Refusal, Rules};
use doublewide_wire::{AuctionView, decode_page};
use foldhash::HashMap;

/// The scenarios.
pub struct Job {
    /// Gives the placements and the problems.
    pub baseline: Scenario,
    /// Give measures and ledgers only, on the auctions and ads that the baseline accepts.
    pub alternatives: Vec<Scenario>,
}

impl Job {
    /// The baseline first.
    pub(crate) fn scenarios(&self) -> impl Iterator<Item = &Scenario> {
        std::iter::once(&self.baseline).chain(&self.alternatives)
    }
}

/// One way to run an auction.
#[derive(Default)]
pub struct Scenario {
    /// Where ads may stand.
    pub pages: Pages,
    /// The rules that it sets.
    pub overrides: Overrides,
    /// Replaces the operator's limit on work, and the auction's own.
    pub max_effort: Option<u64>,
    /// Formats whose ads an alternative leaves out. `single` and `double` are formats too.
    pub without: Vec<String>,
}

impl Scenario {
    /// What becomes of an auction's own rules, and of the operator's limit on work.
    pub(crate) fn rules(&self, mut rules: Rules, limit: u64) -> (Rules, u64) {
        self.overrides.rule_copiers.iter().for_each(|copy| copy(&mut rules, &self.overrides.rules));
        if let Some(limit) = self.max_effort {
            // The operator's limit binds only a search. Where the limit can refuse nothing, it is
            // meant as a budget of time, so it binds all work.
            rules.max_effort = if rules.best_effort { limit } else { 0 };
        }
        (rules, self.max_effort.unwrap_or(limit))
    }

    pub(crate) fn leaves_out(&self, ad: &Ad) -> bool {
        let format = match (ad.format, ad.width) {
            ("", 2) => "double",
            ("", _) => "single",
            (name, _) => name,
        };
        self.without.iter().any(|name| name == format)
    }
}

/// How an auction gets its page. Each is a serialized `Page`.
#[derive(Default)]
pub enum Pages {
    /// The one that it was recorded with.
    #[default]
    Own,
    /// One page for all.
    Same(Vec<u8>),
    /// By `page_id`.
    Named(HashMap<String, Vec<u8>>),
}

type Copier<T> = fn(&mut T, &T);

/// Rules that replace an auction's and its page's.
#[derive(Default)]
pub struct Overrides {
    rules: Rules,
    rule_copiers: Vec<Copier<Rules>>,
    page: PageSpec,
    page_copiers: Vec<Copier<PageSpec>>,
}

/// The function that copies the field called `$name`, if it is one of those listed.
macro_rules! copier {
    ($name:expr, $type:ty: $($field:ident),+) => {
        match $name {
            $(stringify!($field) => Some::<Copier<$type>>(|to, from| to.$field = from.$field),)+
            _ => None,
        }
    };
}

impl Overrides {
    /// Takes the named `fields` from a serialized `Auction` and its page. They are named apart, as
    /// in a protobuf field mask, because a message cannot tell a reserve of 0 from none.
    ///
    /// # Errors
    /// If the bytes are no such message, or a field is no rule.
    pub fn new(auction: &[u8], fields: &[String]) -> Result<Self, Refusal> {
        let broken = |_| Refusal::invalid("rules", "are no serialized Auction");
        let mut view = AuctionView::default();
        view.merge(auction).map_err(broken)?;
        let page = decode_page(view.page.as_deref().unwrap_or_default()).map_err(broken)?;
        let mut overrides = Self { rules: view.rules()?, page, ..Self::default() };
        for name in fields.iter().map(String::as_str) {
            let of_auction = copier!(name, Rules: reserve_micros, pricing, price_increment_micros,
                skip_invalid_ads, max_ads_per_advertiser, max_ads_per_group, ignore_own_ads,
                best_effort);
            let of_page = copier!(name, PageSpec: max_ads, max_ads_per_row, min_gap);
            if of_auction.is_none() && of_page.is_none() {
                return Err(Refusal::invalid(name, "is no rule that a scenario can set"));
            }
            overrides.rule_copiers.extend(of_auction);
            overrides.page_copiers.extend(of_page);
        }
        Ok(overrides)
    }

    pub(crate) fn apply_to_page(&self, page: &mut PageSpec) {
        self.page_copiers.iter().for_each(|copy| copy(page, &self.page));
    }
}
