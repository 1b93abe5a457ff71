//! Selects and orders the best ads of one width.
//!
//! A comparison sort of fresh bids spends its time on mispredicted branches. So this counts
//! instead, in plain loops that compile to the SIMD of any x86-64 or aarch64: a bisection on
//! 16-bit keys finds a cut-off, and each survivor's rank is the number of survivors that beat it.

use crate::money::ROUNDING;

/// Keys are counted this many at a time.
const BLOCK: usize = 16;
/// More survivors than this go to an ordinary sort.
const MOST_COUNTED: usize = 32;

#[derive(Default)]
pub(crate) struct Ranking {
    /// Coarse scores, 0 for an ineligible ad. Entries from `len` on are spare room.
    keys: Vec<i16>,
    ads: Vec<usize>,
    len: usize,
}

impl Ranking {
    pub fn reset(&mut self, most_ads: usize) {
        self.keys.resize(most_ads.next_multiple_of(BLOCK), 0);
        self.ads.resize(most_ads, 0);
        self.len = 0;
    }

    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "a key is the top of a positive f32")]
    pub fn add(&mut self, ad: usize, score: f64) {
        let key = ((score.abs() as f32).to_bits() >> 16) as i16;
        self.keys[self.len] = key + i16::from(score > 0.0);
        self.ads[self.len] = ad;
        self.len += 1;
    }

    /// Keeps the best `depth` eligible ads, by falling score and then in the order listed.
    pub fn select(&mut self, depth: usize, scores: &[f64]) {
        // One key lower, because scores that tie may straddle two keys.
        let lowest_key = if depth < self.len { (self.cut_off(depth) - 1).max(1) } else { 1 };
        let (keys, ads) = (&self.keys[..self.len], &mut self.ads[..self.len]);
        let mut kept = 0;
        for (index, &key) in keys.iter().enumerate() {
            ads[kept] = ads[index];
            kept += usize::from(key >= lowest_key);
        }

        let ads = &mut ads[..kept];
        if kept <= MOST_COUNTED {
            sort_roughly(ads, scores);
        }
        if !ads.is_sorted_by(|&a, &b| beats(scores[a], scores[b])) {
            ads.sort_unstable_by_key(|&ad| std::cmp::Reverse(scores[ad].to_bits()));
            ads.chunk_by_mut(|&a, &b| !beats(scores[a], scores[b]))
                .for_each(<[usize]>::sort_unstable);
        }
        self.len = kept.min(depth);
    }

    pub fn ranked(&self) -> &[usize] {
        &self.ads[..self.len]
    }

    /// The highest key that at least `depth` ads reach.
    fn cut_off(&mut self, depth: usize) -> i16 {
        let keys = &mut self.keys[..self.len.next_multiple_of(BLOCK)];
        keys[self.len..].fill(0);
        let (blocks, _) = keys.as_chunks::<BLOCK>();
        let mut cut_off = 0;
        for bit in (0..i16::BITS - 1).rev() {
            let trial = cut_off | 1 << bit;
            let mut counts = [0_u16; BLOCK];
            for block in blocks {
                for (count, &key) in counts.iter_mut().zip(block) {
                    *count += u16::from(key >= trial);
                }
            }
            let reached: u32 = counts.iter().copied().map(u32::from).sum();
            cut_off = std::hint::select_unpredictable(reached as usize >= depth, trial, cut_off);
        }
        cut_off
    }
}

/// Scores that differ by rounding alone, such as 3 × 0.1 and 1 × 0.3, are equal.
fn beats(score: f64, other: f64) -> bool {
    score * (1.0 - ROUNDING) > other
}

/// Sorts a few ads by the leading bits of their scores.
#[expect(clippy::cast_possible_truncation, reason = "a key is the top of a positive f32")]
fn sort_roughly(ads: &mut [usize], scores: &[f64]) {
    let mut keys = [0_i32; MOST_COUNTED];
    let mut unsorted = [0; MOST_COUNTED];
    for (index, &ad) in ads.iter().enumerate() {
        // The low bits hold the place, so that no two keys are equal.
        let key = (scores[ad] as f32).to_bits() as usize | (MOST_COUNTED - 1);
        keys[index] = ((key - index) as u32).cast_signed();
        unsorted[index] = ad;
    }
    for (key, &ad) in keys.iter().zip(&unsorted).take(ads.len()) {
        let rank: u32 = keys.iter().map(|other| u32::from(other > key)).sum();
        ads[rank as usize] = ad;
    }
}
