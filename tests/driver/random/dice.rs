//! Random numbers that depend on nothing but their seed, so that a seed means the same for good.

/// Steele, Lea and Flood's SplitMix64.
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn word(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) >> 32) as u32
    }

    pub fn below(&mut self, end: u32) -> u32 {
        self.word() % end
    }

    pub fn index(&mut self, count: usize) -> usize {
        self.word() as usize % count
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.index(choices.len())].clone()
    }

    /// One of `choices`, each as often as its weight says.
    pub fn weighted<T: Copy>(&mut self, choices: &[(u32, T)]) -> T {
        let mut rest = self.below(choices.iter().map(|choice| choice.0).sum());
        for &(weight, choice) in choices {
            match rest.checked_sub(weight) {
                Some(beyond) => rest = beyond,
                None => return choice,
            }
        }
        unreachable!("the weights sum to more than the roll")
    }
}
