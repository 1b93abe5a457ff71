//! Chooses how hard to compress: a busy server's time is worth more than its disk.
//!
//! Records pour into a bucket that leaks at a fixed rate. While it overflows, the server is busy.

use std::time::Instant;

use crate::frame::Level;

/// Thorough compression of 16 MB a second takes a twentieth of a core.
const LEAK_BYTES_PER_MICROSECOND: u128 = 16;
/// A burst of this size does not make a quiet server busy.
const BUCKET_BYTES: u128 = 4 << 20;

pub(crate) struct Pace {
    bytes: u128,
    last_block: Instant,
}

impl Pace {
    pub fn new(now: Instant) -> Self {
        Self { bytes: 0, last_block: now }
    }

    pub fn level_for(&mut self, block_bytes: usize, now: Instant) -> Level {
        let leaked = (now - self.last_block).as_micros() * LEAK_BYTES_PER_MICROSECOND;
        let bytes = self.bytes.saturating_sub(leaked) + block_bytes as u128;
        *self = Self { bytes: bytes.min(2 * BUCKET_BYTES), last_block: now };
        if bytes > BUCKET_BYTES { Level::Hasty } else { Level::Thorough }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn only_a_lasting_flood_is_compressed_hastily() {
        let mut now = Instant::now();
        let mut pace = Pace::new(now);
        let mut hasty_blocks = |blocks, milliseconds_apart| {
            let is_hasty = |_: &u32| {
                now += Duration::from_millis(milliseconds_apart);
                matches!(pace.level_for(250_000, now), Level::Hasty)
            };
            (0..blocks).filter(is_hasty).count()
        };
        assert_eq!(hasty_blocks(1000, 20), 0, "12.5 MB a second");
        assert_eq!(hasty_blocks(10, 0), 0, "a burst");
        assert!(hasty_blocks(1000, 2) > 990, "125 MB a second");
        assert_eq!(hasty_blocks(10, 1000), 0, "quiet again");
    }
}
