//! The push constants of all stages.

use crate::shader::{Interface, Stage};
use crate::state::MAX_PUSH_CONSTANT_SIZE;
use ash::vk;

type Block = [u8; MAX_PUSH_CONSTANT_SIZE];

const STAGES: usize = Stage::Compute as usize + 1;

/// The stages share one block, as the host's immediates do. But a stage keeps its values when
/// others are given new ones at the same offsets, and then has a block of its own.
#[derive(Clone)]
pub struct PushConstants {
    shared: Block,
    own: [Option<Box<Block>>; STAGES],
    /// For each stage, a bit for each word that it has been given.
    given: [u64; STAGES],
    /// Likewise for those that the shared block has lost since.
    displaced: [u64; STAGES],
    /// The stages and words of the last write, if no stage has a block of its own.
    last: Option<(vk::ShaderStageFlags, u64)>,
}

impl Default for PushConstants {
    fn default() -> Self {
        let (own, given, displaced, last) = Default::default();
        Self { shared: [0; MAX_PUSH_CONSTANT_SIZE], own, given, displaced, last }
    }
}

/// A bit for each word that `bytes` touch.
#[inline]
fn words(bytes: std::ops::Range<u32>) -> u64 {
    let below = |word: u32| !u64::MAX.unbounded_shl(word);
    below(bytes.end.div_ceil(4)) & !below(bytes.start / 4)
}

impl PushConstants {
    /// `bytes` must end within [`MAX_PUSH_CONSTANT_SIZE`].
    #[inline]
    pub fn write(&mut self, stages: vk::ShaderStageFlags, offset: usize, bytes: &[u8]) {
        let place = offset..offset + bytes.len();
        let words = words(place.start as u32..place.end as u32);
        if self.last != Some((stages, words)) {
            for stage in Stage::GRAPHICS.into_iter().chain([Stage::Compute]) {
                let at = stage as usize;
                if stages.contains(stage.into()) {
                    self.given[at] |= words;
                    self.displaced[at] &= !words;
                    self.own[at].take_if(|_| self.displaced[at] == 0);
                    self.own[at].iter_mut().for_each(|it| it[place.clone()].copy_from_slice(bytes));
                } else if self.given[at] & words != 0 {
                    self.displaced[at] |= self.given[at] & words;
                    self.own[at].get_or_insert_with(|| Box::new(self.shared));
                }
            }
            self.last = (self.displaced == [0; STAGES]).then_some((stages, words));
        }
        self.shared[place].copy_from_slice(bytes);
    }

    /// All of a stage's, with zeros where nothing was ever written.
    #[inline]
    pub fn of(&self, stage: Stage) -> &[u8] {
        self.own[stage as usize].as_deref().unwrap_or(&self.shared)
    }

    #[inline]
    pub fn shared(&self) -> &[u8] {
        &self.shared
    }

    /// Whether any stage of a draw has a block of its own.
    #[inline]
    pub fn are_apart(&self) -> bool {
        Stage::HOST.into_iter().any(|stage| self.displaced[stage as usize] != 0)
    }

    /// Whether [`Self::shared`] has all that `shader` reads.
    #[inline]
    pub fn shares_with(&self, shader: &Interface) -> bool {
        let displaced = self.displaced[shader.stage as usize];
        displaced == 0
            || displaced & words(shader.push_constant_start..shader.push_constant_size) == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use vk::ShaderStageFlags as Stages;

    #[test]
    fn a_stage_keeps_what_others_overwrite() {
        let mut pushed = PushConstants::default();
        pushed.write(Stages::ALL, 0, &[1; 8]);
        pushed.write(Stages::VERTEX, 0, &[2; 4]);
        pushed.write(Stages::FRAGMENT, 4, &[3; 4]);
        assert_eq!(pushed.of(Stage::Vertex)[..8], [2, 2, 2, 2, 1, 1, 1, 1]);
        assert_eq!(pushed.of(Stage::Fragment)[..8], [1, 1, 1, 1, 3, 3, 3, 3]);

        let reader = |push_constant_start| Interface {
            stage: Stage::Fragment,
            push_constant_start,
            push_constant_size: 8,
            ..Default::default()
        };
        assert!(!pushed.shares_with(&reader(0)) && pushed.shares_with(&reader(4)));
        pushed.write(Stages::ALL, 0, &[4; 4]);
        assert!(pushed.shares_with(&reader(0)));
    }
}
