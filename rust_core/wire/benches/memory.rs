//! Prints the peak heap, in bytes, that a new thread needs to answer an auction of each size.

mod standard;

use doublewide_wire::{Settings, answer_one, v1};
use peak_alloc::PeakAlloc;
use prost::Message;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn main() {
    for ads in [100, 1_000, 10_000] {
        let auction = v1::Auction { page: Some(standard::page()), ..standard::auction(0, ads) };
        let request = v1::RunAuctionRequest { auction: Some(auction) }.encode_to_vec();
        let peak = std::thread::spawn(move || {
            HEAP.reset_peak_usage();
            let before = HEAP.current_usage();
            answer_one(&request, &Settings::default()).unwrap();
            HEAP.peak_usage() - before
        });
        println!("{ads} {}", peak.join().unwrap());
    }
}
