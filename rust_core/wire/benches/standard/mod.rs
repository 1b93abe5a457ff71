//! The standard auction of `docs/benchmarks.md`.

use doublewide_wire::v1;
use fastrand::Rng;

/// 48 squares, of which four runs of three are available.
pub fn page() -> v1::Page {
    let singles: Vec<_> = (0..48).map(|square| 0.97_f64.powi(square)).collect();
    v1::Page {
        columns: 6,
        available_squares: (0..4).flat_map(|run| 12 * run + 1..=12 * run + 3).collect(),
        double_multipliers: singles[..47].iter().map(|single| 1.5 * single).collect(),
        single_multipliers: singles,
        ..v1::Page::default()
    }
}

/// Ads with 11-character ids, 30% of them double-wide, and log-normal bids and ad factors.
#[expect(clippy::cast_possible_truncation, reason = "bids are whole micros")]
pub fn auction(seed: u64, ads: usize) -> v1::Auction {
    let mut rng = Rng::with_seed(seed);
    let first_id = rng.usize(..90_000_000);
    let ad = |number| v1::Ad {
        id: format!("ad-{:08}", first_id + 97 * number),
        bid_micros: log_normal(&mut rng, 1e6, 0.6) as i64,
        ad_factor: Some(log_normal(&mut rng, 0.03, 0.5)),
        width: if rng.f64() < 0.3 { 2 } else { 1 },
        ..v1::Ad::default()
    };
    v1::Auction { ads: (0..ads).map(ad).collect(), ..v1::Auction::default() }
}

fn log_normal(rng: &mut Rng, median: f64, sigma: f64) -> f64 {
    let radius = (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
    median * (sigma * radius * (std::f64::consts::TAU * rng.f64()).cos()).exp()
}
