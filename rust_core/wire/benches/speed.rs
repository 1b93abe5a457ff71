//! The core against one sort, and the decoder against prost. Times are per auction.

mod standard;

use std::hint::black_box;

use criterion::{BatchSize, Criterion};
use doublewide_auction::{Ad, Auction, Effort, Page, Pricing, Rules, Solver};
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
    // As in a server, an auction has just been decoded when its turn comes. That is not timed.
    let fresh = BatchSize::NumIterations(4);
    let mut messages = messages.iter().cycle();
    let mut next_ads = || {
        let mut view = AuctionView::default();
        view.merge(messages.next().unwrap()).unwrap();
        view.ads
    };

    #[expect(clippy::cast_precision_loss, reason = "bids are far below 2^53")]
    let score = |ad: &Ad| ad.bid_micros as f64 * ad.ad_factor.unwrap_or_default();
    criterion.bench_function("sort", |bencher| {
        let scored = || next_ads().iter().map(score).zip(0_u32..).collect();
        let sort = |ads: &mut Vec<(f64, u32)>| ads.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        bencher.iter_batched_ref(scored, sort, fresh);
    });

    let mut solver = Solver::default();
    for (name, pricing) in [("gsp", Pricing::Gsp), ("vcg", Pricing::Vcg)] {
        let rules = Rules { pricing, ..Rules::default() };
        criterion.bench_function(name, |bencher| {
            let run = |ads: &mut Vec<Ad>| {
                let auction = Auction { page: &page, ads, rules };
                black_box(solver.run(&auction, Effort::default()).unwrap());
            };
            bencher.iter_batched_ref(&mut next_ads, run, fresh);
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
