//! Makes `RecordedCall` messages from the bytes of a request and its reply.
//!
//! Auctions and results are copied as they are, never decoded. They are copied field by field, so
//! that nothing else in a request, such as an unknown field 3, can pass for a part of the record.

use doublewide_auction::limits::MAX_ADS;
use doublewide_wire::occurrences;
use prost::{encode_length_delimiter, length_delimiter_len};
use xxhash_rust::xxh64::xxh64;

/// The field of every request that holds auctions, and of every response that holds results.
pub(crate) const ITEMS: u32 = 1;
/// The id's field, in an `Auction` and in its result.
pub(crate) const ID: u32 = 1;
/// The field of a batch, and of a `RecordedCall`.
pub(crate) const DEFAULT_PAGE: u32 = 2;
const AUCTION_ADS: u32 = 3;
const CALL_AUCTIONS: u32 = 1;
const CALL_RESULTS: u32 = 3;
const FILE_CALLS: u32 = 3;

/// Each occurrence of a field, in a message that the engine has already read or written.
pub(crate) fn field(message: &[u8], number: u32) -> impl Iterator<Item = &[u8]> {
    occurrences(message, number).map_while(Result::ok)
}

/// An `Auction` and its `AuctionResult`, both serialized.
#[derive(Clone, Copy)]
pub(crate) struct Served<'a> {
    pub auction: &'a [u8],
    pub result: &'a [u8],
}

impl Served<'_> {
    /// Whether the auction's id is in the share. An auction without one goes by its content.
    pub fn is_within(self, share: f64) -> bool {
        if share >= 1.0 {
            return true;
        }
        let key = field(self.result, ID).next().unwrap_or(self.auction);
        #[expect(clippy::cast_precision_loss, reason = "a share needs fewer than 53 bits")]
        let hash = xxh64(key, 0) as f64;
        hash < share * 2_f64.powi(64)
    }

    /// The engine does not read ads past its limit, so they may be bytes that no reader accepts.
    pub fn was_read_whole(self) -> bool {
        const LEAST_BYTES_PER_AD: usize = 2;
        self.auction.len() <= LEAST_BYTES_PER_AD * MAX_ADS
            || field(self.auction, AUCTION_ADS).nth(MAX_ADS).is_none()
    }

    pub fn size(self) -> usize {
        field_size(self.auction.len()) + field_size(self.result.len())
    }
}

/// One entry of `RecordFile.calls`.
pub(crate) struct Call<'a> {
    pub served: &'a [Served<'a>],
    /// Its other fields, serialized.
    pub context: &'a [u8],
}

impl Call<'_> {
    pub fn append_to(&self, file: &mut Vec<u8>) {
        let size = self.served.iter().map(|served| served.size()).sum::<usize>();
        begin_field(FILE_CALLS, self.context.len() + size, file);
        file.extend_from_slice(self.context);
        for served in self.served {
            append_field(CALL_AUCTIONS, served.auction, file);
            append_field(CALL_RESULTS, served.result, file);
        }
    }
}

pub(crate) fn append_field(number: u32, value: &[u8], message: &mut Vec<u8>) {
    begin_field(number, value.len(), message);
    message.extend_from_slice(value);
}

fn begin_field(number: u32, length: usize, message: &mut Vec<u8>) {
    const LENGTH_DELIMITED: u32 = 2;
    message.push(u8::try_from(number << 3 | LENGTH_DELIMITED).expect("the number is below 16"));
    encode_length_delimiter(length, message).expect("a vector has room");
}

fn field_size(length: usize) -> usize {
    1 + length_delimiter_len(length) + length
}
