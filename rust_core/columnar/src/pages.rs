//! The page that each scenario gives an auction, checked once and remembered.

use std::ops::Range;
use std::rc::Rc;

use doublewide_auction::{Ad, DoubleModel, Page, PageSpec, Placement, Refusal};
use doublewide_wire::decode_page;
use foldhash::HashMap;

use crate::job::{Job, Pages, Scenario};

/// Recorded auctions may each have another page, so a thread remembers no more than this many.
const REMEMBERED: usize = 256;

/// A checked page, with what replay measures by.
pub(crate) struct RatedPage {
    pub page: Page,
    spec: PageSpec,
    /// Its `page_id`, if that chose it.
    pub name: String,
    /// The highest single multiplier, of closed squares too: the top of the page shows the scale
    /// of the ad factors even when no ad may stand there. Unchecked, so it counts only up to 1.
    top: f64,
    /// No ad's multiplier is higher.
    ceiling: f64,
}

impl RatedPage {
    fn new(name: &str, spec: PageSpec) -> Result<Self, Refusal> {
        let highest = |list: &[f64]| list.iter().copied().fold(0.0, f64::max);
        let single = highest(&spec.single_multipliers);
        let double = match spec.double_model {
            DoubleModel::SumOfSquares => 2.0 * single,
            _ => highest(&spec.double_multipliers),
        };
        let formats = spec.formats.iter().map(|format| highest(&format.multipliers));
        let ceiling = formats.fold(single.max(double), f64::max);
        Ok(Self { page: Page::new(&spec)?, spec, name: name.into(), top: single.min(1.0), ceiling })
    }

    pub fn columns(&self) -> u32 {
        self.spec.columns
    }

    pub fn knows_format_of(&self, ad: &Ad) -> bool {
        ad.format.is_empty() || self.spec.formats.iter().any(|format| format.name == ad.format)
    }

    pub fn has_costs(&self) -> bool {
        !self.spec.square_costs_micros.is_empty()
    }

    /// What the shop loses when an ad covers `square`.
    pub fn cost_of(&self, square: u32) -> f64 {
        self.spec.square_costs_micros.get(square as usize - 1).copied().unwrap_or_default()
    }

    /// The engine takes any scale of click rates, but in a log one above 1 is a sign of bad data.
    pub fn impossible_click_rates(&self, ads: &[Ad]) -> impl Iterator<Item = (usize, Refusal)> {
        let factors = ads.iter().map(|ad| ad.ad_factor.unwrap_or_default());
        let is_suspect = |factor: f64| factor * self.ceiling > 1.0;
        // Nearly always none is, which a pass without branches tells sooner.
        let has_any = factors.clone().fold(false, |any, factor| any | is_suspect(factor));
        let factors = factors.take(if has_any { ads.len() } else { 0 }).enumerate();
        let suspects = factors.filter(move |&(_, factor)| is_suspect(factor));
        suspects
            .filter_map(|(ad, factor)| Some((ad, self.check_best_place(&ads[ad], factor).err()?)))
    }

    #[cold]
    fn check_best_place(&self, ad: &Ad, factor: f64) -> Result<(), Refusal> {
        const ROUNDING: f64 = 1e-9;
        let rate = factor * self.page.highest_multiplier(ad).max(self.top);
        if rate > 1.0 + ROUNDING && !ad.house {
            let message =
                format_args!("{factor} gives {rate:.2} clicks per impression on the best square");
            return Err(Refusal::invalid("ad_factor", message));
        }
        Ok(())
    }
}

/// The ads that would get over one click per impression on the page's best square, with the cause.
///
/// # Errors
/// If the page is malformed or too large.
pub fn impossible_click_rates(
    page: PageSpec,
    ads: &[Ad],
) -> Result<Vec<(usize, Refusal)>, Refusal> {
    Ok(RatedPage::new("", page)?.impossible_click_rates(ads).collect())
}

pub(crate) fn squares_under(ad: &Placement) -> Range<u32> {
    ad.square..ad.square + ad.width
}

/// What an auction says of its page.
#[derive(Clone, Copy)]
pub(crate) enum PageKey<'a> {
    /// Its `page_id`, which may be empty.
    Id(&'a str),
    /// Its own serialized `Page`.
    Own(&'a [u8]),
}

/// For each scenario, the baseline first: its page, or why it has none.
pub(crate) type ScenarioPages = Rc<[Result<Rc<RatedPage>, Refusal>]>;

/// Belongs to one job, whose auctions all have one kind of key.
#[derive(Default)]
pub(crate) struct PageCache {
    /// Most tables have one page for all, which is quicker to reach here than in the map.
    without_id: Option<ScenarioPages>,
    by_key: HashMap<Vec<u8>, ScenarioPages>,
}

impl PageCache {
    pub fn get(&mut self, key: PageKey, job: &Job) -> ScenarioPages {
        let bytes = match key {
            PageKey::Id("") => {
                return Rc::clone(self.without_id.get_or_insert_with(|| check_all(key, job)));
            }
            PageKey::Id(name) => name.as_bytes(),
            PageKey::Own(message) => message,
        };
        if let Some(pages) = self.by_key.get(bytes) {
            return Rc::clone(pages);
        }
        if self.by_key.len() == REMEMBERED {
            self.by_key.clear();
        }
        Rc::clone(self.by_key.entry(bytes.into()).or_insert(check_all(key, job)))
    }
}

/// Scenarios that leave the baseline's page as it is share it.
fn check_all(key: PageKey, job: &Job) -> ScenarioPages {
    let mut pages: Vec<Result<Rc<RatedPage>, Refusal>> = Vec::new();
    for scenario in job.scenarios() {
        pages.push(choose(key, scenario).and_then(|(name, spec)| match pages.first() {
            Some(Ok(first)) if first.name == name && first.spec == spec => Ok(Rc::clone(first)),
            _ => RatedPage::new(name, spec).map(Rc::new),
        }));
    }
    pages.into()
}

fn choose<'a>(key: PageKey<'a>, scenario: &Scenario) -> Result<(&'a str, PageSpec), Refusal> {
    let (name, message) = match (&scenario.pages, key) {
        (Pages::Same(message), _) => ("", message.as_slice()),
        (Pages::Own, PageKey::Own(message)) => ("", message),
        (Pages::Own, PageKey::Id(_)) => return Err(Refusal::invalid("page", "is required")),
        (Pages::Named(_), PageKey::Id("") | PageKey::Own(_)) => {
            return Err(Refusal::invalid("page_id", "is required"));
        }
        (Pages::Named(pages), PageKey::Id(name)) => {
            let unknown =
                || Refusal::invalid("page_id", format_args!("no page was given for {name:?}"));
            (name, pages.get(name).ok_or_else(unknown)?.as_slice())
        }
    };
    let broken = |_| Refusal::invalid("page", "is no serialized Page");
    let mut spec = decode_page(message).map_err(broken)?;
    scenario.overrides.apply_to_page(&mut spec);
    Ok((name, spec))
}
