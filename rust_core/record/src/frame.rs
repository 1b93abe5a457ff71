//! Zstandard frames, written and read.

use std::io;

use zstd_safe::{CCtx, CParameter, DCtx, InBuffer, OutBuffer, compress_bound, get_error_name};

/// No protobuf library parses a longer message.
const MAX_CONTENT_BYTES: usize = i32::MAX as usize;
const READ_STEP_BYTES: usize = 512 << 10;

/// How hard to compress. The values are Zstandard's levels.
#[derive(Clone, Copy)]
pub(crate) enum Level {
    /// Bids and click rates are close to random, so higher levels gain next to nothing.
    Thorough = 1,
    /// Finds only long repeats, such as pages, in a tenth of the time.
    Hasty = -100,
}

#[derive(Default)]
pub(crate) struct Compressor {
    context: CCtx<'static>,
}

impl Compressor {
    /// Replaces `frame` with one that holds `content` and its checksum.
    pub fn compress(
        &mut self,
        content: &[u8],
        level: Level,
        frame: &mut Vec<u8>,
    ) -> io::Result<()> {
        let failure = |code| io::Error::other(get_error_name(code));
        frame.clear();
        frame.reserve(compress_bound(content.len()));
        for parameter in
            [CParameter::ChecksumFlag(true), CParameter::CompressionLevel(level as i32)]
        {
            self.context.set_parameter(parameter).map_err(failure)?;
        }
        self.context.compress2(frame, content).map_err(failure)?;
        Ok(())
    }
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
