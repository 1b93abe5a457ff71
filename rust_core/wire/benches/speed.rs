//! The core against one sort, and the decoder against prost. Times are per auction.

mod standard;

use std::hint::black_box;

use criterion::Criterion;
use doublewide_auction::{Auction, Effort, Page, Pricing, Rules, Solver};
use doublewide_wire::{AuctionView, decode_page, v1};
use prost::Message;

/// Enough that the branch predictor cannot learn them.
const AUCTIONS: u64 = 1024;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let messages: Vec<_> =
        (0..AUCTIONS).map(|seed| standard::auction(seed, 100).encode_to_vec()).collect();
    bench_core(&mut criterion, &messages);
    bench_decoding(&mut criterion, &messages);
    criterion.final_summary();
}

fn bench_core(criterion: &mut Criterion, messages: &[Vec<u8>]) {
    let page = Page::new(&decode_page(&standard::page().encode_to_vec()).unwrap()).unwrap();
    let mut views: Vec<_> = messages.iter().map(|_| AuctionView::default()).collect();
    for (view, message) in views.iter_mut().zip(messages) {
        view.merge(message).unwrap();
    }

    let (mut auctions, mut scored) = (views.iter().cycle(), Vec::new());
    criterion.bench_function("sort", |bencher| {
        bencher.iter(|| {
            #[expect(clippy::cast_precision_loss, reason = "bids are far below 2^53")]
            let scores = auctions
                .next()
                .unwrap()
                .ads
                .iter()
                .map(|ad| ad.bid_micros as f64 * ad.ad_factor.unwrap_or_default());
            scored.clear();
            scored.extend(scores.zip(0_u32..));
            scored.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            black_box(&scored);
        });
    });

    let mut solver = Solver::default();
    for (name, pricing) in [("gsp", Pricing::Gsp), ("vcg", Pricing::Vcg)] {
        let rules = Rules { pricing, ..Rules::default() };
        criterion.bench_function(name, |bencher| {
            bencher.iter(|| {
                let auction = Auction { page: &page, ads: &auctions.next().unwrap().ads, rules };
                black_box(solver.run(&auction, Effort::default()).unwrap());
            });
        });
    }
}

fn bench_decoding(criterion: &mut Criterion, messages: &[Vec<u8>]) {
    let (mut messages, mut view) = (messages.iter().cycle(), AuctionView::default());
    criterion.bench_function("decode", |bencher| {
        bencher.iter(|| {
            view.clear();
            view.merge(messages.next().unwrap()).unwrap();
            black_box(&view);
        });
    });
    criterion.bench_function("decode_with_prost", |bencher| {
        bencher.iter(|| v1::Auction::decode(messages.next().unwrap().as_slice()).unwrap());
    });
}
