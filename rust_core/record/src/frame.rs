//! Zstandard frames, written and read.

use std::io::{self, IoSlice};

use xxhash_rust::xxh64::xxh64;
use zstd_safe::{CCtx, CParameter, DCtx, InBuffer, OutBuffer, compress_bound, get_error_name};

/// No protobuf library parses a longer message.
const MAX_CONTENT_BYTES: usize = i32::MAX as usize;
const READ_STEP_BYTES: usize = 512 << 10;

/// How hard to compress.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    /// Bids and click rates are close to random, so higher levels gain next to nothing.
    Thorough,
    /// Finds only long repeats, such as pages, in a tenth of the time.
    Hasty,
    /// Not at all.
    Stored,
}

/// A frame with its checksum, in pieces that are to be written one after another.
pub(crate) type Frame<'a> = Vec<IoSlice<'a>>;

pub(crate) fn size_of_frame(frame: &[IoSlice]) -> u64 {
    frame.iter().map(|piece| piece.len() as u64).sum()
}

#[derive(Default)]
pub(crate) struct Compressor {
    context: CCtx<'static>,
}

impl Compressor {
    /// Makes the frame that holds `content`. Whatever `buffer` held is overwritten.
    pub fn compress<'a>(
        &mut self,
        content: &'a [u8],
        level: Level,
        buffer: &'a mut Vec<u8>,
    ) -> io::Result<Frame<'a>> {
        buffer.clear();
        let level = match level {
            Level::Thorough => 1,
            Level::Hasty => -100,
            Level::Stored => return store(content, buffer),
        };
        let failure = |code| io::Error::other(get_error_name(code));
        buffer.reserve(compress_bound(content.len()));
        for parameter in [CParameter::ChecksumFlag(true), CParameter::CompressionLevel(level)] {
            self.context.set_parameter(parameter).map_err(failure)?;
        }
        self.context.compress2(buffer, content).map_err(failure)?;
        Ok(vec![IoSlice::new(buffer)])
    }
}

/// Frames content, which is not empty, as raw blocks (RFC 8878, section 3.1.1). It stays where it
/// is: at its lowest level the library would still copy it twice.
fn store<'a>(content: &'a [u8], buffer: &'a mut Vec<u8>) -> io::Result<Frame<'a>> {
    /// The magic number; flags for a size of four bytes and a checksum; a window of one block.
    const START: [u8; 6] = [0x28, 0xB5, 0x2F, 0xFD, 0x84, 0x38];
    const BLOCK_BYTES: usize = 128 << 10;
    const BLOCK_HEADER_BYTES: usize = 3;

    buffer.extend(u32::try_from(content.len()).map_err(io::Error::other)?.to_le_bytes());
    buffer.extend(&xxh64(content, 0).to_le_bytes()[..4]);
    let blocks = content.chunks(BLOCK_BYTES);
    for (index, block) in blocks.clone().enumerate() {
        let is_last = index + 1 == blocks.len();
        let header = block.len() << 3 | usize::from(is_last);
        buffer.extend(&header.to_le_bytes()[..BLOCK_HEADER_BYTES]);
    }
    let (size, checksum, headers) = (&buffer[..4], &buffer[4..8], &buffer[8..]);
    let body = headers.chunks(BLOCK_HEADER_BYTES).zip(blocks).flat_map(<[_; 2]>::from);
    Ok([&START[..], size].into_iter().chain(body).chain([checksum]).map(IoSlice::new).collect())
}

/// Why bytes do not start with a sound frame.
#[derive(Debug, PartialEq, Eq)]
pub enum Fault {
    /// They are sound as far as they go, but end within the frame.
    CutShort,
    /// They are wrong in this way.
    Broken(&'static str),
}

/// The content of the frame that `bytes` start with, and that frame's length.
///
/// # Errors
/// If the frame is not whole, or does not match its checksum.
pub fn decompress(bytes: &[u8]) -> Result<(Vec<u8>, usize), Fault> {
    let mut decoder = DCtx::create();
    let mut input = InBuffer::around(bytes);
    let mut content = Vec::new();
    while content.len() <= MAX_CONTENT_BYTES {
        content.reserve(READ_STEP_BYTES);
        let filled = content.len();
        let step =
            decoder.decompress_stream(&mut OutBuffer::around_pos(&mut content, filled), &mut input);
        if step.map_err(|code| Fault::Broken(get_error_name(code)))? == 0 {
            return Ok((content, input.pos()));
        }
        if input.pos() == bytes.len() && content.len() < content.capacity() {
            return Err(Fault::CutShort);
        }
    }
    Err(Fault::Broken("Frame holds more than 2 GiB"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_library_reads_frames_of_each_level_and_finds_a_changed_byte() {
        for size in [1_usize, 1000, (128 << 10) - 1, 128 << 10, (128 << 10) + 1, 1 << 20] {
            let content: Vec<u8> = (0..size).map(|at| (at % 251).to_le_bytes()[0]).collect();
            for level in [Level::Thorough, Level::Hasty, Level::Stored] {
                let mut buffer = vec![7];
                let frame = Compressor::default().compress(&content, level, &mut buffer).unwrap();
                let mut bytes: Vec<u8> = frame.iter().flat_map(|piece| piece.to_vec()).collect();
                assert_eq!(decompress(&bytes), Ok((content.clone(), bytes.len())));
                *bytes.last_mut().unwrap() ^= 1;
                assert!(matches!(decompress(&bytes), Err(Fault::Broken(_))));
            }
        }
    }
}
