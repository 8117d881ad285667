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
    /// WebAssembly has no wider products than these. The second half takes in the first, so a
    /// word that undoes a difference in one leaves it in the other.
    #[inline(always)]
    fn write_u64(&mut self, word: u64) {
        let mix = |state: u64, factor: u64| {
            let product = state.wrapping_mul(factor | 1);
            product ^ product >> 32
        };
        let ([first, second], [a, b]) = (self.0.0, SEEDS);
        let first = mix(first ^ word ^ b, a);
        self.0.0 = [first, mix(second.wrapping_add(first), b)];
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

    #[test]
    fn no_bits_of_a_word_make_up_for_a_bit_of_the_one_before() {
        let bits = || (0..64).map(|bit| 1_u64 << bit).chain([0]);
        let pairs = HashSet::<u64>::from_iter(bits().flat_map(|a| bits().map(move |b| a | b)));
        let digests =
            bits().flat_map(|first| pairs.iter().map(move |second| (first, second))).map(|words| {
                let mut digest = Digest::default();
                digest.append((words, 0_u64));
                digest
            });
        assert_eq!(HashSet::<Digest>::from_iter(digests).len(), 65 * pairs.len());
    }
}
