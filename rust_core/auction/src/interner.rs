//! Finds the ads that share an id.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;

/// An open-addressed table of ad indices. It borrows no id, so it outlives each auction.
#[derive(Default)]
pub(crate) struct Interner {
    hasher: RandomState,
    /// An ad's index plus one, or 0 for a free bucket.
    buckets: Vec<u32>,
}

impl Interner {
    pub fn reset(&mut self, ads: usize) {
        // Mostly empty, because a probe that meets another id is a mispredicted branch.
        self.buckets.clear();
        self.buckets.resize((ads * 8).next_power_of_two(), 0);
    }

    /// The first ad seen with the same id as `ad`, which may be `ad` itself.
    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "ads are few, and any bits hash well")]
    pub fn first<'a>(&mut self, ad: usize, id_of: impl Fn(usize) -> &'a str) -> usize {
        let id = id_of(ad);
        let mut hasher = self.hasher.build_hasher();
        hasher.write(id.as_bytes());
        let mut probe = hasher.finish() as usize;
        loop {
            probe &= self.buckets.len() - 1;
            match self.buckets[probe] as usize {
                0 => {
                    self.buckets[probe] = ad as u32 + 1;
                    return ad;
                }
                held if id_of(held - 1) == id => return held - 1,
                _ => probe += 1,
            }
        }
    }
}
