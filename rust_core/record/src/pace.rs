//! Chooses how hard to compress: a busy server's time is worth more than its disk.
//!
//! Each level may take a few percent of a core, which is so many bytes a second. Records pour into a
//! bucket for each, which leaks at that rate. The best level whose bucket has room is chosen.

use std::time::Instant;

use crate::frame::Level;

/// The levels, best first, each with its megabytes a second.
const LEAKS: [(Level, u128); 2] = [(Level::Thorough, 16), (Level::Hasty, 64)];
/// A burst of this size does not make a quiet server busy.
const BUCKET_BYTES: u128 = 4 << 20;

pub(crate) struct Pace {
    buckets: [u128; LEAKS.len()],
    last_block: Instant,
}

impl Pace {
    pub fn new(now: Instant) -> Self {
        Self { buckets: Default::default(), last_block: now }
    }

    pub fn level_for(&mut self, block_bytes: usize, now: Instant) -> Level {
        let micros = (now - self.last_block).as_micros();
        self.last_block = now;
        let mut best = None;
        for (bytes, (level, leak)) in self.buckets.iter_mut().zip(LEAKS) {
            *bytes = bytes.saturating_sub(micros * leak) + block_bytes as u128;
            *bytes = (*bytes).min(2 * BUCKET_BYTES);
            best = best.or((*bytes <= BUCKET_BYTES).then_some(level));
        }
        best.unwrap_or(Level::Stored)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn only_a_lasting_flood_is_compressed_less() {
        let mut now = Instant::now();
        let mut pace = Pace::new(now);
        let mut level_after = |blocks, milliseconds_apart| {
            let mut level = None;
            for _ in 0..blocks {
                now += Duration::from_millis(milliseconds_apart);
                level = Some(pace.level_for(250_000, now));
            }
            level
        };
        assert_eq!(level_after(1000, 20), Some(Level::Thorough), "12.5 MB a second");
        assert_eq!(level_after(10, 0), Some(Level::Thorough), "a burst");
        assert_eq!(level_after(1000, 5), Some(Level::Hasty), "50 MB a second");
        assert_eq!(level_after(100, 2), Some(Level::Stored), "125 MB a second");
        assert_eq!(level_after(1, 1000), Some(Level::Thorough), "quiet again");
    }
}
