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
        value.hash(&mut Appender(self));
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

/// Mixes in each integer as it comes. Recording does this for every step, and a hasher that gathers
/// small integers and finishes would cost more than the rest of the step.
struct Appender<'a>(&'a mut Digest);

impl Hasher for Appender<'_> {
    #[inline(always)]
    fn write_u64(&mut self, word: u64) {
        let fold = |state: u64, own: u64, other: u64| {
            let product = u128::from(state ^ word ^ other) * u128::from(own | 1);
            (product >> 64) as u64 ^ product as u64
        };
        let ([first, second], [a, b]) = (self.0.0, SEEDS);
        self.0.0 = [fold(first, a, b), fold(second, b, a)];
    }

    #[inline(always)]
    fn write_u8(&mut self, number: u8) {
        self.write_u64(number.into());
    }

    #[inline(always)]
    fn write_u16(&mut self, number: u16) {
        self.write_u64(number.into());
    }

    #[inline(always)]
    fn write_u32(&mut self, number: u32) {
        self.write_u64(number.into());
    }

    #[inline(always)]
    fn write_usize(&mut self, number: usize) {
        self.write_u64(number as u64);
    }

    fn write(&mut self, bytes: &[u8]) {
        Digest::of(bytes).0.into_iter().for_each(|word| self.write_u64(word));
    }

    fn finish(&self) -> u64 {
        self.0.0[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn each_half_tells_short_sequences_of_small_numbers_apart() {
        let mut digests = vec![Digest::default()];
        for at in 0..1 + 40 + 40 * 40 {
            for number in 0..40_u32 {
                let mut longer = digests[at];
                longer.append(number);
                digests.push(longer);
            }
        }
        for half in 0..2 {
            let distinct = HashSet::<u64>::from_iter(digests.iter().map(|it| it.words()[half]));
            assert_eq!(distinct.len(), digests.len());
        }
    }
}
