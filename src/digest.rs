//! Digests that stand in for values in the keys of caches.

use foldhash::quality::FixedState;
use std::hash::{BuildHasher, Hash, Hasher};

const SEEDS: [u64; 2] = [0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7344];

/// A hash so wide that values with the same one can be taken as equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Digest([u64; 2]);

impl Digest {
    #[inline]
    pub fn of(value: impl Hash) -> Self {
        Self(SEEDS.map(|seed| FixedState::with_seed(seed).hash_one(&value)))
    }

    /// Makes it stand for a sequence that `value` continues.
    #[inline(always)]
    pub fn append(&mut self, value: impl Hash) {
        let [first, second] = self.0;
        let continued = |state: u64, seed: u64| {
            let mut hasher = FixedState::with_seed(seed).build_hasher();
            state.hash(&mut hasher);
            value.hash(&mut hasher);
            hasher.finish()
        };
        self.0 = [continued(first, SEEDS[0]), continued(second, SEEDS[1])];
    }

    pub fn words(self) -> [u64; 2] {
        self.0
    }

    /// Adds a part to the digest of a whole, or takes it out again.
    #[inline]
    pub fn toggle(&mut self, part: Self) {
        self.0 = [self.0[0] ^ part.0[0], self.0[1] ^ part.0[1]];
    }
}
