//! Any bytes as a request: no panic, no price out of bounds, and the same reading as prost's.

#![no_main]

use doublewide_auction::Code;
use doublewide_wire::{Settings, answer_batch, answer_one, v1};
use prost::Message;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let settings = Settings { max_effort: 1_000_000, ..Settings::default() };

    let single = answer_one(data, &settings);
    assert!(!single.as_ref().is_err_and(|refusal| refusal.code == Code::Internal));
    if let Ok(request) = v1::RunAuctionRequest::decode(data) {
        assert_eq!(single, answer_one(&request.encode_to_vec(), &settings));
    }

    let batch = answer_batch(data, &settings, None);
    assert!(!batch.as_ref().is_ok_and(|reply| reply.refusals.contains(&Code::Internal)));
    if let Ok(request) = v1::RunAuctionsRequest::decode(data) {
        assert_eq!(batch, answer_batch(&request.encode_to_vec(), &settings, None));
        let response = v1::RunAuctionsResponse::decode(batch.unwrap().bytes.as_slice()).unwrap();
        assert_eq!(response.results.len(), request.auctions.len());
        for (auction, result) in request.auctions.iter().zip(&response.results) {
            check_prices(auction, result);
        }
    }
});

fn check_prices(auction: &v1::Auction, result: &v1::AuctionResult) {
    assert!(result.efficiency_micros.is_finite());
    for shown in &result.placements {
        let ad = &auction.ads[shown.ad_index as usize];
        if ad.house {
            assert_eq!(shown.price_micros, 0);
            continue;
        }
        let is_per_click = shown.bid_unit() == v1::BidUnit::Unspecified;
        let floor = if is_per_click { ad.reserve_micros.max(auction.reserve_micros) } else { 0 };
        assert!((floor..=ad.bid_micros).contains(&shown.price_micros));
    }
}
