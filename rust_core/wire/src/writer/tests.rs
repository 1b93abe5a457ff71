//! The writer against prost, byte for byte, with each field both set and left out.

use doublewide_auction::BidUnit;
use fastrand::Rng;

use super::*;

/// Around the lengths at which a message's own length needs another byte.
fn text(rng: &mut Rng) -> String {
    let longest = [0, 12, 140, 17_000][rng.usize(..4)];
    "x".repeat(rng.usize(longest * 9 / 10..=longest))
}

fn number(rng: &mut Rng) -> u32 {
    rng.u32(..).unbounded_shr(rng.u32(..48))
}

fn signed(rng: &mut Rng) -> i64 {
    (rng.i64(..) >> rng.u32(..64)) * i64::from(rng.bool())
}

fn double(rng: &mut Rng) -> f64 {
    [0.0, -0.0, f64::NAN, rng.f64()][rng.usize(..4)]
}

fn perhaps<T>(rng: &mut Rng, make: impl FnOnce(&mut Rng) -> T) -> Option<T> {
    rng.bool().then(|| make(rng))
}

fn several<T>(rng: &mut Rng, make: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.usize(..4)).map(|_| make(rng)).collect()
}

fn placement(rng: &mut Rng) -> v1::Placement {
    let explanation =
        |rng: &mut Rng| v1::PriceExplanation { next_ad_id: text(rng), ..Default::default() };
    v1::Placement {
        ad_id: text(rng),
        ad_index: number(rng),
        square: number(rng),
        width: number(rng),
        price_micros: signed(rng),
        click_rate: double(rng),
        row: number(rng),
        column: number(rng),
        bid_unit: rng.i32(-1..4),
        explanation: perhaps(rng, explanation),
        format: text(rng),
        house: rng.bool(),
    }
}

#[test]
fn results_are_written_as_prost_writes_them() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..5_000 {
        let result = v1::AuctionResult {
            auction_id: text(rng),
            placements: several(rng, placement),
            empty_squares: several(rng, number),
            efficiency_micros: double(rng),
            revenue_micros: double(rng),
            losses: several(rng, |rng| v1::Loss { ad_id: text(rng), ..Default::default() }),
            error: perhaps(rng, |rng| v1::Error { field: text(rng), ..Default::default() }),
            net_value_micros: perhaps(rng, double),
            approximate: rng.bool(),
            value_bound_micros: perhaps(rng, double),
        };
        let mut written = Vec::new();
        append_result(&result, &mut written);
        assert_eq!(written, v1::RunAuctionResponse { result: Some(result) }.encode_to_vec());
    }
}

#[test]
fn ads_are_written_as_prost_writes_them() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..5_000 {
        let (bid_unit, unit_number) = [
            (BidUnit::Click, v1::BidUnit::Unspecified.into()),
            (BidUnit::Conversion, v1::BidUnit::Conversion.into()),
            (BidUnit::ThousandViews, v1::BidUnit::ThousandViews.into()),
            (BidUnit::Unknown(-7), -7),
        ][rng.usize(..4)];
        let message = v1::Ad {
            id: text(rng),
            bid_micros: signed(rng),
            ad_factor: perhaps(rng, double),
            width: number(rng),
            advertiser_id: text(rng),
            product_id: text(rng),
            reserve_micros: signed(rng),
            bid_unit: unit_number,
            conversion_rate: perhaps(rng, double),
            format: text(rng),
            group_id: text(rng),
            boost: perhaps(rng, double),
            house: rng.bool(),
        };
        let ad = Ad {
            id: &message.id,
            bid_micros: message.bid_micros,
            ad_factor: message.ad_factor,
            width: message.width,
            advertiser_id: &message.advertiser_id,
            product_id: &message.product_id,
            reserve_micros: message.reserve_micros,
            bid_unit,
            conversion_rate: message.conversion_rate,
            format: &message.format,
            group_id: &message.group_id,
            boost: message.boost,
            house: message.house,
        };
        let mut written = Vec::new();
        append_ads(&[ad; 2], &mut written);
        let auction = v1::Auction { ads: vec![message; 2], ..Default::default() };
        assert_eq!(written, auction.encode_to_vec());
    }
}
