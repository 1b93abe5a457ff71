//! Running auctions on one thread.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use doublewide_auction::limits::{MAX_ADS, MAX_MICROS};
use doublewide_auction::{Ad, Auction, Effort, LossReason, Outcome, Page, Refusal, Rules, Solver};

use crate::groups::Run;
use crate::ids::Digits;
use crate::job::{Job, Pages, RatedPage, Scenario};
use crate::output::{Findings, Kind, Measures, Subject};
use crate::rows::{Place, Rows};

/// The columns that can hold integer ids: the auction's, the page's, and an ad's three.
const IDS_PER_ROW: usize = 5;

/// One thread's reusable memory.
#[derive(Default)]
pub(crate) struct Runner {
    solver: Solver,
    places: Vec<Place>,
    digits: Vec<itoa::Buffer>,
}

impl Runner {
    pub fn run(
        &mut self,
        table: &[Rows],
        auctions: &[&[Run]],
        job: &Job,
        stop: &AtomicBool,
    ) -> Findings {
        let should_stop = || stop.load(Relaxed);
        let effort = Effort::new(job.max_effort).stop_when(&should_stop);
        let mut findings = Findings::default();
        for runs in auctions.iter().take_while(|_| !should_stop()) {
            self.places.clear();
            for run in *runs {
                self.places.extend(run.places());
            }
            if let Err(refusal) = self.run_one(table, runs, job, effort, &mut findings) {
                findings.note(Kind::RefusedAuction, Subject::Auction(self.places[0]), refusal);
            }
        }
        findings
    }

    /// An error is a refusal for which no one row is to blame.
    fn run_one(
        &mut self,
        table: &[Rows],
        runs: &[Run],
        job: &Job,
        effort: Effort,
        findings: &mut Findings,
    ) -> Result<(), Refusal> {
        let Self { solver, places, digits } = self;
        let id = table[places[0].slice].auction_id.get(places[0].row);
        if id.is_unset() {
            for &place in &*places {
                let fault = table[place.slice].unreadable(place.row);
                let cause = fault.unwrap_or_else(|| Refusal::invalid("auction_id", "is required"));
                findings.note(Kind::InvalidAd, Subject::Ad(place), cause);
            }
            return Ok(());
        }
        if places.len() > MAX_ADS {
            // Gives no count: a reader with bounded memory passes on only part of such an auction.
            let message = format_args!("has more rows than the limit of {MAX_ADS} ads per auction");
            return Err(Refusal::limit("auction_id", message));
        }
        let mut digits = Digits::new(digits, IDS_PER_ROW * places.len());
        Auction::check_size(digits.text(id), places.len())
            .map_err(|refusal| Refusal { field: "auction_id".into(), ..refusal })?;
        let page = choose_page(table, places, &job.pages, &mut digits)?;

        let mut ads = Vec::with_capacity(places.len());
        for run in runs {
            table[run.slice].read(run.rows.clone(), &mut ads, &mut digits);
        }

        let mut bench = Bench { solver, page: &page.page, effort };
        let outcome = bench.run(&ads, job.baseline);
        let verdict = outcome.map(|outcome| {
            findings.show(outcome, &ads, places, &page.page);
            invalid_ads(outcome)
        });
        let (invalid, is_refused) = match verdict {
            Ok(skipped) => (skipped, false),
            Err(refusal) if job.baseline.rules.skip_invalid_ads => return Err(refusal),
            Err(refusal) => (bench.find_invalid(&ads).ok_or(refusal)?, true),
        };

        for (nth, (index, cause)) in invalid.iter().enumerate() {
            let kind = if is_refused && nth == 0 { Kind::RefusedAuction } else { Kind::InvalidAd };
            let place = places[*index];
            let unreadable = table[place.slice].unreadable(place.row);
            findings.note(kind, Subject::Ad(place), unreadable.unwrap_or_else(|| by_column(cause)));
            ads[*index] = Ad::default();
        }
        for (ad, &place) in ads.iter().zip(&*places) {
            if let Err(cause) = page.check_click_rate(ad) {
                findings.note(Kind::ImpossibleClickRate, Subject::Ad(place), cause);
            }
        }
        if !is_refused && !job.alternatives.is_empty() {
            ads.retain(|ad| !ad.id.is_empty());
            bench.compare(&ads, &job.alternatives, places[0], findings);
        }
        Ok(())
    }
}

/// Runs one auction's ads under different rules.
struct Bench<'a> {
    solver: &'a mut Solver,
    page: &'a Page,
    effort: Effort<'a>,
}

impl Bench<'_> {
    fn run(&mut self, ads: &[Ad], scenario: Scenario) -> Result<&Outcome, Refusal> {
        let singles: Vec<_>;
        let ads = if scenario.double_wide {
            ads
        } else {
            singles = ads.iter().filter(|ad| ad.width != 2).copied().collect();
            &singles
        };
        self.solver.run(&Auction { page: self.page, ads, rules: scenario.rules }, self.effort)
    }

    /// A refusal names only the first bad ad. This finds them all, at a reserve that leaves
    /// nothing to solve.
    fn find_invalid(&mut self, ads: &[Ad]) -> Option<Vec<(usize, Refusal)>> {
        let rules =
            Rules { reserve_micros: MAX_MICROS, skip_invalid_ads: true, ..Rules::default() };
        let invalid = invalid_ads(self.run(ads, Scenario { rules, double_wide: true }).ok()?);
        (!invalid.is_empty()).then_some(invalid)
    }

    fn compare(&mut self, ads: &[Ad], scenarios: &[Scenario], first: Place, found: &mut Findings) {
        let page = self.page;
        let mut is_refused = false;
        for &scenario in scenarios {
            let mut measures = Measures::REFUSED;
            if !is_refused {
                match self.run(ads, scenario) {
                    Ok(outcome) => measures = Measures::of(outcome, page),
                    Err(refusal) => {
                        found.note(Kind::NotCompared, Subject::Auction(first), refusal);
                        is_refused = true;
                    }
                }
            }
            found.measure(measures);
        }
    }
}

fn choose_page<'a, 'b>(
    table: &[Rows<'b>],
    places: &[Place],
    pages: &'a Pages,
    digits: &mut Digits<'b>,
) -> Result<&'a RatedPage, Refusal> {
    let pages = match pages {
        Pages::Same(page) => return Ok(page),
        Pages::Named(pages) => pages,
    };
    let ids = places.iter().map(|place| table[place.slice].page_id.get(place.row));
    let mut ids = ids.filter(|id| !id.is_unset());
    let id = ids.next().ok_or_else(|| Refusal::invalid("page_id", "is required"))?;
    let other = ids.find(|&other| other != id);
    let name = digits.text(id);
    if let Some(other) = other {
        let other = digits.text(other);
        return Err(Refusal::invalid("page_id", format_args!("is both {name:?} and {other:?}")));
    }
    let unknown = || Refusal::invalid("page_id", format_args!("no page was given for {name:?}"));
    pages.get(name).ok_or_else(unknown)
}

fn invalid_ads(outcome: &Outcome) -> Vec<(usize, Refusal)> {
    let invalid = outcome.losses.iter().filter_map(|loss| match &loss.reason {
        LossReason::Invalid(cause) => Some((loss.ad_index, (**cause).clone())),
        _ => None,
    });
    invalid.collect()
}

/// Turns the field `ads[3].id` into the column `ad_id`.
fn by_column(cause: &Refusal) -> Refusal {
    let field = cause.field.rsplit('.').next().unwrap_or_default();
    Refusal::new(cause.code, if field == "id" { "ad_id" } else { field }, &cause.message)
}
